"""A column with a cost and one entry is substituted out, if its row is known to be tight.

The cost pushes x_j towards one side of the row. If x_j is free that way, or the other columns'
bounds imply that it meets the row before its own bound, that side holds with equality. Subtracting
λ = c_j / a times the row from the objective then leaves x_j a slack. If x_j is free or implied free
both ways, the widened row is redundant. An equation with two entries is treated alike whatever the
bounds, since what remains of it is a singleton row.
"""

import math

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner
from dikin.structure.presolve.common.activity import (
    Reach,
    entry_range,
    floor,
    reach,
    stops_first,
    without,
)
from dikin.structure.presolve.common.point import Point
from dikin.structure.presolve.common.statuses import at_side
from dikin.structure.presolve.common.steps import COST_TRANSFER, Record
from dikin.structure.presolve.common.workspace import (
    NONE,
    ROUNDING,
    Workspace,
    entry,
    extreme,
    record,
    touch,
)
from dikin.structure.presolve.rules.redundant_row import drop_side
from dikin.structure.presolve.rules.slack_column import remove_slack

# Of the row's largest entry, as in sparse LU: it limits the growth of the costs.
PIVOT_THRESHOLD = 1e-3


@inner
def substitute_singleton(work: Workspace, i: int, up: Reach, down: Reach) -> None:
    """Substitute at most one of row i's columns.

    `up` and `down` are the reaches of sides +1 and −1.
    """
    A = work.by_row
    row = work.rows[i]
    smallest_pivot = PIVOT_THRESHOLD * entry_range(A, work.columns, i)[1]
    doubleton = row.length == 2 and row.lower == row.upper
    for p in range(A.start[i], A.start[i + 1]):
        j, a = entry(A, p)
        column = work.columns[j]
        if not column.alive or column.length != 1 or column.cost == 0 or abs(a) < smallest_pivot:
            continue
        side = math.copysign(1.0, column.cost / a)
        estimate = without(up if side > 0 else down, column, side * a)
        if doubleton or stops_first(floor(row, side), column, side, a, estimate):
            # The estimate was a difference, which may have cancelled.
            implied = stops_first(
                floor(row, side), column, side, a, reach(A, work.columns, row, side, j)
            )
            if doubleton or implied:
                transfer_cost(work, i, column.cost / a, side)
                remove_slack(work, i, j, a)
                if implied:
                    drop_side(row, -side)
            return


@inner
def transfer_cost(work: Workspace, i: int, multiplier: float, side: float) -> None:
    """Make this side of row i an equation aᵀx = b, and subtract multiplier·(aᵀx − b) from the
    objective.
    """
    A = work.by_row
    tally = work.tally[0]
    b = extreme(work.rows[i], -side)
    record(work.steps, tally, COST_TRANSFER, i, NONE, side).cost = multiplier
    work.rows[i].lower = work.rows[i].upper = b
    tally.offset += multiplier * b
    for p in range(A.start[i], A.start[i + 1]):
        column = work.columns[A.index[p]]
        term = multiplier * A.value[p]
        if column.alive:
            column.cost -= term
            column.magnitude += abs(term)
            if abs(column.cost) <= ROUNDING * column.magnitude:
                # A sign that is noise must not fix a column.
                column.cost = 0.0
            touch(work.agenda, tally, column)


@inner
def undo_cost_transfer(point: Point, step: Record) -> None:
    """The costs and the multiplier change together, which leaves the reduced costs as they are."""
    point.y[step.row] += step.cost
    point.row_status[step.row] = at_side(step.pivot)


@inner
def redo_cost_transfer(y: Floats, step: Record) -> None:
    y[step.row] -= step.cost
