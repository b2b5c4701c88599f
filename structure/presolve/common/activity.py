"""Bounds on a row's activity, from the bounds of its columns.

A row has two sides. Side s = +1 is its lower bound and s = −1 its upper bound. Each side reads
s·aᵀx ≥ side_bound(row, s), and has a multiplier of sign s.
"""

import math
from typing import NamedTuple

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.compiler import inner
from dikin.structure.presolve.common.steps import Record, Records
from dikin.structure.presolve.common.workspace import ACCUMULATED_ROUNDING, extreme


class MaxActivity(NamedTuple):
    """The maximum activity of a side: the greatest value of s·aᵀx within the columns' bounds."""

    finite: float  # the sum of the finite terms
    magnitude: float  # the sum of their absolute values, and of those moved into the row's bounds
    unbounded: int  # the number of infinite terms, counted up to two


@inner
def side_bound(row: Record, side: float) -> float:
    return side * extreme(row, -side)


@inner(inline=True)
def max_activity(
    by_row: Compressed, columns: Records, row: Record, side: float, omitted: int
) -> MaxActivity:
    """The maximum activity of the row's live columns other than `omitted`.

    It is summed afresh each time, so that no error builds up.
    """
    finite = 0.0
    magnitude = row.magnitude
    unbounded = 0
    for p in range(by_row.start[row.number], by_row.start[row.number + 1]):
        j = by_row.index[p]
        a = side * by_row.value[p]
        if columns[j].alive and j != omitted:
            term = a * extreme(columns[j], a)
            if term < math.inf:
                finite += term
                magnitude += abs(term)
            else:
                unbounded += 1
                if unbounded == 2:
                    break
    return MaxActivity(finite, magnitude, unbounded)


@inner
def without_column(most: MaxActivity, column: Record, a: float) -> MaxActivity:
    """Take out the term of a column with entry a. The subtraction may lose digits."""
    term = a * extreme(column, a)
    if term < math.inf:
        return MaxActivity(most.finite - term, most.magnitude, most.unbounded)
    return MaxActivity(most.finite, most.magnitude, most.unbounded - 1)


@inner
def implies_bound(
    least_activity: float, column: Record, side: float, a: float, others: MaxActivity
) -> bool:
    """Whether the row's side stops x_j no later than its own bound does, and so implies it."""
    least = side * a * extreme(column, -side * a)
    if least_activity == -math.inf:
        return False
    if least == -math.inf:
        return True
    excess = least + others.finite - least_activity
    return others.unbounded == 0 and excess <= ACCUMULATED_ROUNDING * others.magnitude


@inner(inline=True)
def entry_range(by_row: Compressed, columns: Records, i: int) -> tuple[float, float]:
    """The least and greatest magnitude among the row's live entries."""
    least = math.inf
    greatest = 0.0
    for p in range(by_row.start[i], by_row.start[i + 1]):
        if columns[by_row.index[p]].alive:
            size = abs(by_row.value[p])
            least = size if size < least else least
            greatest = size if size > greatest else greatest
    return least, greatest
