"""Columns whose names hold an operator, such as `coal-1`.

The LP format forbids them, but Gurobi writes them as they are. It puts blanks around every true
operator, so under its header a name runs to the next blank. In any other file `coal-1` is a
difference, and a warning says so where that is in doubt.
"""

import re

import numpy as np

from dikin.formats.common.decimals import MINUS, PLUS
from dikin.formats.common.names import NameTable
from dikin.formats.common.text import Text
from dikin.formats.common.tokens import SPACE, Words
from dikin.formats.lp.grammar import Stream
from dikin.formats.lp.sections import Section
from dikin.formats.lp.tokens import NAME, NUMBER
from dikin.kernels.runtime.array_types import Offsets

_BY_GUROBI = re.compile(rb"\s*+(\\.*+\s*+)*?\\ LP format - for model browsing")
_LIKE_A_FORMULA = re.compile(r"\A[\d.]|[-+*^]")
_COEFFICIENT = re.compile(r"\A[\d.]+")
_OPERATOR = re.compile(r"[-+*^]")


def is_by_gurobi(text: Text) -> bool:
    return bool(_BY_GUROBI.match(text.data))


def refuse_if_edited(columns: NameTable) -> None:
    """Refuse a spaced reading if somebody has since typed a formula, such as `x+2y`, in the file.

    Such a word is made of other columns. It is still taken for a name if it is used twice, or
    beside names that cannot be formulas, and then it gives a warning.
    """
    names = columns.names.strings()
    known = {"", *names}
    suspect = np.array([bool(_LIKE_A_FORMULA.search(name)) for name in names], np.bool_)
    is_formula = np.zeros(len(names), np.bool_)
    for j in np.flatnonzero(suspect):
        parts = {_COEFFICIENT.sub("", term) for term in _OPERATOR.split(names[j])}
        is_formula[j] = parts <= known and names[j] not in parts
    used_once = np.bincount(columns.numbers, minlength=len(names)) == 1
    if (is_formula & used_once)[suspect].all():
        columns.names.refuse(
            suspect, "{} may be a formula or a name; have the model written as MPS"
        )
    columns.names.warn(
        is_formula, "{} is read as one name, as Gurobi writes it; put blanks in it if it is a sum"
    )


def warn_of_split_names(
    stream: Stream, words: Words, names: Offsets, columns: NameTable, objective: Section
) -> None:
    """Warn of each `a-b` that is more likely to be one name than a difference.

    That is so if b is a constant in a row. It is also so if a never occurs without its hyphen, and
    either b is a constant or the file has blanks around other signs.
    """
    data = words.text.array
    hyphenated = (data[words.stop[names]] == MINUS) & (
        words.start[names + 1] == words.stop[names] + 1
    )
    if not hyphenated.any():
        return
    never_alone = np.bincount(columns.numbers[~hyphenated], minlength=len(columns)) == 0
    at = names[hyphenated]
    kind, sign, _, _ = stream
    after = np.minimum(at + 2, len(kind) - 1)
    is_constant = (kind[at + 1] == NUMBER) & ((kind[after] != NAME) | (sign[after] != 0))
    is_sign = (data[1:-1] == PLUS) | (data[1:-1] == MINUS)
    has_spaced_signs = (is_sign & (data[:-2] <= SPACE) & (data[2:] <= SPACE)).any()
    doubtful = never_alone[columns.numbers[hyphenated]] & (is_constant | has_spaced_signs)
    doubtful |= is_constant & (at > objective.end)
    Words(words.text, words.start[at], words.stop[at + 1]).warn(
        doubtful, "{} is read as a difference; if it is one name, rename it or use MPS"
    )
