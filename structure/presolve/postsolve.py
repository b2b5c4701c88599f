"""Undo presolve's steps, last first.

Each undo turns a solution of the model after its step into one of the model before it, with the same
residuals and duality gap. It reads the signs of multipliers and never asks whether a variable is at a
bound, so an interior point serves as well as a vertex.
"""

import numpy as np

from dikin.kernels.arrays import Floats
from dikin.kernels.compiler import kernel
from dikin.kernels.sparse import Compressed
from dikin.structure.presolve.column_singleton import undo_cost_transfer
from dikin.structure.presolve.fixed_column import undo_column
from dikin.structure.presolve.forcing_row import undo_forcing_row
from dikin.structure.presolve.point import Point, add_column
from dikin.structure.presolve.singleton_row import undo_singleton_row
from dikin.structure.presolve.slack_column import undo_slack
from dikin.structure.presolve.split_column import undo_merge
from dikin.structure.presolve.steps import (
    COLUMN,
    COST_TRANSFER,
    FORCING_ROW,
    MERGE,
    SINGLETON_ROW,
    SLACK,
    Records,
    homogeneous,
)
from dikin.structure.presolve.workspace import Workspace


def undo(work: Workspace, x: Floats, y: Floats, *, ray: bool) -> None:
    """Complete x and y, which hold a solution or rays of the reduced model in the original numbering."""
    steps, cost = work.steps[: work.tally["steps"][0]], work.columns["cost"].copy()
    if ray:
        steps, cost = homogeneous(steps), np.zeros_like(cost)
    point = Point(x, y, np.zeros(len(y)), cost, work.columns["alive"].copy())
    _undo(work.by_column, work.by_row, point, steps)


@kernel
def _undo(A: Compressed, by_row: Compressed, point: Point, steps: Records) -> None:
    """On entry `point.reduced_cost` holds the costs."""
    for j in range(len(point.x)):
        if point.present[j]:
            add_column(A, point, j, point.x[j], point.reduced_cost[j])
    for k in range(len(steps) - 1, -1, -1):
        step = steps[k]
        if step.kind == COLUMN:
            undo_column(A, point, step)
        elif step.kind == SINGLETON_ROW:
            undo_singleton_row(point, step)
        elif step.kind == FORCING_ROW:
            undo_forcing_row(by_row, point, step)
        elif step.kind == SLACK:
            undo_slack(point, step)
        elif step.kind == COST_TRANSFER:
            undo_cost_transfer(point, step)
        elif step.kind == MERGE:
            undo_merge(A, point, step)
