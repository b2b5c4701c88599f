"""The grammar of an LP file's objective, rows and bounds.

    sum   = term {signed term}          term = number | [number] name
    row   = [label] [number relation] sum [relation number]
    bound = name "free" | [number relation] name [relation number]

Every section is followed by an END token, at which every lookahead stops. A parser reads the
statements that start before token `pause`. It returns the next token and 0, or after an error the
token at fault and a key of CAUSES.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.formats.lp.tokens import END, EQUAL, FREE, GREATER, LABEL, LESS, NAME, NUMBER
from dikin.kernels.runtime.array_types import Flags, Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel

IN_OBJECTIVE, NO_RELATION, NO_NUMBER, AFTER_NUMBER, MIXED_RANGE, NO_BOUND = range(1, 7)
CAUSES = {
    IN_OBJECTIVE: "expected + or -, or a section such as Subject To, but found {}",
    NO_RELATION: "expected +, -, <=, >= or =, but found {}",
    NO_NUMBER: "expected a number after the relation, but found {}",
    AFTER_NUMBER: "found {} after the right-hand side, which must be one number",
    MIXED_RANGE: "the two relations of a range must point the same way, but the second is {}",
    NO_BOUND: "expected a bound such as x <= 4, 1 <= x <= 4 or x free, but found {}",
}


class Stream(NamedTuple):
    kind: NDArray[np.int8]
    sign: NDArray[np.int8]
    opens_line: Flags
    # This is a number's signed value. For a name in a sum, parsing stores its coefficient here.
    value: Floats


class Rows(NamedTuple):
    first: Offsets  # each row's first token
    lower: Floats
    upper: Floats
    constant: Floats  # the total of the constant terms in each row's sum
    filled: Offsets  # one number: how many rows have been read


@kernel
def parse_objective(stream: Stream, k: int) -> tuple[int, int, float]:
    """Parse the objective. Return its constant after the two values that every parser returns."""
    k, constant = _sum(stream, k + (stream.kind[k] == LABEL))
    return k, 0 if stream.kind[k] == END else IN_OBJECTIVE, constant


@kernel
def parse_rows(stream: Stream, k: int, pause: int, rows: Rows) -> tuple[int, int]:
    kind = stream.kind
    while k < pause:
        first = k
        k += kind[k] == LABEL
        left = k if _has_left_side(stream, k) else -1
        k, constant = _sum(stream, k + 2 * (left >= 0))
        k, fault, lower, upper = _sides(stream, left, k, -np.inf, np.inf)
        if fault:
            return k, fault
        if not (stream.opens_line[k] or kind[k] == LABEL):
            has_right_side = _is_relation(kind[k - 2]) and k - 2 != left + 1
            return k, AFTER_NUMBER if has_right_side else NO_RELATION
        i = rows.filled[0]
        rows.first[i] = first
        rows.lower[i] = lower
        rows.upper[i] = upper
        rows.constant[i] = constant
        rows.filled[0] += 1
    return k, 0


@kernel
def parse_bounds(
    stream: Stream, k: int, pause: int, column: Indices, lower: Floats, upper: Floats
) -> tuple[int, int]:
    """Apply the bounds in order. `column` has an entry for each token."""
    kind = stream.kind
    while k < pause:
        left = k if kind[k] == NUMBER and _is_relation(kind[k + 1]) else -1
        k += 2 * (left >= 0)
        if kind[k] != NAME or stream.sign[k]:
            return k, NO_BOUND
        j = column[k]
        if left < 0 and kind[k + 1] == FREE:
            k = k + 2
            lower[j] = -np.inf
            upper[j] = np.inf
            continue
        after, fault, lower[j], upper[j] = _sides(stream, left, k + 1, lower[j], upper[j])
        if fault:
            return (k, NO_BOUND) if fault == NO_RELATION else (after, fault)
        k = after
    return k, 0


@inner
def _sum(stream: Stream, k: int) -> tuple[int, float]:
    """Store each name's coefficient.

    Return the token after the sum, and the total of its constants.
    """
    kind, sign, _, value = stream
    begin = k
    constant = -0.0  # adding to −0 changes no number, not even the sign of a zero
    has_constant = False
    while kind[k] <= NUMBER and (k == begin or sign[k]):
        if kind[k] == NAME:
            value[k] = sign[k] or 1
        elif kind[k + 1] == NAME and not sign[k + 1]:
            k += 1
            value[k] = value[k - 1]
        else:
            constant = constant + value[k]
            has_constant = True
        k += 1
    return k, constant if has_constant else 0.0


@inner
def _has_left_side(stream: Stream, k: int) -> bool:
    """Whether the row starts with a bound, as `1 <= 2 x` does.

    In `0 <= 2` the first number is the sum.
    """
    kind = stream.kind
    if kind[k] != NUMBER or not _is_relation(kind[k + 1]) or kind[k + 2] > NUMBER:
        return False
    return bool(kind[k + 2] == NAME or not (stream.opens_line[k + 3] or kind[k + 3] == LABEL))


@inner
def _sides(
    stream: Stream, left: int, k: int, lower: float, upper: float
) -> tuple[int, int, float, float]:
    """Apply the relations on both sides of a sum or a name to its bounds.

    The left side is the number and relation at token `left`, which is −1 if there is none. The
    right side is the relation and number at token k, if there is one.
    """
    kind = stream.kind
    value = stream.value
    if left >= 0:
        lower, upper = _apply_relation(LESS + GREATER - kind[left + 1], value[left], lower, upper)
    if not _is_relation(kind[k]):
        return k, NO_RELATION if left < 0 else 0, lower, upper
    if left >= 0 and (kind[k] != kind[left + 1] or kind[k] == EQUAL):
        return k, MIXED_RANGE, lower, upper
    if kind[k + 1] != NUMBER:
        return k + 1, NO_NUMBER, lower, upper
    lower, upper = _apply_relation(kind[k], value[k + 1], lower, upper)
    return k + 2, 0, lower, upper


@inner(inline=True)
def _apply_relation(relation: int, value: float, lower: float, upper: float) -> tuple[float, float]:
    return lower if relation == LESS else value, upper if relation == GREATER else value


@inner(inline=True)
def _is_relation(kind: int) -> bool:
    return LESS <= kind <= GREATER
