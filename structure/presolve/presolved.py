"""Presolve as its callers see it."""

import numpy as np

from dikin.kernels.arrays import Floats
from dikin.structure.model import Model
from dikin.structure.presolve.certificates import is_clear_contradiction, is_clear_gain
from dikin.structure.presolve.column_singleton import apply_cost_transfers
from dikin.structure.presolve.compaction import compact
from dikin.structure.presolve.postsolve import undo
from dikin.structure.presolve.schedule import apply_rules
from dikin.structure.presolve.split_column import apply_merges
from dikin.structure.presolve.workspace import NONE, Epoch, Workspace, load


class Presolved:
    """A reduced model, and the maps between its points and the original's.

    Attributes
    ----------
    model : Model
        With sorted columns and no explicit zeros. It may have no rows or no columns.
    farkas : array or None
        A Farkas ray of the original model, if presolve met a clear contradiction.
    direction : array or None
        An improving recession direction of the original model, if presolve met one. The original is
        then unbounded if `model` is feasible, and `restore` gives a feasible point, not an optimum.
    """

    def __init__(self, work: Workspace, epochs: list[Epoch]) -> None:
        self._work, self._epochs = work, epochs
        self._rows, self._columns = work.rows["alive"].nonzero()[0], work.columns["alive"].nonzero()[0]
        self.model = compact(work, self._rows, self._columns)
        self.farkas = self._met_farkas()
        self.direction = self._met_direction()

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The original's point for one of the reduced model, with x within bounds and y of valid sign."""
        x, y = self._scatter(x, y)
        undo(self._work.columns, self._epochs, x, y, ray=False)
        return x, y

    def restore_farkas(self, y: Floats) -> Floats:
        """The original's Farkas ray for one of the reduced model."""
        dx, y = self._scatter(0.0, y)
        undo(self._work.columns, self._epochs, dx, y, ray=True)
        return y

    def restore_direction(self, dx: Floats) -> Floats:
        """The original's improving direction for one of the reduced model."""
        dx, y = self._scatter(dx, 0.0)
        undo(self._work.columns, self._epochs, dx, y, ray=True)
        return dx

    def reduce(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The reduced model's point for one of the original, with x within bounds and y of valid sign."""
        model, steps = self.model, self._work.steps[: self._work.tally["steps"][0]]
        x, y = x.astype(np.float64), y.astype(np.float64)
        apply_merges(steps, x)
        apply_cost_transfers(steps, y)
        x, y = x[self._columns], y[self._rows]
        y[np.isinf(np.where(y > 0, model.row_lower, model.row_upper))] = 0.0
        return np.clip(x, model.lower, model.upper), y

    def _scatter(self, x: Floats | float, y: Floats | float) -> tuple[Floats, Floats]:
        full_x, full_y = np.zeros(len(self._work.columns)), np.zeros(len(self._work.rows))
        full_x[self._columns], full_y[self._rows] = x, y
        return full_x, full_y

    def _met_farkas(self) -> Floats | None:
        tally = self._work.tally
        if tally["infeasible_row"][0] == NONE:
            return None
        return self.restore_farkas(tally["infeasible_sign"] * (self._rows == tally["infeasible_row"]))

    def _met_direction(self) -> Floats | None:
        tally = self._work.tally
        if tally["unbounded_column"][0] == NONE:
            return None
        dx, y = self._scatter(0.0, 0.0)
        dx[tally["unbounded_column"]] = tally["unbounded_sign"]
        undo(self._work.columns, self._epochs, dx, y, ray=True)
        return dx


def presolve(model: Model) -> Presolved:
    """Reduce a model whose own bounds do not cross. It is not modified.

    If the rules lead to a ray that is not clearly one of the original model, rounding may have misled
    them, and the model comes back unreduced for the solver to decide.
    """
    result = Presolved(*apply_rules(load(model)))
    if result.farkas is not None:
        result.direction = None
        trusted = is_clear_contradiction(model, result.farkas)
    else:
        trusted = result.direction is None or is_clear_gain(model, result.direction)
    return result if trusted else _unreduced(load(model))


def _unreduced(work: Workspace) -> Presolved:
    return Presolved(work, [Epoch(work.by_column, work.by_row, work.steps[:0], None)])
