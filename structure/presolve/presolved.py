"""Presolve as its callers see it."""

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.basis import BASIC, Basis
from dikin.structure.models.hessian import Hessian
from dikin.structure.models.model import Model
from dikin.structure.presolve.certificates import is_clear_contradiction, is_clear_gain
from dikin.structure.presolve.common.statuses import onto_bounds, settle_ties
from dikin.structure.presolve.common.workspace import NONE, Epoch, load
from dikin.structure.presolve.compaction import compact
from dikin.structure.presolve.postsolve import redo, undo
from dikin.structure.presolve.schedule import Reduction, apply_rules


class Presolved:
    """A reduced model, and the maps between its points and the original's.

    Attributes
    ----------
    model : Model
        With sorted columns and no explicit zeros. It may have no rows or no columns.
    Q : Hessian or None
        That of its objective. A column with entries in the original's Q is kept, or else fixed.
    rows, columns : array
        The original's number for each of its rows and columns.
    farkas : array or None
        A Farkas ray of the original model, if presolve met a clear contradiction.
    direction : array or None
        An improving recession direction of the original model, if presolve met one. The original is
        then unbounded if `model` is feasible, and `restore` gives a feasible point, not an optimum.
    """

    def __init__(self, original: Model, reduction: Reduction, Q: Hessian | None) -> None:
        self._original = original
        self._original_Q = Q
        (self._work, self._epochs, self._dependencies) = reduction
        work = self._work
        self.rows = work.rows["alive"].nonzero()[0]
        self.columns = work.columns["alive"].nonzero()[0]
        self.model = compact(work, self.rows, self.columns)
        self.Q = None if Q is None else self._reduce_objective(Q)
        infeasible = work.scalars["infeasible"][0]
        self.farkas = self.restore_farkas(work.farkas[self.rows]) if infeasible else None
        self.direction = self._met_direction()

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Map a point of the reduced model to the original.

        x must be within its bounds, and y must have valid signs.
        """
        x, y = self._scatter(x, y)
        Qx = None if self._original_Q is None else self._original_Q.product(x + self._fixed)
        undo(self._work.columns, self._epochs, x, y, self._resting_basis(), ray=False, Qx=Qx)
        return x, y

    def restore_basis(self, x: Floats, y: Floats, basis: Basis) -> tuple[Floats, Floats, Basis]:
        """The original's optimal basic solution and basis, for those of the reduced model."""
        original = self._original
        columns = self._work.columns
        full = self._resting_basis()
        rest = onto_bounds(np.zeros(len(columns)), full.columns, columns["lower"], columns["upper"])
        rest[self.columns] = x
        full.columns[self.columns] = basis.columns
        full.rows[self.rows] = basis.rows
        point = undo(columns, self._epochs, rest, self._scatter(0.0, y)[1], full, ray=False)
        point.y[full.rows == BASIC] = 0.0
        settle_ties(full.columns, original.lower, original.upper, point.reduced_cost)
        settle_ties(full.rows, original.row_lower, original.row_upper, point.y)
        return onto_bounds(point.x, full.columns, original.lower, original.upper), point.y, full

    def restore_farkas(self, y: Floats) -> Floats:
        """The original's Farkas ray for one of the reduced model."""
        return self._undo_ray(*self._scatter(0.0, y))[1]

    def restore_direction(self, dx: Floats) -> Floats:
        """The original's improving direction for one of the reduced model."""
        return self._undo_ray(*self._scatter(dx, 0.0))[0]

    def reduce(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Map a point of the original to the reduced model.

        In the result, x is within its bounds and y has valid signs.
        """
        model = self.model
        x = x.astype(np.float64)
        y = y.astype(np.float64)
        redo(self._work.rows, self._epochs, self._dependencies, x, y)
        x = x[self.columns]
        y = y[self.rows]
        y[np.isinf(np.where(y > 0, model.row_lower, model.row_upper))] = 0.0
        return np.clip(x, model.lower, model.upper), y

    def _reduce_objective(self, Q: Hessian) -> Hessian | None:
        """Move the fixed columns' terms of Q into the costs and the offset, and return the rest."""
        columns = self._work.columns
        kept = self.columns
        self._fixed = np.where(columns["curved"] & ~columns["alive"], columns["lower"], 0.0)
        c = self.model.c + Q.product(self._fixed)[kept]
        self.model = self.model._replace(c=c, offset=self.model.offset + Q.value(self._fixed))
        return Q.restricted(kept, np.ones(len(kept)), len(kept))

    def _undo_ray(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        undo(self._work.columns, self._epochs, x, y, self._resting_basis(), ray=True)
        return x, y

    def _resting_basis(self) -> Basis:
        columns = self._work.columns["status"].astype(np.int8)
        return Basis(columns, np.full(len(self._work.rows), BASIC, np.int8))

    def _scatter(self, x: Floats | float, y: Floats | float) -> tuple[Floats, Floats]:
        full_x = np.zeros(len(self._work.columns))
        full_y = np.zeros(len(self._work.rows))
        full_x[self.columns] = x
        full_y[self.rows] = y
        return full_x, full_y

    def _met_direction(self) -> Floats | None:
        scalars = self._work.scalars
        if scalars["unbounded_column"][0] == NONE:
            return None
        dx, y = self._scatter(0.0, 0.0)
        dx[scalars["unbounded_column"]] = scalars["unbounded_sign"]
        return self._undo_ray(dx, y)[0]


def presolve(model: Model, Q: Hessian | None = None) -> Presolved:
    """Reduce a model whose own bounds do not cross. It is not modified.

    If the rules lead to a ray that is not clearly one of the original model, rounding may have
    misled them, and the model comes back unreduced for the solver to decide.
    """
    work = load(model)
    if Q is not None:
        work.columns["curved"] = Q.is_curved
    result = Presolved(model, apply_rules(work), Q)
    if result.farkas is not None:
        result.direction = None
        trusted = is_clear_contradiction(model, result.farkas)
    else:
        trusted = result.direction is None or is_clear_gain(model, result.direction)
    return result if trusted else _unreduced(model, Q)


def _unreduced(model: Model, Q: Hessian | None) -> Presolved:
    work = load(model)
    epoch = Epoch(work.by_column, work.by_row, work.steps[:0], None)
    return Presolved(model, Reduction(work, [epoch], None), Q)
