"""A row that is a multiple of another hands its bounds over to it, or contradicts it.

With a quadratic objective, the rule holds unchanged.
"""

import math

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.presolve.common.activity import side_bound
from dikin.structure.presolve.common.narrowing import narrow, undo_narrowing
from dikin.structure.presolve.common.parallel import (
    Table,
    empty_table,
    find_slot,
    hash_line,
    ratio_of,
)
from dikin.structure.presolve.common.point import Point
from dikin.structure.presolve.common.steps import PARALLEL_ROW, Record
from dikin.structure.presolve.common.workspace import NONE, Workspace, record, remove_row
from dikin.structure.presolve.rules.forcing_row import FEASIBILITY


def remove_parallel_rows(work: Workspace, by_row: Compressed) -> None:
    """`by_row` is the workspace's matrix, with sorted rows."""
    _remove_parallel_rows(work, by_row, empty_table(len(work.rows)))


@unchecked
@kernel
def _remove_parallel_rows(work: Workspace, by_row: Compressed, table: Table) -> None:
    for k in range(len(work.rows)):
        if work.rows[k].alive and work.rows[k].length > 1 and not work.scalars[0].infeasible:
            hash_line(by_row, work.columns, k, table)
            slot = find_slot(table, k)
            i = wide(table.slots[slot])
            ratio = ratio_of(by_row, work.columns, table, i, k)
            if ratio == 0:
                table.slots[slot] = k
            else:
                _hand_over(work, i, k, ratio)


@inner
def _hand_over(work: Workspace, i: int, k: int, ratio: float) -> None:
    """Row k is `ratio` times row i."""
    kept = work.rows[i]
    row = work.rows[k]
    scalars = work.scalars[0]
    magnitude = kept.magnitude + row.magnitude / abs(ratio)
    for side in (1.0, -1.0):
        shortfall = side_bound(kept, side) + side_bound(
            row, -side * math.copysign(1.0, ratio)
        ) / abs(ratio)
        if shortfall > FEASIBILITY * (1 + magnitude + abs(side_bound(kept, side))):
            scalars.infeasible = True
            work.farkas[i] = side
            work.farkas[k] = -side / ratio
            return
    step = record(work.steps, scalars, PARALLEL_ROW, k, NONE, ratio)
    step.partner = i
    kept.magnitude = magnitude
    kept.stale = True
    narrow(kept, row, step)
    remove_row(work, k)


@inner
def undo_parallel_row(point: Point, step: Record) -> None:
    undo_narrowing(point, step, step.partner, point.y, point.row_status)


@inner
def redo_parallel_row(y: Floats, step: Record) -> None:
    y[step.partner] += step.pivot * y[step.row]
