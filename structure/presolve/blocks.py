"""Presolve of one block that stands for many, such as the second stage of all scenarios.

What differs between the blocks is frozen, so that every reduction holds in each of them. Postsolve
then takes the same steps for all their points.
"""

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Flags, Floats, Floats2D
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.structure.models.model import Model
from dikin.structure.presolve.common.point import Point, compute_reduced_costs
from dikin.structure.presolve.common.steps import Steps, homogeneous
from dikin.structure.presolve.common.workspace import load
from dikin.structure.presolve.postsolve import redo_steps, undo_steps
from dikin.structure.presolve.presolved import Presolved
from dikin.structure.presolve.rules.aggregation import redo_aggregations
from dikin.structure.presolve.rules.dependent_equations import redo_dependencies
from dikin.structure.presolve.rules.substitution import LINK, Links, undo_substitutions
from dikin.structure.presolve.schedule import apply_rules

NO_LINKS = np.empty(0, LINK)


class PresolvedBlock(Presolved):
    """Its maps take and give arrays with a row for each block."""

    def __init__(self, model: Model, frozen_rows: Flags, frozen_columns: Flags) -> None:
        """Each frozen row must have a free, frozen column of its own, for what differs in it."""
        work = load(model)
        work.rows["frozen"] = frozen_rows
        work.columns["frozen"] = work.columns["curved"] = frozen_columns
        super().__init__(model, apply_rules(work), None)

    def restore_each(self, x: Floats, y: Floats, *, ray: bool) -> None:
        """Complete the points in place. They are zero in the lines that have been removed."""
        columns = self._work.columns
        costs = np.tile(np.zeros(len(columns)) if ray else columns["cost"], (len(x), 1))
        present = columns["alive"].copy()
        basis = self._resting_basis()
        scratch = np.empty(y.shape[1]), costs[:0].ravel(), present.copy(), basis.columns, basis.rows
        point = Point(x[:0].ravel(), y[:0].ravel(), *scratch, np.zeros(1, np.int32))
        for epoch in reversed(self._epochs):
            A, by_row, steps, links = epoch
            steps = homogeneous(steps) if ray else steps
            is_last = links is None
            links = NO_LINKS if links is None else links
            _undo_each(A, by_row, steps, links, is_last, present, point, x, y, costs)
            present = point.present.copy()

    def reduce_each(self, x: Floats, y: Floats) -> None:
        """The inverse, in place and in the lines that remain."""
        for sweep, (A, _, steps, links) in enumerate(self._epochs):
            _redo_steps_of_each(steps, x, y)
            if self._dependencies is not None:
                for of_block in y:
                    redo_dependencies(self._dependencies, sweep, of_block)
            if links is not None:
                y[:, self._work.rows["sweeps"] <= sweep] = 0.0
                _redo_aggregations_of_each(A, links, y)


@unchecked
@kernel
def _undo_each(
    A: Compressed,
    by_row: Compressed,
    steps: Steps,
    links: Links,
    is_last: bool,
    present: Flags,
    scratch: Point,
    x: Floats2D,
    y: Floats2D,
    costs: Floats2D,
) -> None:
    """Undo one epoch. The last one first turns the costs into reduced costs."""
    for k in range(len(x)):
        for j in range(len(present)):
            scratch.present[j] = present[j]
        point = Point(x[k], y[k], scratch.activity, costs[k], *scratch[4:])
        if is_last:
            compute_reduced_costs(A, point)
        undo_substitutions(A, links, y[k])
        undo_steps(A, by_row, point, steps)


@kernel
def _redo_steps_of_each(steps: Steps, x: Floats2D, y: Floats2D) -> None:
    for k in range(len(x)):
        redo_steps(steps, x[k], y[k])


@kernel
def _redo_aggregations_of_each(A: Compressed, links: Links, y: Floats2D) -> None:
    for k in range(len(y)):
        redo_aggregations(A, links, y[k])
