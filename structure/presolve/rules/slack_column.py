"""A column with no cost and one entry is a slack: its range widens the row's bounds.

With a quadratic objective, the column must be linear.
"""

import math

from dikin.kernels.runtime.compiler import inner
from dikin.structure.models.basis import BASIC
from dikin.structure.presolve.common.point import Point
from dikin.structure.presolve.common.statuses import at_side, side_of
from dikin.structure.presolve.common.steps import SLACK, Record
from dikin.structure.presolve.common.workspace import (
    Workspace,
    clip,
    extreme,
    record,
    remove_column,
)


@inner
def remove_slack(work: Workspace, i: int, j: int, a: float) -> None:
    remove_column(work, j)
    widen_row(work, i, j, a)


@inner
def widen_row(work: Workspace, i: int, j: int, a: float) -> None:
    """Widen row i's bounds by the whole range of column j, which has just been removed."""
    row = work.rows[i]
    column = work.columns[j]
    step = record(work.steps, work.scalars[0], SLACK, i, j, a)
    step.lower = row.lower
    step.upper = row.upper
    row.lower -= a * extreme(column, a)
    row.upper -= a * extreme(column, -a)
    row.rebounded |= column.upper - column.lower == math.inf


@inner
def undo_slack(point: Point, step: Record) -> None:
    """Move the slack no further than the row needs.

    Every feasible value gives the same duality gap: what the row's term gains, the column's loses.
    A slack that moves becomes basic in place of the row that moved it. The slack of an equation
    does so even if it does not move.
    """
    i = step.row
    j = step.column
    a = step.pivot
    rest = point.activity[i]
    term = a * point.x[j]
    fitted = clip(term, step.lower - rest, step.upper - rest)
    if fitted != term:
        point.x[j] = fitted / a
    if point.row_status[i] != BASIC:
        point.column_status[j] = at_side(-a * side_of(point.row_status[i]))
    elif fitted != term or step.lower == step.upper:
        if point.column_status[j] == BASIC:  # the slack of several rows has moved again
            point.row_status[point.blocking_row[0]] = BASIC
        point.column_status[j] = BASIC
        point.row_status[i] = at_side(fitted - term)
        point.blocking_row[0] = i
