"""A row with one entry becomes bounds on its column.

With a quadratic objective, the rule holds unchanged.
"""

from dikin.kernels.runtime.compiler import inner
from dikin.structure.presolve.common.narrowing import narrow, undo_narrowing
from dikin.structure.presolve.common.point import Point
from dikin.structure.presolve.common.steps import SINGLETON_ROW, Record
from dikin.structure.presolve.common.workspace import Workspace, first_entry, record, remove_row

# A smaller entry a is more likely noise than a bound, and would make the multiplier z / a huge.
SMALLEST_PIVOT = 1e-9


@inner
def remove_singleton_row(work: Workspace, i: int) -> None:
    """The row must not contradict the column's bounds by more than rounding."""
    j, a = first_entry(work.by_row, i, work.columns)
    column = work.columns[j]
    if abs(a) < SMALLEST_PIVOT or column.frozen:
        return
    narrow(column, work.rows[i], record(work.steps, work.scalars[0], SINGLETON_ROW, i, j, a))
    column.rebounded = True
    if column.lower == column.upper:
        column.visits = 0  # its last visit, which removes it, need not wait for the next pass
    remove_row(work, i)


@inner
def undo_singleton_row(point: Point, step: Record) -> None:
    undo_narrowing(point, step, step.column, point.reduced_cost, point.column_status)
