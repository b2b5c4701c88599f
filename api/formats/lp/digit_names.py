"""Columns whose names start with a digit.

The LP format forbids them, but HiGHS and PuLP write them.

Both put a blank between a coefficient and its name, so `2a` is one word. HiGHS also writes every
coefficient, and with its sign, so in `+1 17` the second number is a name.
"""

import re

import numpy as np

from dikin.formats.common.names import UNKNOWN, NameTable
from dikin.formats.common.text import Text
from dikin.formats.common.tokens import Words
from dikin.formats.lp.sections import Section
from dikin.formats.lp.tokens import LESS, NAME, NUMBER, Tokens, is_relation
from dikin.kernels.runtime.array_types import Offsets

_BY_HIGHS = re.compile(rb"\\ File written by HiGHS")
_BY_PULP = re.compile(rb"\\\* \S+ \*\\\n")


def may_have_digit_names(text: Text) -> bool:
    return bool(_BY_HIGHS.match(text.data) or _BY_PULP.match(text.data))


def join_digits(tokens: Tokens) -> Tokens:
    """Make one name of a number and the name that touches it."""
    start, stop, kind, _, _ = tokens
    at = np.flatnonzero((kind[:-1] == NUMBER) & (kind[1:] == NAME) & (stop[:-1] == start[1:]))
    kind[at] = NAME
    stop[at] = stop[at + 1]
    return Tokens._make(np.delete(array, at + 1) for array in tokens)


def mark_numbers_as_names(tokens: Tokens, words: Words, sections: list[Section]) -> None:
    if not _BY_HIGHS.match(words.text.data):
        return
    kind = tokens.kind
    for name, _, begin, end in sections:
        at = begin + np.flatnonzero((kind[begin:end] == NUMBER) & (tokens.sign[begin:end] == 0))
        if name == "bounds":
            columns = NameTable(words[:begin][kind[:begin] == NAME])
            kind[_names_in_bounds(tokens, words, at, columns)] = NAME
        elif name in ("general", "binary"):
            kind[at] = NAME
        else:
            kind[at[(kind[at - 1] == NUMBER) & (tokens.sign[at - 1] != 0)]] = NAME


def _names_in_bounds(tokens: Tokens, words: Words, at: Offsets, columns: NameTable) -> Offsets:
    """Return those of the unsigned numbers `at`, in a Bounds section, that are really names.

    A line is `x free`, `x = 1`, `1 <= x <= 2`, `x <= 2` or `1 <= x`.
    """
    kind = tokens.kind
    opens_line = tokens.opens_line
    in_middle = is_relation(kind[at - 1]) & is_relation(kind[at + 1])
    sure = at[in_middle | (opens_line[at] & (kind[at + 1] != LESS))]
    left = np.flatnonzero(
        opens_line[:-3] & (kind[:-3] == NUMBER) & (kind[1:-2] == LESS) & opens_line[3:]
    )
    # In a line such as `1 <= 2`, the name is whichever of the two numbers is a known column.
    left = np.intersect1d(left[kind[left + 2] == NUMBER], np.append(at, at - 2))
    is_name = [
        (tokens.sign[side] == 0) & (columns.find(words[side]) != UNKNOWN)
        for side in (left, left + 2)
    ]
    words[left].refuse(
        is_name[0] == is_name[1], "{} may be a column or a bound; have the model written as MPS"
    )
    return np.append(sure, np.where(is_name[0], left, left + 2))
