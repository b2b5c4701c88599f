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
from dikin.structure.presolve.doubleton_equation import undo_doubletons
from dikin.structure.presolve.fixed_column import undo_column
from dikin.structure.presolve.forcing_row import undo_forcing_row
from dikin.structure.presolve.point import Point, compute_activity, subtract_prices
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
from dikin.structure.presolve.workspace import Epoch


def undo(columns: Records, epochs: list[Epoch], x: Floats, y: Floats, *, ray: bool) -> None:
    """Complete x and y, which hold a solution or rays of the reduced model in the original numbering."""
    cost = np.zeros(len(x)) if ray else columns["cost"].copy()
    point = Point(x, y, np.empty(len(y)), cost, columns["alive"].copy())
    subtract_prices(epochs[-1].by_column, point)
    for A, by_row, steps, links in reversed(epochs):
        if links is not None:
            undo_doubletons(A, links, y)
        compute_activity(A, point)
        _undo_steps(A, by_row, point, homogeneous(steps) if ray else steps)


@kernel
def _undo_steps(A: Compressed, by_row: Compressed, point: Point, steps: Records) -> None:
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
