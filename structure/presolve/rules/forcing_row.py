"""A row that holds only with every column at a bound fixes them there.

A row that cannot hold at all proves the model infeasible, and ends presolve.

With a quadratic objective, the rule holds unchanged.
"""

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.compiler import inner
from dikin.structure.models.basis import BASIC
from dikin.structure.presolve.common.activity import MaxActivity, entry_range, side_bound
from dikin.structure.presolve.common.point import Point
from dikin.structure.presolve.common.statuses import at_side
from dikin.structure.presolve.common.steps import FORCING_ROW, Record
from dikin.structure.presolve.common.workspace import (
    ACCUMULATED_ROUNDING,
    NONE,
    Workspace,
    crosses_frozen,
    entry,
    extreme,
    record,
)
from dikin.structure.presolve.rules.fixed_column import fix_column

# A violation of this size, on the row's scale, is forgiven. It is a tenth of the default tolerance.
FEASIBILITY = 1e-9
# A row is left alone if its least entry is below this share of its greatest, because its multiplier
# is a reduced cost divided by one of them.
SMALLEST_RATIO = 1e-7
# Along a chain of forcing rows the multipliers can grow exponentially. A reduced cost that should
# be zero then has a large rounding error, of either sign. Any larger multiplier is optimal too, so
# one above LARGE_MULTIPLIER is raised by the share OVERSHOOT, which settles the sign.
LARGE_MULTIPLIER = 1e6
OVERSHOOT = 1e-12


@inner
def is_forcing(row: Record, side: float, most: MaxActivity) -> bool:
    """Whether the side leaves its columns no room, or less than none."""
    return (
        most.unbounded == 0
        and most.finite - side_bound(row, side) <= ACCUMULATED_ROUNDING * most.magnitude
    )


@inner
def remove_forcing_row(work: Workspace, i: int, side: float, most: MaxActivity) -> None:
    A = work.by_row
    row = work.rows[i]
    scalars = work.scalars[0]
    if side_bound(row, side) - most.finite > FEASIBILITY * (1 + most.magnitude):
        scalars.infeasible = True
        work.farkas[i] = side
        return
    least, greatest = entry_range(A, work.columns, i)
    if least < SMALLEST_RATIO * greatest or crosses_frozen(A, i, work.columns):
        return
    record(work.steps, scalars, FORCING_ROW, i, NONE, side)
    row.alive = False
    scalars.lines = scalars.lines - 1
    for p in range(A.start[i], A.start[i + 1]):
        j, a = entry(A, p)
        if work.columns[j].alive:
            fix_column(work, j, extreme(work.columns[j], side * a))


@inner
def undo_forcing_row(by_row: Compressed, point: Point, step: Record) -> None:
    """Take the least multiplier that gives each reduced cost the sign of its column's bound.

    The column that needs the most becomes basic in the row's place.
    """
    i = step.row
    side = step.pivot
    size = 0.0
    neediest = NONE
    for p in range(by_row.start[i], by_row.start[i + 1]):
        needed = side * point.reduced_cost[by_row.index[p]] / by_row.value[p]
        if point.present[by_row.index[p]] and needed > size:
            size = needed
            neediest = by_row.index[p]
    if neediest == NONE:
        return
    if size > LARGE_MULTIPLIER:
        size *= 1 + OVERSHOOT
    point.column_status[neediest] = BASIC
    point.row_status[i] = at_side(side)
    point.y[i] = side * size
    for p in range(by_row.start[i], by_row.start[i + 1]):
        point.reduced_cost[by_row.index[p]] -= by_row.value[p] * point.y[i]
