"""A primal-dual iterate: Newton's equations there, and the step to the next.

Trial directions come from the backend unchecked. Only the one that is taken is refined.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.system import Accuracy
from dikin.kernels.linalg.operators import NO_VECTOR
from dikin.kernels.linalg.regularization import (
    DUAL_REGULARIZATION,
    FREE_COLUMN_CURVATURE,
    STIFFNESSES,
)
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.context import Context
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common import complementarity as loops
from dikin.solvers.interior.common.primal_dual_start import (
    SecondStart,
    cold_start,
    given_start,
    least_squares_scaling,
    warm_start,
)
from dikin.solvers.interior.common.stiffness import Stiffness
from dikin.structure.models.standard_form import StandardForm

# These were varied on Netlib, where none of them decides what is solved.

# Gondzio's box for slack·z, as multiples of the target μ.
CENTERED = (0.3, 3.0)
# The pair that stops a step is left with a product of this share of μ.
BLOCKING_PRODUCT = 0.1
# A step leaves between these shares of the way to the boundary.
LEAST_KEPT = 1e-6
MOST_KEPT = 0.1
# Under a quadratic objective, a slack and its multiplier can both rise so far that their product
# overshoots its target by many orders. So a step may multiply μ by about this much at most.
MOST_GROWTH = 1000.0
# A direction may have an error of this share of the residual that it is to remove.
INEXACTNESS = 0.02
# A residual below this share of the relative gap need not stay so small.
GAP_SHARE = 0.01
# Nor need a residual below this share of the tolerance.
LINEAR_FLOOR = 0.1
# The objective of a quadratic program is often far smaller than its scaled terms.
QUADRATIC_FLOOR = 1e-5
# A direction whose error is this many times the one allowed is not taken.
SPOILT = 10.0
# An error of up to this many times the least residual is within the tolerance. It is not worth a
# larger error in the dual residual, which would take many iterations to remove.
HARMLESS = 10.0
# Single precision is given up once a direction needs more steps of refinement than this.
MOST_STEPS_IN_SINGLE = 2
# μ is kept above this, so that it can be divided by.
SMALLEST_MU = 1e-100


class Direction(NamedTuple):
    x: Floats
    y: Floats
    pairs: Floats
    primal: float  # steps to the boundary, up to one
    dual: float


class Newton:
    """The iterate is `point`, with the slacks and multipliers of its bounds in `pairs`."""

    def __init__(self, problem: StandardForm, context: Context) -> None:
        self.problem = problem
        self.tolerance = context.tolerance
        pairs, space = loops.new_pairs(problem)
        self.pairs = pairs
        self.space = space
        self.count = max(space.total(loops.all_weights(pairs)), 1.0)
        self._least_residual = self.tolerance * (QUADRATIC_FLOOR if problem.Q else LINEAR_FLOOR)
        self._damps_y = bool(problem.Q and context.safest)
        self._stiffness = Stiffness()
        self._second_start: SecondStart | None = None
        if context.start is not None:
            self.system = context.unchecked_system()
            start = given_start(problem, pairs, context.start)
        elif context.earlier_optimum is not None:
            self.system = context.unchecked_system()
            start = warm_start(problem, pairs, space, context.earlier_optimum, self.tolerance)
        else:
            self.system, rough = context.least_squares(least_squares_scaling(problem))
            start = cold_start(problem, pairs, space, self.system, rough)
            self._second_start = SecondStart(problem, start, pairs)
        self.system.backend.allow_single(context.start is None)
        self.system.backend.allow_failures()
        self._f = np.empty(problem.columns.size)
        self._changes = [np.empty((2, space.size)) for _ in range(2)]
        self._move_to(start.x, start.y, space.dot(pairs.slack, pairs.z))

    def _move_to(self, x: Floats, y: Floats, products: float) -> None:
        self.Ax = self.problem.matvec(x)
        self.Aty = self.problem.rmatvec(y)
        Qx = None if self.problem.Q is None else self.problem.Q.product(x)
        self.gradient = self.problem.c if Qx is None else self.problem.c + Qx
        self.point = OwnPoint(x, y, Ax=self.Ax, Aty=self.Aty, Qx=Qx)
        self.mu = max(products / self.count, SMALLEST_MU)

    def linearize(self) -> None:
        """Factor Newton's equations at the iterate."""
        problem = self.problem
        rows = self.problem.rows
        columns = self.problem.columns
        x = self.point.x
        self.primal_residual = rows.combine(1.0, problem.b, -1.0, self.Ax)
        d = np.empty(columns.size)
        columns.each(
            loops.linearize,
            self.pairs,
            self.gradient,
            NO_VECTOR if problem.Q is None else problem.Q.diagonal,
            problem.barrier_weights,
            x,
            self.Aty,
            FREE_COLUMN_CURVATURE * self.mu,
            *STIFFNESSES[self._stiffness.level],
            d,
        )
        self.system.factor(d, self._proximal_weights())
        gap = min(1.0, self.count * self.mu / (1 + abs(columns.dot(self.gradient, x))))
        floor = max(self._least_residual, GAP_SHARE * gap)
        residuals = rows.largest(self.primal_residual), columns.largest(self.pairs.dual_residual)
        self.accuracy = Accuracy(
            INEXACTNESS * max(residuals[0], floor), INEXACTNESS * max(residuals[1], floor)
        )

    def _proximal_weights(self) -> Floats | None:
        """The δ of a proximal term δ·‖dy‖²/2, as in the proximal method of multipliers."""
        if not self._damps_y:
            return None
        least, most = DUAL_REGULARIZATION
        return np.full(self.problem.rows.size, min(max(self.mu, least), most))

    def predictor(self) -> Direction:
        """The Newton step towards feasibility and slack·z = 0."""
        change = self._changes[0]
        self.problem.columns.each(loops.aim_at_zero, self.pairs, change[1], self._f)
        dx, dy = self.system.estimate(self._f, self.primal_residual, self.accuracy)
        return Direction(dx, dy, change, *self.space.min(loops.expand, self.pairs, dx, change))

    def centered(self, predictor: Direction, mu: float) -> Direction:
        return self._corrected(predictor, loops.aim_at_center, mu)

    def recentered(self, direction: Direction, mu: float, increase: float) -> Direction:
        """Gondzio's corrector, which aims at steps that are longer by `increase`."""
        steps = min(1.0, direction.primal + increase), min(1.0, direction.dual + increase)
        return self._corrected(
            direction, loops.aim_into_box, loops.Box(*steps, CENTERED[0] * mu, CENTERED[1] * mu)
        )

    def _corrected(self, old: Direction, aim: Callable[..., None], target: object) -> Direction:
        """`old` plus a correction, weighted for the longest steps (Colombo and Gondzio, 2008).

        Both directions remove the same residuals, so x and y may each have a weight of their own,
        unless Q brings x into the dual residual.
        """
        change = self._aim(old, aim, target)
        dx, dy = self.system.estimate(self._f, self.primal_residual, self.accuracy)
        steps = self.space.min(loops.expand_correction, self.pairs, dx, change, old.pairs)
        count = len(loops.WEIGHTS)
        for_x, for_y = _best_weights(steps[:count], steps[count:], same=bool(self.problem.Q))
        if (weight := loops.WEIGHTS[for_x]) != 1:
            self.space.combine(1 - weight, old.pairs[0], weight, change[0], out=change[0])
            self.problem.columns.combine(1 - weight, old.x, weight, dx, out=dx)
        if (weight := loops.WEIGHTS[for_y]) != 1:
            self.space.combine(1 - weight, old.pairs[1], weight, change[1], out=change[1])
            self.problem.rows.combine(1 - weight, old.y, weight, dy, out=dy)
        return Direction(dx, dy, change, steps[for_x], steps[count + for_y])

    def _aim(self, old: Direction, aim: Callable[..., None], target: object) -> Floats:
        """Set f for a new target.

        Return the array that `old` does not use, with the intercepts in it.
        """
        change = self._changes[old.pairs is self._changes[0]]
        self.problem.columns.each(aim, self.pairs, old.pairs, target, change[1], self._f)
        return change

    def refined(self, direction: Direction) -> Direction:
        """The same direction, as accurate as a step needs it. Its x and y are overwritten."""
        if self.system.surely_meets(self.primal_residual, direction.x, direction.y, self.accuracy):
            return direction
        change = self._aim(direction, loops.aim_into_box, loops.AS_BEFORE)
        backend = self.system.backend
        steps = backend.info.refinement_steps
        dx, dy = self.system.refined(
            self._f, self.primal_residual, direction.x, direction.y, self.accuracy
        )
        if backend.info.refinement_steps - steps > MOST_STEPS_IN_SINGLE:
            backend.allow_single(False)
        return Direction(dx, dy, change, *self.space.min(loops.expand, self.pairs, dx, change))

    def stiffen_if_spoilt(self, direction: Direction) -> bool:
        """Narrow the range of d if rounding has spoilt this direction, and say whether it has."""
        error = self.system.row_error
        is_spoilt = error > SPOILT * self.accuracy.rows
        if not (is_spoilt or self._stiffness.level):
            return False
        longest = self.problem.columns.largest(direction.x)
        if error <= HARMLESS * self._least_residual:
            is_spoilt = is_spoilt and self._stiffness.next_dual_residual(longest) <= error
        return self._stiffness.adapt(is_spoilt, longest, self.accuracy.columns / INEXACTNESS)

    def mu_after(self, direction: Direction) -> float:
        return max(
            0.0, self.space.sum(loops.products_after, self.pairs, *direction[2:]) / self.count
        )

    def step(self, direction: Direction) -> tuple[float, float]:
        """Move along a direction, and return the shares of it that x and y went."""
        mu = self.mu_after(direction)
        least = BLOCKING_PRODUCT * mu
        primal, dual = self.space.min(
            loops.guarded_steps, self.pairs, *direction[2:], least, MOST_KEPT
        )
        primal = min(primal, (1 - LEAST_KEPT) * direction.primal)
        dual = min(dual, (1 - LEAST_KEPT) * direction.dual)
        if self.problem.Q and mu > MOST_GROWTH * self.mu:
            share = math.sqrt(MOST_GROWTH * self.mu / mu)  # the growth is of second order
            primal *= share
            dual *= share
        x = self.problem.columns.combine(1.0, self.point.x, primal, direction.x, out=direction.x)
        y = self.problem.rows.combine(1.0, self.point.y, dual, direction.y, out=direction.y)
        self._move_to(
            x, y, self.space.sum(loops.advance, self.pairs, direction.pairs, primal, dual)
        )
        return primal, dual

    def deepen_if_shallow(self, primal_step: float, dual_step: float) -> None:
        """Start again, once, if these steps show that the cold start was too shallow."""
        second = self._second_start
        if second is None:
            return
        if second.is_needed_after(primal_step, dual_step):
            start = second.take(self.pairs)
            self._move_to(start.x, start.y, self.space.dot(self.pairs.slack, self.pairs.z))
            self._second_start = None
        elif not second.is_possible:
            self._second_start = None


def _best_weights(
    primal: tuple[float, ...], dual: tuple[float, ...], *, same: bool
) -> tuple[int, int]:
    """The numbers of the weights that give the longest steps. Of equals, the first one wins."""
    if same:
        primal = dual = tuple(map(min, primal, dual))
    return primal.index(max(primal)), dual.index(max(dual))
