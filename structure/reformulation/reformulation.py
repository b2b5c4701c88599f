"""A model after presolve and scaling, with the maps between its points and the original's."""

from typing import Protocol

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.symbolic.ordering import Order
from dikin.structure.models.hessian import Hessian
from dikin.structure.models.model import Model
from dikin.structure.models.standard_form import LineWeights, StandardForm
from dikin.structure.presolve.presolved import presolve
from dikin.structure.reformulation.reduction import Reduction, with_folding
from dikin.structure.reformulation.standardize import Standardized


class Standardization(Protocol):
    """A model's standard form, with the maps between their points."""

    @property
    def form(self) -> StandardForm: ...
    def x(self, x: Floats) -> Floats: ...
    def y(self, y: Floats) -> Floats: ...
    def direction(self, dx: Floats) -> Floats: ...
    def standard_point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]: ...


class Reformulation:
    """A model after presolve and scaling.

    `form` is what a method sees; the rest maps its points back.
    """

    proves_bounds = True  # whether a bound on the form's optimum is one on the model's

    def __init__(self, standard: Standardization, reduction: Reduction | None = None) -> None:
        self._standard = standard
        self.form = standard.form
        self.reduction = reduction or Reduction()

    def unscaled(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The reduced model's point."""
        return self._standard.x(x), self._standard.y(y)

    def point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self.reduction.point(*self.unscaled(x, y))

    def standard_point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `point`, for x and y within their bounds."""
        x, y = self._standard.standard_point(*self.reduction.reduced_point(x, y))
        return x.clip(self.form.lower, self.form.upper), y

    def row_order(self, ordering: Order) -> Order:
        """The form's rows, in the order that the user has given to the model's."""
        if isinstance(ordering, str):
            return ordering
        assert isinstance(self._standard, Standardized)
        place = np.argsort(ordering).astype(np.float64)
        place = place[self.reduction.rows(len(place))]
        return np.argsort(self._standard.row_values(place), kind="stable").astype(np.int32)

    def farkas(self, y: Floats) -> Floats:
        return self.reduction.farkas(self._standard.y(y))

    def direction(self, dx: Floats) -> Floats:
        return self.reduction.direction(self._standard.direction(dx))


def reformulated(
    model: Model,
    threads: int,
    Q: Hessian | None = None,
    *,
    presolved: bool,
    keep_rows: bool = False,
    weights: LineWeights | None = None,
) -> Reformulation:
    """With `keep_rows`, the standard form has the model's own rows, and there is no presolve."""
    if keep_rows or not presolved:
        reduction = Reduction(model=model)
    elif Q is None:
        reduction = with_folding(model, threads)
    else:
        step = presolve(model, Q)
        reduction = Reduction([step], model)
        Q = step.Q
    for earlier in reduction.steps:
        weights = weights and LineWeights(
            weights.rows[earlier.rows], weights.columns[earlier.columns]
        )
    standard = Standardized(reduction.of(model), threads, keep_rows, Q=Q, weights=weights)
    return Reformulation(standard, reduction)
