"""Undo presolve's steps, last first.

Each undo turns a solution of the model after its step into one of the model before it, with the
same residuals and duality gap. It reads the signs of multipliers and never asks whether a variable
is at a bound, so an interior point serves as well as a vertex. It also turns a basis into a basis.
"""

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.structure.models.basis import Basis
from dikin.structure.presolve.common.point import Point, compute_activity, compute_reduced_costs
from dikin.structure.presolve.common.steps import (
    COLUMN,
    COST_TRANSFER,
    DOMINATED_COLUMN,
    DOMINATED_ROW,
    FORCING_ROW,
    MERGE,
    PARALLEL_ROW,
    SINGLETON_ROW,
    SLACK,
    Records,
    Steps,
    homogeneous,
    with_added_costs,
)
from dikin.structure.presolve.common.workspace import Epoch
from dikin.structure.presolve.rules.aggregation import redo_aggregations
from dikin.structure.presolve.rules.column_singleton import redo_cost_transfer, undo_cost_transfer
from dikin.structure.presolve.rules.dependent_equations import Dependencies, redo_dependencies
from dikin.structure.presolve.rules.fixed_column import undo_column
from dikin.structure.presolve.rules.forcing_row import undo_forcing_row
from dikin.structure.presolve.rules.parallel_columns import redo_merge, undo_merge
from dikin.structure.presolve.rules.parallel_rows import redo_parallel_row, undo_parallel_row
from dikin.structure.presolve.rules.singleton_row import undo_singleton_row
from dikin.structure.presolve.rules.slack_column import undo_slack
from dikin.structure.presolve.rules.substitution import undo_substitutions


def undo(
    columns: Records,
    epochs: list[Epoch],
    x: Floats,
    y: Floats,
    basis: Basis,
    *,
    ray: bool,
    Qx: Floats | None = None,
) -> Point:
    """Complete x, y and the basis, in place.

    They are given as a solution or as rays of the reduced model, in the original numbering.
    `Qx` is what a quadratic objective adds to the costs at the solution.
    """
    cost = np.zeros(len(x)) if ray else columns["cost"].copy()
    if Qx is not None:
        cost += Qx
        epochs = [epoch._replace(steps=with_added_costs(epoch.steps, Qx)) for epoch in epochs]
    present = columns["alive"].copy()
    blocking_row = np.zeros(1, np.int32)
    point = Point(x, y, np.empty(len(y)), cost, present, basis.columns, basis.rows, blocking_row)
    compute_reduced_costs(epochs[-1].by_column, point)
    for A, by_row, steps, links in reversed(epochs):
        if links is not None:
            undo_substitutions(A, links, y)
        undo_steps(A, by_row, point, homogeneous(steps) if ray else steps)
    return point


def redo(
    rows: Records, epochs: list[Epoch], dependencies: Dependencies | None, x: Floats, y: Floats
) -> None:
    """Turn a solution of the original model into one of the reduced model, in the live lines."""
    for sweep, (A, _, steps, links) in enumerate(epochs):
        redo_steps(steps, x, y)
        redo_dependencies(dependencies, sweep, y)
        if links is not None:
            y[rows["sweeps"] <= sweep] = 0.0
            redo_aggregations(A, links, y)


@unchecked
@kernel
def undo_steps(A: Compressed, by_row: Compressed, point: Point, steps: Steps) -> None:
    compute_activity(A, point)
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
        elif step.kind == PARALLEL_ROW:
            undo_parallel_row(point, step)


@kernel
def redo_steps(steps: Steps, x: Floats, y: Floats) -> None:
    for k in range(len(steps)):
        step = steps[k]
        if step.kind == COST_TRANSFER:
            redo_cost_transfer(y, step)
        elif step.kind in (MERGE, DOMINATED_COLUMN):
            redo_merge(x, step)
        elif step.kind in (PARALLEL_ROW, DOMINATED_ROW):
            redo_parallel_row(y, step)
