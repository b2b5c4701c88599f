"""What becomes of a pivot that is too small to divide by."""

from typing import NamedTuple

from dikin.kernels.numeric.storage import Values
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner

SMALLEST = 1e-300  # its inverse is still finite
SOUND = float("inf")


class PivotSizes(NamedTuple):
    """The numbers in a `PivotRule`. By default a pivot needs only its sign."""

    shift: float = 0.0
    weak: float = 0.0
    replacement: float = 0.0
    empty: float = 0.0


class PivotRule(NamedTuple):
    """When a pivot is too small, and what replaces it.

    Sizes here are shares of the magnitude of the terms that a pivot sums. In a definite matrix the
    diagonal entry stands for that magnitude. With mixed signs the terms can be far larger, and are
    added up as the factorisation goes.

    Each pivot first gains `shift`. It is then weak unless it has its sign and exceeds `weak`. A
    weak pivot becomes `replacement`. If that is zero the pivot is dropped, and its unknown is zero
    in every solve. A pivot that has no terms at all becomes `empty`.
    """

    sign: Floats  # ±1 for each column of L, or zero if either will do
    mixed: bool
    shift: float
    weak: float
    replacement: float
    empty: float
    replaced: Floats  # set by the factorisation: the weak pivot, or SOUND


@inner(inline=True)
def settle_pivot(values: Values, rule: PivotRule, j: int, pivot: float) -> float:
    """Store column j's pivot, and return its inverse."""
    size = values.magnitude[j]
    sign = rule.sign[j]
    if rule.shift:
        pivot += sign * rule.shift * size
    if max(rule.weak * size, SMALLEST) < (sign * pivot if sign else abs(pivot)) < SOUND:
        rule.replaced[j] = SOUND
    else:
        rule.replaced[j] = 0.0 if abs(pivot) == SOUND else pivot
        replacement = rule.replacement * size
        pivot = sign * (replacement if SMALLEST < replacement < SOUND else rule.empty)
    values.D[j] = pivot
    inverse = values.inverse[j] = 1.0 / pivot if pivot != 0.0 else 0.0
    return inverse


@inner(inline=True)
def count_term(values: Values, j: int, at: int, column: int) -> None:
    """Add the magnitude of one column's term in pivot j. Its entry in row j is ``L[at]``."""
    values.magnitude[j] += values.L[at] ** 2 * abs(values.D[column])


@inner(reassociate=True)
def count_terms(values: Values, j: int, at: int, first: int, count: int) -> None:
    """Add up the magnitudes of the terms that some columns contribute to pivot j.

    They are the `count` columns from `first` on, and their entries in row j start at ``L[at]``.
    """
    size = 0.0
    for k in range(count):
        size += values.L[at + k] ** 2 * abs(values.D[first + k])
    values.magnitude[j] += size
