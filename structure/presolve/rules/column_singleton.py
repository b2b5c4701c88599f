"""A column with a cost and one entry is substituted out, if its row is known to be tight.

The cost pushes x_j towards one side of the row. If x_j is free that way, or the other columns'
bounds imply that it meets the row before its own bound, that side holds with equality. Subtracting
λ = c_j / a times the row from the objective then leaves x_j a slack. If x_j is free or implied free
both ways, the widened row is redundant. An equation with two entries is treated alike whatever the
bounds, since what remains of it is a singleton row.

With a quadratic objective, the singleton must be linear.
"""

import math

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner
from dikin.structure.presolve.common.activity import (
    MaxActivity,
    entry_range,
    implies_bound,
    max_activity,
    side_bound,
    without_column,
)
from dikin.structure.presolve.common.point import Point
from dikin.structure.presolve.common.statuses import at_side
from dikin.structure.presolve.common.steps import COST_TRANSFER, Record
from dikin.structure.presolve.common.workspace import (
    ACCUMULATED_ROUNDING,
    NONE,
    Workspace,
    entry,
    extreme,
    record,
    touch,
)
from dikin.structure.presolve.rules.redundant_row import drop_side
from dikin.structure.presolve.rules.slack_column import remove_slack

# A pivot is at least this share of its row's largest entry, as in sparse LU. That limits the growth
# of the costs.
PIVOT_THRESHOLD = 1e-3


@inner
def substitute_singleton(work: Workspace, i: int, up: MaxActivity, down: MaxActivity) -> None:
    """Substitute at most one of row i's columns.

    `up` and `down` are the maximum activities of sides +1 and −1.
    """
    A = work.by_row
    row = work.rows[i]
    smallest_pivot = PIVOT_THRESHOLD * entry_range(A, work.columns, i)[1]
    doubleton = row.length == 2 and row.lower == row.upper
    for p in range(A.start[i], A.start[i + 1]):
        j, a = entry(A, p)
        column = work.columns[j]
        is_linear = column.alive and not column.curved
        if not is_linear or column.length != 1 or column.cost == 0 or abs(a) < smallest_pivot:
            continue
        side = math.copysign(1.0, column.cost / a)
        estimate = without_column(up if side > 0 else down, column, side * a)
        if doubleton or implies_bound(side_bound(row, side), column, side, a, estimate):
            # The estimate was a difference, which may have cancelled.
            others = max_activity(A, work.columns, row, side, j)
            implied = implies_bound(side_bound(row, side), column, side, a, others)
            if doubleton or implied:
                transfer_cost(work, i, column.cost / a, side)
                remove_slack(work, i, j, a)
                if implied:
                    drop_side(row, -side)
            return


@inner
def transfer_cost(work: Workspace, i: int, multiplier: float, side: float) -> None:
    """Make this side of row i an equation, and move a multiple of it out of the objective.

    If the equation is aᵀx = b, the objective loses multiplier·(aᵀx − b).
    """
    A = work.by_row
    scalars = work.scalars[0]
    b = extreme(work.rows[i], -side)
    step = record(work.steps, scalars, COST_TRANSFER, i, NONE, side)
    step.cost = multiplier
    work.rows[i].lower = work.rows[i].upper = b
    scalars.offset += multiplier * b
    for p in range(A.start[i], A.start[i + 1]):
        column = work.columns[A.index[p]]
        term = multiplier * A.value[p]
        if column.alive:
            column.cost -= term
            column.magnitude += abs(term)
            if abs(column.cost) <= ACCUMULATED_ROUNDING * column.magnitude:
                # A sign that is noise must not fix a column.
                column.cost = 0.0
            touch(work.queue, scalars, column)


@inner
def undo_cost_transfer(point: Point, step: Record) -> None:
    """The costs and the multiplier change together, which leaves the reduced costs as they are."""
    point.y[step.row] += step.cost
    point.row_status[step.row] = at_side(step.pivot)


@inner
def redo_cost_transfer(y: Floats, step: Record) -> None:
    y[step.row] -= step.cost
