"""A column with no cost and one entry is a slack: its range widens the row's bounds."""

from dikin.kernels.compiler import inner
from dikin.structure.presolve.point import Point
from dikin.structure.presolve.steps import SLACK, Record
from dikin.structure.presolve.workspace import Workspace, clip, extreme, record, remove_column


@inner
def remove_slack(work: Workspace, i: int, j: int, a: float) -> None:
    remove_column(work, j)
    widen_row(work, i, j, a)


@inner
def widen_row(work: Workspace, i: int, j: int, a: float) -> None:
    """Let row i count on the whole range of column j, which has just been removed."""
    row, column = work.rows[i], work.columns[j]
    step = record(work.steps, work.tally[0], SLACK, i, j, a)
    step.lower, step.upper = row.lower, row.upper
    row.lower -= a * extreme(column, a)
    row.upper -= a * extreme(column, -a)


@inner
def undo_slack(point: Point, step: Record) -> None:
    """Move the slack no further than the row needs.

    Every feasible value gives the same duality gap: what the row's term gains, the column's loses.
    """
    rest, term = point.activity[step.row], step.pivot * point.x[step.column]
    fitted = clip(term, step.lower - rest, step.upper - rest)
    if fitted != term:
        point.x[step.column] = fitted / step.pivot
