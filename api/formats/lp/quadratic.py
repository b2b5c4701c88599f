"""The quadratic terms of an LP file's objective.

    group   = "[" [product {signed product}] "]" ["/" 2]
    product = [number] name ("*" name | "^" 2)

The closing bracket and its divisor are one token.
"""

import re
from typing import NamedTuple

import numpy as np

from dikin.formats.common.quadratic import Products
from dikin.formats.common.tokens import Words
from dikin.formats.lp.grammar import Stream
from dikin.formats.lp.sections import Section
from dikin.formats.lp.tokens import BRACKET, CLOSING_BRACKET, NAME, NUMBER, QUADRATIC, STAR
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets

NO_PRODUCT = "expected a quadratic term such as + 2 x * y or + x ^2, but found {}"
_HALVED = re.compile(r"\]\s*/\s*2(\.0*)?")


class Group(NamedTuple):
    """The tokens of a pair of brackets."""

    opening: int
    closing: int


def find_groups(stream: Stream, words: Words, objective: Section) -> list[Group]:
    """The groups in the objective. A quadratic term anywhere else is refused."""
    at = np.flatnonzero(stream.kind == QUADRATIC)
    words[at].refuse(
        at >= objective.end, "{} belongs to a quadratic term, which only the objective may have"
    )
    initial = words.text.array[words.start[at]]
    opens = initial == BRACKET
    closes = initial == CLOSING_BRACKET
    depth = np.cumsum(opens) - np.cumsum(closes) + closes
    words[at].refuse(depth == 0, "{} belongs to a quadratic term, which must be within [ ] / 2")
    words[at].refuse(depth > 1, NO_PRODUCT)
    if opens.sum() > closes.sum():
        raise words.error(at[opens][-1], "this {} is not closed")
    return [Group(*pair) for pair in zip(at[opens].tolist(), at[closes].tolist(), strict=True)]


def read_products(stream: Stream, words: Words, column: Indices, groups: list[Group]) -> Products:
    """`column` has an entry for each token."""
    operators, values = zip(*(_read_group(stream, words, group) for group in groups), strict=True)
    at = np.concatenate(operators)
    second = np.where(stream.kind[at + 1] == NAME, at + 1, at - 1)
    return Products(words[at - 1], column[at - 1], column[second], np.concatenate(values))


def _read_group(stream: Stream, words: Words, group: Group) -> tuple[Offsets, Floats]:
    """The token of each product's operator, and the product's coefficient in xᵀQx."""
    kind, sign, _, value = stream
    inside = np.arange(group.opening + 1, group.closing)
    at = inside[kind[inside] == QUADRATIC]
    starts = np.append(group.opening + 1, at + 2)  # the last is where the group must close
    has_number = kind[starts[:-1]] == NUMBER
    is_product = words.text.array[words.start[at]] == STAR
    is_square = ~is_product & (kind[at + 1] == NUMBER) & (value[at + 1] == 2)
    is_sound = (at - 1 == starts[:-1] + has_number) & (kind[at - 1] == NAME)
    is_sound &= is_square | (is_product & (kind[at + 1] == NAME))
    is_sound &= (sign[at + 1] == 0) & ~(has_number & (sign[at - 1] != 0))
    is_sound[1:] &= sign[starts[1:-1]] != 0
    words[starts].refuse(np.append(~is_sound, starts[-1] != group.closing), NO_PRODUCT)
    unit = np.where(sign[starts[:-1]] < 0, -1.0, 1.0)
    with np.errstate(over="ignore"):
        return at, _factor(stream, words, group) * np.where(has_number, value[starts[:-1]], unit)


def _factor(stream: Stream, words: Words, group: Group) -> float:
    sign = -1.0 if stream.sign[group.opening] < 0 else 1.0
    closing = words.string(group.closing)
    if _HALVED.fullmatch(closing):
        return sign
    if closing != "]":
        raise words.error(group.closing, "expected ] / 2, but found {}")
    words.text.warn(
        words.start[group.closing], "these quadratic terms lack their / 2, and are not halved"
    )
    return 2 * sign
