"""A row with one entry becomes bounds on its column."""

import math

from dikin.kernels.compiler import inner
from dikin.structure.presolve.activity import floor
from dikin.structure.presolve.point import Point
from dikin.structure.presolve.steps import SINGLETON_ROW, Record
from dikin.structure.presolve.workspace import Workspace, clip, first_entry, record, remove_row

SMALLEST_PIVOT = 1e-9  # a smaller entry is more likely noise than a bound, and its multiplier is z / a


@inner
def remove_singleton_row(work: Workspace, i: int) -> None:
    """The row must not contradict the column's bounds by more than rounding."""
    j, a = first_entry(work.by_row, i, work.columns)
    if abs(a) < SMALLEST_PIVOT:
        return
    row, column = work.rows[i], work.columns[j]
    side = math.copysign(1.0, a)  # the one that bounds the column from below
    lower, upper = floor(row, side) / abs(a), -floor(row, -side) / abs(a)
    step = record(work.steps, work.tally[0], SINGLETON_ROW, i, j, a)
    step.lower = lower if lower > column.lower else -math.inf
    step.upper = upper if upper < column.upper else math.inf
    column.lower = clip(lower, column.lower, column.upper)
    column.upper = clip(upper, column.lower, column.upper)
    column.tightened = True
    if column.lower == column.upper:
        column.visits = 0  # its last visit, which removes it, need not wait for the next pass
    remove_row(work, i)


@inner
def undo_singleton_row(point: Point, step: Record) -> None:
    """A reduced cost that leans on a bound which the row supplied is the row's multiplier."""
    z = point.reduced_cost[step.column]
    if abs(step.lower if z > 0 else step.upper) < math.inf:
        point.y[step.row] = z / step.pivot
        point.reduced_cost[step.column] = 0.0
