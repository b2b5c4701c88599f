"""A strictly feasible point, for the methods that need one, and the two directions that they all combine.

A user's program offers no such point and need not be bounded, so it is embedded in one that has both:

    minimise cᵀx + M·λ   over   A·x + (b − A·x₀)·λ = b,   Σ x + σ = U,   λ, σ ≥ 0,   x within its bounds.

(x₀, λ = 1) is interior (Todd 1987, (2.1)), and the sum is over the columns that have only a lower bound.
The penalty M and the room U grow whenever they bind. Vectors are ordered (λ, σ, x), with the bounding row first.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.system import Accuracy
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.solvers.core.method import Context, Point
from dikin.solvers.interior.common import big_m
from dikin.solvers.interior.common.complementarity import Bounds, bounds_of
from dikin.solvers.interior.common.line_search import longest_step, to_boundary
from dikin.structure.models.standard_form import StandardForm

ARTIFICIAL, ROOM, BORDER = 0, 1, 2  # where λ and σ are, and where x starts

SPARE_ROOM = 10.0  # σ₀ over Σ x₀. More would let x drift further along an unbounded optimal face
INEXACTNESS = 1e-6  # of the largest slack·price: the error allowed in a direction. Few solves need refining for it
ROUNDING = 1e-15  # what that error falls to, if the checks on the user's model still fail at the usual finest


class Direction(NamedTuple):
    """A step that keeps the rows, with the change of y that comes with it."""

    x: Floats
    y: Floats
    rates: Floats  # each bound's change of slack, over its slack

    def plus(self, weight: float, other: "Direction") -> "Direction":
        return Direction(
            *(_plus(mine, weight, theirs) for mine, theirs in zip(self, other, strict=True))
        )


class PrimalIterate:
    """x in the embedded `problem`, the `slack` of each of its `count` bounds, and the latest estimate of y."""

    def __init__(self, problem: StandardForm, context: Context) -> None:
        context.slowness = big_m.SLOWNESS
        x, summed = (
            _start(problem, context),
            1.0 * ((problem.lower == 0) & (problem.upper == np.inf)),
        )
        used = problem.columns.dot(summed, x)
        penalty = big_m.PENALTY * (1 + problem.columns.dot(1 + np.abs(problem.c), np.abs(x)))
        self.artificial, self.bounding_row = (
            problem.b - problem.matvec(x),
            np.append([0.0, 1.0], summed),
        )
        self.system = context.system(
            extra_rows=[self.bounding_row], extra_columns=[self.artificial, 0 * problem.b]
        )
        self.x = np.append([1.0, SPARE_ROOM * (1 + used)], x)
        self.problem = big_m.embedded(problem, self.system.A, used + self.x[ROOM], [penalty, 0.0])
        self.bounds, self.space = bounds_of(self.problem)
        self.slack = self.bounds.sign * (self.x[self.bounds.column] - self.bounds.bound)
        self.count, self.free = self.space.dimension, np.flatnonzero(self.problem.lower == -np.inf)
        self.has_free = problem.columns.largest(problem.lower) > 0
        self.y, self._reduced = np.zeros(self.problem.rows.size), self.problem.c.copy()
        self._activity, self._softness = (
            self.problem.b.copy(),
            big_m.softness(self.problem, context.tolerance),
        )
        self._finest, self._unit = big_m.FINEST * context.tolerance, penalty

    def scaling(self) -> Floats:
        """Dikin's: 1/d² is the barrier's curvature. For a column with two bounds that is Todd's (5.8)."""
        d, self._gradient = np.zeros((2, len(self.x)))
        _barrier(self.bounds, self.slack, d, self._gradient)
        d[self.free] = big_m.free_scaling(self.x[self.free])
        return d

    def factor(self, d: Floats, *, lazy: bool = False, unpenalized: bool = False) -> Floats | None:
        """Set the scaling of the directions that follow.

        With `lazy`, that is the scaling which the backend really factors; if it lags, each bound's d² over
        the lagging one is returned. With `unpenalized`, refinement takes the free columns' d to infinity.
        """
        system, lag = self.system, None
        system.factor(d, self._softness)
        if lazy and system.d is not d and self.problem.columns.largest(system.d - d) > 0:
            lag, d = (d / system.d)[self.bounds.column] ** 2, system.d.copy()
            system.factor(d, self._softness)
        if unpenalized and self.has_free:
            system.unpenalize(self.free)
        self._allowed = max(
            min(self._finest, self._unit), INEXACTNESS * min(1.0, self._unit), ROUNDING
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
        """The steepest feasible descent in the scaling, for a gradient whose rates will be about `unit`."""
        return self._solve(gradient, np.zeros(len(self.y)), unit)

    def slope(self, direction: Direction) -> float:
        """The change of the objective along a direction."""
        return self.problem.columns.dot(self._reduced, direction.x)

    def longest(self, direction: Direction) -> float:
        return longest_step(self.space, direction.rates)

    def point(self, dy: Floats) -> Point:
        """Adopt y + dy as the estimate, and return the iterate as the user's program has it."""
        self.y = self.y + dy
        prices = self.problem.rmatvec(self.y)
        self._reduced = self.problem.c - prices
        activity = _plus(self._activity[1:], -self.x[ARTIFICIAL], self.artificial)
        return Point(
            self.x[BORDER:],
            self.y[1:],
            activity,
            _plus(prices, -self.y[0], self.bounding_row)[BORDER:],
        )

    def move(self, direction: Direction, step: float) -> None:
        """Take a step, and project again if rounding has carried it off the rows."""
        self._advance(direction, step)
        drift = self.problem.b - self._activity
        drift[0] = 0.0  # the room is arbitrary, so its errors do no harm
        if self.problem.rows.largest(drift) > big_m.DRIFT * self._allowed:
            back = self._solve(None, drift, 1.0)
            self._advance(back, min(1.0, to_boundary(self.space, back.rates) / 2))

    def loosen(self, gap: float) -> float:
        """Raise M or U if it binds, to judge by this duality gap. Returns what that adds to the gap."""
        c, b, added = self.problem.c, self.problem.b, 0.0
        if big_m.binds(c[ARTIFICIAL], self.x[ARTIFICIAL], gap):
            more = (big_m.GROWTH - 1) * c[ARTIFICIAL]
            added += more * self.x[ARTIFICIAL]
            c[ARTIFICIAL] += more
            self._reduced[ARTIFICIAL] += more
        if big_m.binds(b[0], -self.y[0], gap):
            more = (big_m.GROWTH - 1) * b[0]
            added -= more * self.y[0]
            for vector, k in ((b, 0), (self._activity, 0), (self.x, ROOM), (self.slack, ROOM)):
                vector[k] += more
        return added

    def _solve(self, f: Floats | None, g: Floats, unit: float) -> Direction:
        dx, dy = self.system.solve_augmented(
            f, g, Accuracy(self._allowed * unit, INEXACTNESS * unit)
        )
        rates = np.empty(self.space.size)
        _relative_changes(self.bounds, self.slack, dx, rates)
        return Direction(dx, dy, rates)

    def _advance(self, direction: Direction, step: float) -> None:
        self.x = _plus(self.x, step, direction.x)
        _move_slacks(self.bounds, self.slack, direction.rates, step, self.x)
        self._activity = self.problem.matvec(self.x)


def _start(problem: StandardForm, context: Context) -> Floats:
    """A point well inside the bounds, as large as the least-squares solution of the rows."""
    system, rough = context.least_squares()
    x, _ = system.solve_augmented(None, problem.b, rough)
    return np.where(
        problem.lower == 0, np.minimum(1 + problem.columns.largest(x), problem.upper / 2), x
    )


@kernel(allocates=True)
def _plus(u: Floats, weight: float, v: Floats) -> Floats:
    out = np.empty(len(u))
    for k in range(len(u)):
        out[k] = u[k] + weight * v[k]
    return out


@unchecked
@kernel
def _barrier(bounds: Bounds, slack: Floats, d: Floats, gradient: Floats) -> None:
    """The scaling and the gradient of −Σ log slack. A column's upper bound follows its lower one."""
    for k in range(len(slack)):
        j = bounds.column[k]
        d[j] = (
            slack[k] if bounds.sign[k] > 0 else d[j] * slack[k] / np.sqrt(d[j] ** 2 + slack[k] ** 2)
        )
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
