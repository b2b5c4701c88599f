"""A column with one possible value moves into the row bounds and the offset.

With a quadratic objective, the rule holds, and `Presolved` adds the terms of Q.
"""

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.compiler import inner
from dikin.structure.models.basis import LOWER, UPPER
from dikin.structure.presolve.common.point import Point, add_column
from dikin.structure.presolve.common.steps import Record
from dikin.structure.presolve.common.workspace import Workspace, clip, remove_column, shift_row


@inner
def fix_column(work: Workspace, j: int, value: float) -> None:
    """Fix the column at one of its bounds."""
    column = work.columns[j]
    status = LOWER if value == column.lower else UPPER
    column.lower = column.upper = value
    shift_column(work, j, value)
    remove_column(work, j)
    column.status = status


@inner
def shift_column(work: Workspace, j: int, value: float) -> None:
    """Move a constant part of x_j into the row bounds and the offset."""
    A = work.by_column
    if value != 0:
        work.scalars[0].offset += work.columns[j].cost * value
        for p in range(A.start[j], A.start[j + 1]):
            shift_row(work.rows[A.index[p]], A.value[p] * value)


@inner
def undo_column(A: Compressed, point: Point, step: Record) -> None:
    """Restore a removed column, as near as its bounds allow to where other steps put it."""
    add_column(A, point, step.column, clip(point.x[step.column], step.lower, step.upper), step.cost)
