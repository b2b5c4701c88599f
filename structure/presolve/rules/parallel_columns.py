"""Parallel columns: if column k is r times column j, then z_k = r·z_j + c_k − r·c_j.

If the costs are in the same ratio, x_j + r·x_k replaces both. That includes a free variable written
as a difference, whose parts could grow together at no cost, and make an interior-point method
diverge. If they are not, and an infinite bound gives one reduced cost a sign, the other's may
follow.

With a quadratic objective, both columns must be linear.
"""

import math

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.models.basis import BASIC, UPPER, ZERO
from dikin.structure.presolve.common.implied_bounds import CLEAR_SLACK
from dikin.structure.presolve.common.parallel import (
    Table,
    empty_table,
    find_slot,
    hash_line,
    is_close,
    mix,
    ratio_of,
)
from dikin.structure.presolve.common.point import Point, move_column
from dikin.structure.presolve.common.statuses import at_rest, at_side, side_of
from dikin.structure.presolve.common.steps import MERGE, Record
from dikin.structure.presolve.common.workspace import (
    NONE,
    Workspace,
    clip,
    extreme,
    record,
    remove_column,
)
from dikin.structure.presolve.rules.dual_fixing import FAR_BOUND
from dikin.structure.presolve.rules.fixed_column import fix_column, shift_column


def remove_parallel_columns(work: Workspace) -> None:
    _remove_parallel_columns(work, empty_table(len(work.columns)))


@unchecked
@kernel
def _remove_parallel_columns(work: Workspace, table: Table) -> None:
    """Compare the columns that hash alike, and then those that do so with their costs too."""
    found = False
    for k in range(len(work.columns)):
        if _is_comparable(work.columns[k]):
            hash_line(work.by_column, work.rows, k, table)
            found |= _compare(work, table, k)
    if found:
        for slot in range(len(table.slots)):
            table.slots[slot] = NONE
        for k in range(len(work.columns)):
            if _is_comparable(work.columns[k]):
                table.hashes[k] = mix(table.hashes[k], work.columns[k].cost / table.leading[k])
                _compare(work, table, k)


@inner(inline=True)
def _is_comparable(column: Record) -> bool:
    found: bool = column.alive and column.length > 0 and not column.curved
    return found


@inner(inline=True)
def _compare(work: Workspace, table: Table, k: int) -> bool:
    """Compare column k with the one in its slot, and leave there the likelier to dominate.

    Returns whether the two are parallel and both remain.
    """
    slot = find_slot(table, k)
    j = wide(table.slots[slot])
    ratio = ratio_of(work.by_column, work.rows, table, j, k)
    if ratio == 0:
        table.slots[slot] = k
        return False
    first = work.columns[j]
    second = work.columns[k]
    if is_close(second.cost, ratio * first.cost):
        _merge(work, j, k, ratio)
    elif not _fix_if_dominated(work, first, k, ratio):
        unbounded = second.upper - second.lower == math.inf
        if _fix_if_dominated(work, second, j, 1 / ratio) or unbounded:
            table.slots[slot] = k
    both: bool = first.alive and second.alive
    return both


@inner
def _fix_if_dominated(work: Workspace, rival: Record, k: int, ratio: float) -> bool:
    """Fix column k, which is `ratio` times its rival, if the rival can replace it at less cost."""
    column = work.columns[k]
    excess = column.cost - ratio * rival.cost
    bound = extreme(column, -excess)
    clear = abs(excess) > CLEAR_SLACK * (column.magnitude + abs(ratio) * rival.magnitude)
    if clear and abs(extreme(rival, excess * ratio)) == math.inf and abs(bound) < math.inf:
        fix_column(work, k, bound)
        return True
    return False


@inner
def _merge(work: Workspace, j: int, k: int, ratio: float) -> None:
    """Replace columns j and k by x_j + ratio·x_k.

    If that sum is free, it is measured from the two columns' default nonbasic values, so that they
    are nonbasic if it is.
    """
    column = work.columns[j]
    other = work.columns[k]
    lower = column.lower + ratio * extreme(other, -ratio)
    upper = column.upper + ratio * extreme(other, ratio)
    origin = (
        _resting_value(column) + ratio * _resting_value(other)
        if at_rest(lower, upper) == ZERO
        else 0.0
    )
    if max(abs(_resting_value(column)), abs(_resting_value(other))) > FAR_BOUND:
        return
    step = record(work.steps, work.scalars[0], MERGE, NONE, j, ratio)
    step.partner = k
    step.lower = column.lower
    step.upper = column.upper
    step.origin = origin
    column.lower = lower
    column.upper = upper
    column.stale = True
    shift_column(work, j, origin)
    remove_column(work, k)


@inner
def _resting_value(column: Record) -> float:
    status = at_rest(column.lower, column.upper)
    return 0.0 if status == ZERO else extreme(column, 1.0 if status == UPPER else -1.0)


@inner
def undo_merge(A: Compressed, point: Point, step: Record) -> None:
    """Split the sum. The partner is restored already, and takes what x_j's bounds do not allow."""
    j = step.column
    k = step.partner
    ratio = step.pivot
    status = point.column_status
    wanted = point.x[j] + step.origin - ratio * point.x[k]
    allowed = clip(wanted, step.lower, step.upper)
    move_column(A, point, j, allowed)
    move_column(A, point, k, point.x[k] + (wanted - allowed) / ratio)
    if status[j] == ZERO:
        status[j] = at_rest(step.lower, step.upper)
    elif status[j] != BASIC:
        status[k] = at_side(ratio * side_of(status[j]))
    elif allowed != wanted:
        status[j] = at_side(allowed - wanted)
        status[k] = BASIC


@inner
def redo_merge(x: Floats, step: Record) -> None:
    x[step.column] += step.pivot * x[step.partner] - step.origin
