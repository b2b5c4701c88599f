"""A convex quadratic program as its author gave it.

A point is optimal if it solves the linear program whose costs are the gradient c + Q·x there.
So the checks are those of that tangent program. docs/quadratic.md says what differs.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.flattening import flattened
from dikin.structure.models.hessian import Hessian, hessian_of
from dikin.structure.models.model import Model
from dikin.structure.models.residuals import SHARE_PAST_LIMIT, Measures, measure
from dikin.structure.models.units import DUST, Units, typical_magnitude, units_of
from dikin.structure.models.verification import RAY_TOLERANCE
from dikin.structure.reformulation.assembled import AssembledModel, OriginalLP, Program

# Along a ray, each entry of Q·d may be this share of its terms. A matrix with a condition number
# of up to its inverse is thus never taken for a singular one.
FLATNESS = 1e-11


def original_of(program: Program, threads: int, A: SparseOperator | None = None) -> AssembledModel:
    kind = OriginalLP if program._hessian is None else OriginalQP
    return kind(program, threads, A)


class OriginalQP(AssembledModel):
    Q: Hessian

    def __init__(self, program: Program, threads: int, A: SparseOperator | None = None) -> None:
        super().__init__(program, threads, A)
        assert program._hessian is not None
        self._matrix = program._hessian
        self.Q = hessian_of(self._matrix, threads) or Hessian(np.zeros(self.shape[1]), None)

    def objective(self, x: Floats) -> float:
        return super().objective(x) + self.Q.value(x)

    def gradient(self, x: Floats) -> Floats:
        return self.model.c + self.Q.product(x)

    def constraints(self) -> OriginalLP:
        """The linear program with the same rows and bounds, and no objective."""
        linear = OriginalLP(self.program, self.threads, self.A)
        return linear.restated(self.model._replace(c=np.zeros(self.shape[1]), offset=0.0))

    def _measure(self, x: Floats, y: Floats, excuse: bool) -> Measures:
        """The terms of Q·x count only so far as to excuse the gradient's rounding errors."""
        tangent = self.model._replace(c=self.gradient(x))
        terms = self.Q.terms(x)

        def with_terms(share: float) -> Measures:
            sums = np.append(np.zeros(2 * len(y) + len(x)), share * terms)
            return measure(
                tangent, self.A.norms, self.units, self._cost_weights, x, y, excuse, sums
            )

        primal, dual, of_rows, of_columns = with_terms(SHARE_PAST_LIMIT)
        return primal, dual, of_rows, with_terms(1.0)[3] if excuse else of_columns

    def _varying_objective(self, x: Floats, tangent: float) -> float:
        return tangent - self.Q.value(np.where(self.model.lower < self.model.upper, x, 0.0))

    def _find_units(self) -> tuple[Units, float]:
        """Without costs, the gradient at an x of one unit shows the units of y and of the costs.

        Where no bound shows the unit of x, the minima of the single columns do.
        """
        model = self.model
        diagonal = self.Q.diagonal
        varies = model.lower < model.upper
        fixed = np.where(varies, 0.0, model.lower)
        (x, _, _), fixed_cost = super()._find_units()
        bounds = np.concatenate([model.row_lower, model.row_upper, model.lower, model.upper])
        if not bounds[np.isfinite(bounds)].any():
            minima = np.divide(model.c, diagonal, out=np.zeros(len(fixed)), where=diagonal > 0)
            x = min(1.0, typical_magnitude([(self.A.columns, minima)]) or 1.0)
        costs = np.where((np.abs(model.c) > DUST * x * diagonal) & varies, model.c, 0.0)
        costs = costs if costs.any() else x * diagonal
        units, _ = units_of(model._replace(c=costs), self.A.norms, self._cost_weights)
        return units._replace(x=x), fixed_cost + self.Q.value(fixed)

    def _directions_from(self, dx: Floats) -> Iterator[Floats]:
        rows, columns = self.shape
        for direction in super()._directions_from(dx):
            yield direction
            if self.A.columns.dot(self.model.c, direction) < 0:
                Q = to_scipy(self._matrix, columns)
                flat = flattened(direction, Q, to_scipy(self.model.A, rows))
                yield from islice(super()._directions_from(flat), 1) if flat is not None else ()

    def _is_improving(self, dx: Floats) -> bool:
        gain = -self.A.columns.dot(self.model.c, dx)
        allowed = np.minimum(FLATNESS * self.Q.terms(dx), RAY_TOLERANCE * gain / self.units.x)
        return bool((np.abs(self.Q.product(dx)) <= allowed).all()) and super()._is_improving(dx)

    def _directions(self) -> Model:
        """Those of the linear part that also have Q·d = 0."""
        cone = super()._directions()
        flat = to_scipy(self._matrix, self.shape[1])[:, self.Q.is_curved].T
        A = sp.vstack([to_scipy(cone.A, self.shape[0]), flat], format="csc")
        zeros = np.zeros(flat.shape[0])
        return cone._replace(
            A=from_scipy(A.sorted_indices()),
            row_lower=np.append(cone.row_lower, zeros),
            row_upper=np.append(cone.row_upper, zeros),
        )
