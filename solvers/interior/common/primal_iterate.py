"""A strictly feasible point, and the two directions that all the primal methods combine.

A user's program offers no such point and need not be bounded, so the methods solve a big-M program:

    minimise cᵀx + M·λ   over   A·x + (b − A·x₀)·λ = b,   Σ x + σ = U,   λ, σ ≥ 0,

with x within its bounds. The point (x₀, λ = 1) is interior (Todd 1987, (2.1)).
The sum is over the columns that have only a lower bound.
The penalty M and the room U grow whenever they bind.
Vectors are ordered (λ, σ, x), with the bounding row first.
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

# Positions in a vector of the big-M program.
ARTIFICIAL = 0  # λ
ROOM = 1  # σ
BORDER = 2  # the first entry of x

# σ starts at this many times Σ x₀. More would let x drift further along an unbounded optimal face.
SPARE_ROOM = 10.0
# A direction may have an error of this share of the largest slack·z. Few solves need refining.
INEXACTNESS = 1e-6
# That error falls as low as this, if the checks on the user's model keep failing.
LEAST_ERROR = 1e-15


class Direction(NamedTuple):
    """A step that keeps the rows, with the change of y that comes with it."""

    x: Floats
    y: Floats
    rates: Floats  # the relative change of each bound's slack

    def plus(self, weight: float, other: "Direction") -> "Direction":
        return Direction(
            *(_plus(mine, weight, theirs) for mine, theirs in zip(self, other, strict=True))
        )


class PrimalIterate:
    """Holds x in the big-M `problem`, and the latest estimate of y.

    `slack` is the distance to each finite bound, and `count` is their number.
    """

    def __init__(self, problem: StandardForm, context: Context) -> None:
        x = _start(problem, context)
        summed = 1.0 * ((problem.lower == 0) & (problem.upper == np.inf))
        used = problem.columns.dot(summed, x)
        penalty = big_m.PENALTY * (1 + problem.columns.dot(1 + np.abs(problem.c), np.abs(x)))
        self.artificial = problem.b - problem.matvec(x)
        self.bounding_row = np.append([0.0, 1.0], summed)
        self.system = context.system(
            extra_rows=[self.bounding_row], extra_columns=[self.artificial, 0 * problem.b]
        )
        self.x = np.append([1.0, SPARE_ROOM * (1 + used)], x)
        self.problem = big_m.bordered_program(
            problem, self.system.A, used + self.x[ROOM], [penalty, 0.0]
        )
        self.bounds, self.space = bounds_of(self.problem)
        self.slack = self.bounds.sign * (self.x[self.bounds.column] - self.bounds.bound)
        self.count = self.space.dimension
        self.free = np.flatnonzero(self.problem.lower == -np.inf)
        self.has_free = problem.columns.largest(problem.lower) > 0
        self.y = np.zeros(self.problem.rows.size)
        self._reduced = self.problem.c.copy()
        self._Ax = self.problem.b.copy()
        self._regularization = big_m.row_regularization(self.problem, context.tolerance)
        self._finest = big_m.FINEST * context.tolerance
        self._unit = penalty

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
            min(self._finest, self._unit), INEXACTNESS * min(1.0, self._unit), LEAST_ERROR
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

    def point(self, dy: Floats) -> Point:
        """Adopt y + dy as the estimate, and return the iterate without the border."""
        self.y = self.y + dy
        Aty = self.problem.rmatvec(self.y)
        self._reduced = self.problem.c - Aty
        Ax = _plus(self._Ax[1:], -self.x[ARTIFICIAL], self.artificial)
        return Point(
            self.x[BORDER:],
            self.y[1:],
            Ax,
            _plus(Aty, -self.y[0], self.bounding_row)[BORDER:],
        )

    def move(self, direction: Direction, step: float) -> None:
        """Take a step, and project again if rounding has carried it off the rows."""
        self._advance(direction, step)
        drift = self.problem.b - self._Ax
        drift[0] = 0.0  # the room is arbitrary, so its errors do no harm
        if self.problem.rows.largest(drift) > big_m.DRIFT * self._allowed:
            back = self._solve(None, drift, 1.0)
            self._advance(back, min(1.0, to_boundary(self.space, back.rates) / 2))

    def loosen(self, gap: float) -> float:
        """Raise M or U if it binds, to judge by this duality gap.

        Returns what that adds to the gap.
        """
        c = self.problem.c
        b = self.problem.b
        added = 0.0
        if big_m.binds(c[ARTIFICIAL], self.x[ARTIFICIAL], gap):
            more = (big_m.GROWTH - 1) * c[ARTIFICIAL]
            added += more * self.x[ARTIFICIAL]
            c[ARTIFICIAL] += more
            self._reduced[ARTIFICIAL] += more
        if big_m.binds(b[0], -self.y[0], gap):
            more = (big_m.GROWTH - 1) * b[0]
            added -= more * self.y[0]
            b[0] += more
            self._Ax[0] += more
            self.x[ROOM] += more
            self.slack[ROOM] += more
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
        self._Ax = self.problem.matvec(self.x)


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
