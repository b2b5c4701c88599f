"""A strictly feasible point, and the two directions that all the primal methods combine."""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.system import Accuracy, System
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common import big_m
from dikin.solvers.interior.common.complementarity import Bounds, bounds_of
from dikin.solvers.interior.common.line_search import longest_step, to_boundary
from dikin.structure.models.standard_form import StandardForm

# The error that a direction may have falls as low as this, if the checks on the user's model keep
# failing.
LEAST_ERROR = 1e-15
# A running product of slacks is turned into its logarithm once it is this far from one.
PRODUCT_RANGE = 1e100


class Direction(NamedTuple):
    """A step that keeps the rows, with the change of y that comes with it."""

    x: Floats
    y: Floats
    rates: Floats  # the relative change of each bound's slack

    def plus(self, weight: float, other: "Direction") -> "Direction":
        return Direction(
            plus(self.x, weight, other.x),
            plus(self.y, weight, other.y),
            plus(self.rates, weight, other.rates),
        )


def objective_size(problem: StandardForm, x: Floats) -> float:
    """A generous guess at how far the objective can fall from this point."""
    return big_m.PENALTY * (1 + problem.columns.dot(1 + np.abs(problem.c), np.abs(x)))


class PrimalIterate:
    """Holds x, and the latest estimate of y.

    `slack` is the distance to each finite bound, and `count` is their number.
    """

    # A direction may have an error of this share of the largest slack·z.
    inexactness = 1e-12

    def __init__(
        self, problem: StandardForm, system: System, x: Floats, size: float, tolerance: float
    ) -> None:
        self.problem = problem
        self.system = system
        self.x = x
        self.objective_size = size
        self.bounds, self.space = bounds_of(problem)
        self.slack = self.bounds.sign * (x[self.bounds.column] - self.bounds.bound)
        self.count = self.space.dimension
        self.free = np.flatnonzero(problem.lower == -np.inf)
        self.has_free = problem.columns.largest(problem.lower) > 0
        self.y = np.zeros(problem.rows.size)
        self._reduced = problem.c.copy()
        self._Ax = problem.b.copy()
        self._regularization = big_m.row_regularization(problem, tolerance)
        self._finest = big_m.FINEST * tolerance
        self._unit = size

    @property
    def objective(self) -> float:
        return self.problem.columns.dot(self.problem.c, self.x)

    def barrier(self) -> float:
        """−Σ log slack."""
        return -self.space.sum(_sum_of_logarithms, self.slack)

    def scaling(self) -> Floats:
        """Dikin's scaling, in which 1/d² is the barrier's curvature.

        For a column with two bounds, that is Todd's (5.8).
        """
        d, self._gradient = np.zeros((2, len(self.x)))
        _barrier(self.bounds, self.slack, d, self._gradient)
        d[self.free] = big_m.free_scaling(self.x[self.free])
        return d

    def factor(self, d: Floats, *, lazy: bool = False, unpenalized: bool = False) -> Floats | None:
        """Set the scaling of the directions that follow.

        With `lazy`, that is the scaling which the backend really factors. If it is an earlier one,
        each bound's true d² over the one used is returned. With `unpenalized`, refinement takes the
        free columns' d to infinity.
        """
        system = self.system
        lag = None
        system.factor(d, self._regularization)
        if lazy and system.d is not d and self.problem.columns.largest(system.d - d) > 0:
            lag = (d / system.d)[self.bounds.column] ** 2
            d = system.d.copy()
            system.factor(d, self._regularization)
        if unpenalized and self.has_free:
            system.unpenalize(self.free)
        self._allowed = max(
            min(self._finest, self._unit), self.inexactness * min(1.0, self._unit), LEAST_ERROR
        )
        return lag

    def descent(self) -> Direction:
        """−D·P·D·c. Projecting the reduced costs gives the same, without the cancellation."""
        descent = self.projected(self._reduced, self._unit)
        self._unit = self.space.largest(descent.rates) or self._unit
        return descent

    def centering(self) -> Direction:
        """Newton's step towards the analytic centre."""
        return self.projected(self._gradient, 1.0)

    def projected(self, gradient: Floats, unit: float) -> Direction:
        """The steepest feasible descent in the scaling.

        The gradient's rates are expected to be about `unit`.
        """
        return self._solve(gradient, np.zeros(len(self.y)), unit)

    def slope(self, direction: Direction) -> float:
        """The change of the objective along a direction."""
        return self.problem.columns.dot(self._reduced, direction.x)

    def longest(self, direction: Direction) -> float:
        return longest_step(self.space, direction.rates)

    def length(self, direction: Direction) -> float:
        """The norm of a direction in Dikin's scaling, ‖X⁻¹·dx‖."""
        return math.sqrt(self.space.dot(direction.rates, direction.rates))

    def point(self, dy: Floats, **details: float) -> OwnPoint:
        """Adopt y + dy as the estimate, and return the iterate as the driver wants it."""
        self.y = self.y + dy
        Aty = self.problem.rmatvec(self.y)
        self._reduced = self.problem.c - Aty
        return self._as_point(Aty, details)

    def _as_point(self, Aty: Floats, details: dict[str, float]) -> OwnPoint:
        return OwnPoint(self.x, self.y, details, Ax=self._Ax, Aty=Aty)

    def move(self, direction: Direction, step: float) -> None:
        """Take a step, and project again if rounding has carried it off the rows."""
        self._advance(direction, step)
        drift = self._drift()
        if self.problem.rows.largest(drift) > big_m.DRIFT * self._allowed:
            back = self._solve(None, drift, 1.0)
            self._advance(back, min(1.0, to_boundary(self.space, back.rates) / 2))

    def _drift(self) -> Floats:
        return self.problem.b - self._Ax

    def loosen(self, gap: float) -> float:
        """Relax any artificial constraint that binds, and return what that adds to the gap."""
        return 0.0

    def _solve(self, f: Floats | None, g: Floats, unit: float) -> Direction:
        dx, dy = self.system.solve_augmented(
            f, g, Accuracy(self._allowed * unit, self.inexactness * unit)
        )
        rates = np.empty(self.space.size)
        _relative_changes(self.bounds, self.slack, dx, rates)
        return Direction(dx, dy, rates)

    def _advance(self, direction: Direction, step: float) -> None:
        self.x = plus(self.x, step, direction.x)
        _move_slacks(self.bounds, self.slack, direction.rates, step, self.x)
        self._Ax = self.problem.matvec(self.x)


@kernel
def _sum_of_logarithms(first: int, end: int, slack: Floats) -> float:
    """Products take the place of most logarithms, which cost ten times as much."""
    total = 0.0
    product = 1.0
    for k in range(first, end):
        product *= slack[k]
        if not 1 / PRODUCT_RANGE < product < PRODUCT_RANGE:
            total += math.log(product)
            product = 1.0
    return total + math.log(product)


@kernel(allocates=True)
def plus(u: Floats, weight: float, v: Floats) -> Floats:
    out = np.empty(len(u))
    for k in range(len(u)):
        out[k] = u[k] + weight * v[k]
    return out


@unchecked
@kernel
def _barrier(bounds: Bounds, slack: Floats, d: Floats, gradient: Floats) -> None:
    """The scaling and the gradient of −Σ log slack.

    A column's upper bound follows its lower one.
    """
    for k in range(len(slack)):
        j = bounds.column[k]
        if bounds.sign[k] > 0:
            d[j] = slack[k]
        else:
            d[j] = d[j] * slack[k] / np.sqrt(d[j] ** 2 + slack[k] ** 2)
        gradient[j] -= bounds.sign[k] / slack[k]


@unchecked
@kernel
def _relative_changes(bounds: Bounds, slack: Floats, dx: Floats, rates: Floats) -> None:
    for k in range(len(slack)):
        rates[k] = bounds.sign[k] * dx[bounds.column[k]] / slack[k]


@unchecked
@kernel
def _move_slacks(bounds: Bounds, slack: Floats, rates: Floats, step: float, x: Floats) -> None:
    """A slack keeps its digits however small it gets, so x is measured from the nearer bound."""
    for k in range(len(slack)):
        slack[k] *= 1 + step * rates[k]
        if bounds.sign[k] > 0:
            x[bounds.column[k]] = slack[k]
        elif slack[k] < slack[k - 1]:
            x[bounds.column[k]] = slack[k - 1] = bounds.bound[k] - slack[k]
        else:
            slack[k] = bounds.bound[k] - slack[k - 1]
