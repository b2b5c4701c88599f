"""The optimum as the costs or the right-hand sides move along a line (Goldfarb and Todd, §4.4).

While a basis is kept, its primal and dual solutions are linear in the parameter θ. One ratio test
finds the θ at which it stops being optimal, and a second finds its neighbour: by a primal pivot for
costs, and a dual one for right-hand sides. Each basis is checked on the user's model at both ends
of its range, which proves it optimal in between.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.method import Outcome
from dikin.solvers.sensitivity.basic_solution import NEGLIGIBLE_RATE, BasicSolution
from dikin.solvers.sensitivity.piecewise import SAME_THETA, Piece
from dikin.structure.models.basis import Basis
from dikin.structure.models.model import Model
from dikin.structure.reformulation.assembled import OriginalLP

# A basis is accepted as optimal if its residuals are within this.
TOLERANCE = 1e-7
# Harris's ratio test lets a bound be passed by this much, to gain a larger pivot.
HARRIS_TOLERANCE = 1e-10
# This many pivots for each variable may pass without θ moving.
PATIENCE = 10
# A stride over a spoilt basis starts at this share of 1 + θ, which is well below the tolerance.
SHORTEST_STRIDE = 1e-10
# The path is given up when the stride passes this share, which is above the tolerance.
LONGEST_STRIDE = 1e-5
# The stride grows by this factor each time that it fails.
STRIDE_GROWTH = 4.0


class Blocking(NamedTuple):
    """The result of a ratio test: the variable that first meets a bound, and the step to it."""

    variable: int
    step: float
    rising: bool


class Line(NamedTuple):
    """A basis's values and reduced costs at one θ, and their rates of change."""

    v: Floats
    dv: Floats
    z: Floats
    dz: Floats


class Homotopy(ABC):
    """The path of optimal bases as θ rises from zero, where `basis` is optimal for `original`.

    `direction` refers to the model as a minimisation.
    """

    ending: Outcome  # what holds past the last optimum
    curvature: float  # of the minimum: 1 if it is convex in θ, and −1 if concave

    def __init__(self, original: OriginalLP, basis: Basis, direction: Floats) -> None:
        assert isinstance(original.model, Model)
        self.model = original.model
        self.direction = direction
        self.ended = False
        self.solution = BasicSolution(self.model, basis)
        self._checker = original
        self.theta = 0.0  # how far the checks have come
        self._first = basis
        self._sound = basis  # the last basis that passed its checks
        self._random = np.random.default_rng(0)

    def pieces(self, stop: float) -> Iterator[Piece]:
        """Yield a piece for each basis, up to `stop`.

        If the optima end sooner, the last piece ends with them and `ended` is set.

        A tiny pivot gives a basis with a short range, which rounding spoils. The simplex method is
        then restarted a short stride further on.
        """
        stride = 0.0
        while not self.ended:
            before = self.theta
            try:
                yield from self._follow(min(before + stride, stop), stop)
                return
            except LostPathError:
                scale = 1 + self.theta
                stuck = self.theta - before < STRIDE_GROWTH**2 * stride
                stride = STRIDE_GROWTH * stride if stuck else SHORTEST_STRIDE * scale
                if stride > LONGEST_STRIDE * scale:
                    raise
            self._restart(min(self.theta + stride, stop))

    def _follow(self, valid_until: float, stop: float) -> Iterator[Piece]:
        """Follow the path by pivots, from a basis that is known to last until `valid_until`."""
        stalled = 0
        while stalled < PATIENCE * (1 + len(self.solution.c)):
            theta = self.theta
            line = self._line(self.theta)
            block = self._end_of_range(theta, line)
            step = block.step if block else math.inf
            range_end = theta + step if step > SAME_THETA * theta else theta
            end = min(max(range_end, valid_until), stop)
            if end > theta or not (theta or stalled):
                yield self._checked(theta, end, line)
                self.theta = end
                self._sound = self.solution.basis()
            if block is None or end == stop:
                return
            stalled = 0 if end > theta else stalled + 1
            if theta + step >= valid_until:
                moved = end - theta
                line = line._replace(v=line.v + moved * line.dv, z=line.z + moved * line.dz)
                ray = self._pivot(end, line, block)
                if ray is not None:
                    self.ended = self._proves(self._at(2 * end + 1), ray)
                    _require(self.ended)
                    return
                _require(self.solution.regular)
        raise LostPathError

    def _restart(self, theta: float) -> None:
        outcome, ray = self.solution.restart(self._model_at(theta), self._sound)
        if outcome is self.ending and self._sound is not self._first:
            self.ended = self._proves(self._at(theta + LONGEST_STRIDE * (1 + theta)), ray)

    @abstractmethod
    def _model_at(self, theta: float) -> Model: ...

    @abstractmethod
    def _line(self, theta: float) -> Line: ...

    @abstractmethod
    def _end_of_range(self, theta: float, line: Line) -> Blocking | None: ...

    @abstractmethod
    def _pivot(self, theta: float, line: Line, block: Blocking) -> Floats | None:
        """Move to the next basis. If there is none, return the ray that says so."""

    @abstractmethod
    def _proves(self, beyond: OriginalLP, ray: Floats) -> bool: ...

    @abstractmethod
    def _gradient(self, x: Floats, y: Floats) -> Floats:
        """The gradient of the objective with respect to the data that move."""

    def _first_block(
        self, values: Floats, rates: Floats, lower: Floats, upper: Floats, size: float
    ) -> Blocking | None:
        """Harris's ratio test, for rates made from data of this size.

        Ties are broken at random, so that cycling cannot last.
        """
        room = np.where(rates > 0, upper - values, values - lower)
        blocking = np.flatnonzero((np.abs(rates) > NEGLIGIBLE_RATE * size) & (room < np.inf))
        if not len(blocking):
            return None
        room = room[blocking]
        speed = np.abs(rates[blocking])
        longest = max(((room + HARRIS_TOLERANCE) / speed).min(), 0.0)
        merit = speed * self._random.uniform(0.25, 1, len(speed))
        k = np.argmax(np.where(room / speed <= longest, merit, 0.0))
        step = float(room[k] / speed[k]) if room[k] > SAME_THETA else 0.0
        return Blocking(int(blocking[k]), step, bool(rates[blocking[k]] > 0))

    def _checked(self, start: float, end: float, line: Line) -> Piece:
        """Check the basis at both ends of its range, and return its piece.

        An unbounded range is checked at one more θ, since the ratio test has shown that nothing
        approaches a bound.
        """
        solution = self.solution
        x = solution.x(line.v)
        dx = solution.x(line.dv)
        y = solution.y(line.z)
        dy = solution.y(line.dz)
        for theta in (end if end < math.inf else 2 * start + 1, start):
            original = self._at(theta)
            step = theta - start
            errors = original.residuals(*original.within_bounds(x + step * dx, y + step * dy))
            _require(errors.worst <= TOLERANCE)
        x = x.clip(self.model.lower, self.model.upper)
        sign = original.sign
        gradient = self._gradient(x, y)
        slope = float(self.direction @ gradient)
        size = np.linalg.norm(self.direction) * np.linalg.norm(gradient)
        slope = slope if abs(slope) > np.finfo(float).eps * size else 0.0
        return Piece(start, end, start, sign * original.objective(x), sign * slope, x, dx)

    def _at(self, theta: float) -> OriginalLP:
        return self._checker.restated(self._model_at(theta))


class LostPathError(ArithmeticError):
    """Rounding has spoilt the basis."""


def _require(holds: bool) -> None:
    if not holds:
        raise LostPathError


class MovingCosts(Homotopy):
    """The costs move as c + θ·direction, as in (4.14)."""

    ending = Outcome.UNBOUNDED
    curvature = -1.0

    def _model_at(self, theta: float) -> Model:
        return self.model._replace(c=self.model.c + theta * self.direction)

    def _line(self, theta: float) -> Line:
        solution = self.solution
        d = np.append(self.direction, np.zeros(len(self.model.row_lower))) / solution.z_scale
        v = solution.values(solution.lower, solution.upper)
        self._size = float(np.abs(d).max(initial=0.0))
        z = solution.reduced_costs(solution.c + theta * d)
        return Line(v, np.zeros(len(v)), z, solution.reduced_costs(d))

    def _end_of_range(self, theta: float, line: Line) -> Blocking | None:
        return self._first_block(line.z, line.dz, *self.solution.reduced_cost_bounds(), self._size)

    def _pivot(self, theta: float, line: Line, block: Blocking) -> Floats | None:
        solution = self.solution
        edge = np.zeros(len(line.v))
        edge[block.variable] = -1.0 if block.rising else 1.0
        rates = solution.completed(edge)
        leaving = self._first_block(line.v, rates, solution.lower, solution.upper, 1.0)
        if leaving is None:
            return solution.x(edge)
        solution.exchange(block.variable, leaving.variable, at_upper=leaving.rising)
        return None

    def _proves(self, beyond: OriginalLP, ray: Floats) -> bool:
        return beyond.improving_ray(ray) is not None

    def _gradient(self, x: Floats, y: Floats) -> Floats:
        return x


class MovingSides(Homotopy):
    """Both bounds of the rows move by θ·direction."""

    ending = Outcome.INFEASIBLE
    curvature = 1.0

    def _model_at(self, theta: float) -> Model:
        model = self.model
        shift = theta * self.direction
        return model._replace(row_lower=model.row_lower + shift, row_upper=model.row_upper + shift)

    def _line(self, theta: float) -> Line:
        solution = self.solution
        d = np.append(np.zeros(solution.columns), self.direction) / solution.x_scale
        self._d = d
        self._bounds = solution.lower + theta * d, solution.upper + theta * d
        return Line(
            solution.values(*self._bounds),
            solution.values(d, d),
            solution.reduced_costs(solution.c),
            0 * d,
        )

    def _end_of_range(self, theta: float, line: Line) -> Blocking | None:
        size = float(np.abs(self._d).max(initial=0.0))
        return self._first_block(line.v, line.dv - self._d, *self._bounds, size)

    def _pivot(self, theta: float, line: Line, block: Blocking) -> Floats | None:
        solution = self.solution
        cost = np.zeros(len(line.z))
        cost[block.variable] = 1.0 if block.rising else -1.0
        edge = solution.reduced_costs(cost)
        entering = self._first_block(line.z, edge, *solution.reduced_cost_bounds(), 1.0)
        if entering is None:
            return solution.y(edge - cost)
        solution.exchange(entering.variable, block.variable, at_upper=block.rising)
        return None

    def _proves(self, beyond: OriginalLP, ray: Floats) -> bool:
        return beyond.farkas_ray(ray) is not None

    def _gradient(self, x: Floats, y: Floats) -> Floats:
        return y
