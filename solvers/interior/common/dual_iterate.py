"""A strictly feasible dual point, and its affine-scaling direction.

Each bound on x has a `price`, and Aᵀy + Σ sign·price = c. A user's program offers no point with every
price positive, so any is taken, and what it leaves of c becomes a bounding row ρᵀx + σ = U whose y starts
at −1. In the dual that is an artificial variable with the penalty U, which grows whenever it binds.
Vectors are ordered (σ, x), with the bounding row first.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.system import Accuracy
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.solvers.core.method import Context, Point
from dikin.solvers.interior.common import big_m
from dikin.solvers.interior.common.complementarity import Bounds, bounds_of
from dikin.solvers.interior.common.line_search import to_boundary
from dikin.structure.models.standard_form import StandardForm

SMALLEST_MU = 1e-100  # its square is still a normal number


class Ascent(NamedTuple):
    """A step that keeps the dual's equations, and the estimate of x that comes with it."""

    y: Floats
    rates: Floats  # each bound's change of price, over its price
    gap: float  # Σ |slack·price|, at the estimate
    outside: float  # the share of that from bounds that the estimate breaks


class DualIterate:
    """y and the prices in the embedded `problem`, and the latest estimate of x."""

    def __init__(self, problem: StandardForm, context: Context) -> None:
        context.slowness = big_m.SLOWNESS
        y, price, row, reach = _start(problem, context)
        self.bounding_row = np.append(1.0, row)
        self.system = context.system(extra_rows=[self.bounding_row], extra_columns=[0 * problem.b])
        room = big_m.PENALTY * reach * (1 + problem.columns.total(np.abs(row)))
        self.problem = big_m.embedded(problem, self.system.A, room, [0.0])
        self.bounds, self.space = bounds_of(self.problem)
        self.free = np.flatnonzero(self.problem.lower == -np.inf)
        self.y, self.price, self.x = (
            np.append(-1.0, y),
            np.append(1.0, price),
            np.zeros(len(self.bounding_row)),
        )
        self.mu = reach * self.space.largest(
            self.price
        )  # about the mean of slack·price: the unit of the scaling
        self._activity, self._prices = np.zeros(len(self.y)), self.problem.rmatvec(self.y)
        self._softness = big_m.softness(self.problem, context.tolerance)
        self._finest = big_m.FINEST * context.tolerance

    def ascent(self, centering: float, inexactness: float) -> Ascent:
        """Solve A·D²·Aᵀ·dy = b for D = μ/price, with a pull of `centering`·μ towards the analytic centre.

        The unknown is the change in x, so that the right-hand side shrinks as the estimates settle.
        The prices follow from dy by formula: an error shows in A·x = b alone, and never in feasibility.
        """
        problem, mu = self.problem, self.mu
        curvature, f = np.zeros((2, len(self.x)))
        _linearize(self.bounds, self.price, self.x, mu, centering, curvature, f)
        curvature[self.free] = big_m.free_scaling(self.x[self.free]) ** -2
        self.system.factor(1 / np.sqrt(curvature), self._softness)
        self._allowed = max(self._finest, inexactness * min(1.0, mu))
        dx, dy = self.system.solve_augmented(
            f, problem.b - self._activity, Accuracy(self._allowed, self._finest / mu)
        )
        self.x = self.x + dx
        self._activity, rates = problem.matvec(self.x), np.empty(self.space.size)
        gap, outside = self.space.sum(
            _relative_changes, self.bounds, self.price, self.x, mu, centering, rates
        )
        return Ascent(mu * dy, rates, gap, outside / gap if gap else 0.0)

    def point(self) -> Point:
        """The iterate as the user's program has it."""
        return Point(
            self.x[1:],
            self.y[1:],
            self._activity[1:],
            (self._prices - self.y[0] * self.bounding_row)[1:],
        )

    def move(self, ascent: Ascent, step: float) -> None:
        factored = self.price
        self._advance(ascent.y, ascent.rates, step)
        self._remove_drift(factored)
        if big_m.binds(self.problem.b[0], self.price[0], ascent.gap):
            self.problem.b[0] *= big_m.GROWTH
        self.mu = max(ascent.gap / self.space.dimension, SMALLEST_MU)

    def _remove_drift(self, factored: Floats) -> None:
        """Project again, if rounding or the finite scale of a free column has broken the dual's equations."""
        drift = self.problem.c - self._prices
        _subtract_prices(self.bounds, self.price, drift)
        if self.problem.columns.largest(drift) > big_m.DRIFT * self._finest:
            accuracy = Accuracy(self._allowed * self.mu, self._finest)
            dx, dy = self.system.solve_augmented(drift, np.zeros(len(self.y)), accuracy)
            rates = (
                -self.bounds.sign * dx[self.bounds.column] * (factored / self.mu) ** 2 / self.price
            )
            self._advance(dy, rates, min(1.0, to_boundary(self.space, rates) / 2))

    def _advance(self, dy: Floats, rates: Floats, step: float) -> None:
        self.y = self.y + step * dy
        self.price = self.price * (1 + step * rates)
        self._prices = self.problem.rmatvec(self.y)


def _start(problem: StandardForm, context: Context) -> tuple[Floats, Floats, Floats, float]:
    """The least-squares y, prices as large as its reduced costs, the row that mends them, and the likely size of x."""
    system, rough = context.least_squares()
    x, _ = system.solve_augmented(None, problem.b, rough)
    excess, y = system.solve_augmented(problem.c, np.zeros(problem.rows.size), rough)
    bounds, reach = bounds_of(problem)[0], 1 + problem.columns.largest(x)
    price = (1 + problem.columns.largest(excess)) * reach / np.maximum(bounds.bound, reach)
    left = problem.c - problem.rmatvec(y)
    _subtract_prices(bounds, price, left)
    return y, price, -left, reach


@unchecked
@kernel
def _subtract_prices(bounds: Bounds, price: Floats, reduced: Floats) -> None:
    for k in range(len(price)):
        reduced[bounds.column[k]] -= bounds.sign[k] * price[k]


@unchecked
@kernel
def _linearize(
    bounds: Bounds,
    price: Floats,
    x: Floats,
    mu: float,
    centering: float,
    curvature: Floats,
    f: Floats,
) -> None:
    for k in range(len(price)):
        j, weight = bounds.column[k], price[k] / mu
        curvature[j] += weight * weight
        f[j] += weight * (weight * (x[j] - bounds.bound[k]) - centering * bounds.sign[k])


@unchecked
@kernel
def _relative_changes(
    first: int,
    end: int,
    bounds: Bounds,
    price: Floats,
    x: Floats,
    mu: float,
    centering: float,
    rates: Floats,
) -> tuple[float, float]:
    """Also returns the sum of |slack·price|, and its part from negative slacks."""
    gap = outside = 0.0
    for k in range(first, end):
        product = price[k] * bounds.sign[k] * (x[bounds.column[k]] - bounds.bound[k])
        rates[k] = centering - product / mu
        gap += abs(product)
        outside += max(-product, 0.0)
    return gap, outside
