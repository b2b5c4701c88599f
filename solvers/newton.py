"""A primal-dual iterate: its start, Newton's equations there, and the step to the next."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.arrays import Floats
from dikin.kernels.system import Accuracy
from dikin.solvers import complementarity as loops
from dikin.solvers.method import Context, Point
from dikin.structure.standard import StandardForm

# Gondzio's box is the usual one. The others were varied on Netlib, where only PROXIMITY decides what is solved.
CENTERED = (0.1, 10.0)  # Gondzio's box for slack·price, as multiples of the target μ
AMBITION = 0.3  # a corrector aims at steps this much longer
BLOCKING_PRODUCT = 0.1  # of μ: what the pair that stops a step is left with
LEAST_KEPT, MOST_KEPT = 1e-6, 0.1  # the share of the way to the boundary that a step leaves
PROXIMITY = 1e-13  # curvature added to every column; it stops x drifting along an unbounded optimal face
FREE_CURVATURE = 0.03  # a free column is treated as if it had a bound several times its own size away
INEXACTNESS = 0.02  # of the residuals, or else of the tolerance: the error allowed in a direction


class Direction(NamedTuple):
    target: Floats  # for slack·price
    x: Floats
    y: Floats
    pairs: Floats
    primal: float  # steps to the boundary, up to one
    dual: float


class Newton:
    """The iterate is `point`, with the slacks and prices of its bounds as the two rows of `pairs`."""

    def __init__(self, problem: StandardForm, context: Context) -> None:
        self.problem, self.tolerance = problem, context.tolerance
        self.system, rough = context.least_squares()
        self.bounds, self.space = loops.bounds_of(problem)
        columns, self.weight = problem.emphasis
        self.heavy = int(np.searchsorted(self.bounds.column, columns)) if columns else 0  # pairs that aim at weight·μ
        self.count = max(self.space.dimension + self.heavy * (self.weight - 1), 1.0)
        self.free = np.flatnonzero(problem.lower == -np.inf)
        self.misfit = np.empty(self.space.size)
        self._start(rough)

    def _move_to(self, x: Floats, y: Floats) -> None:
        self.activity, self.prices = self.problem.matvec(x), self.problem.rmatvec(y)
        self.point = Point(x, y, self.activity, self.prices)

    def _start(self, rough: Accuracy) -> None:
        """Mehrotra's start: the least-squares x and y, with slacks and prices shifted well inside."""
        problem, system, space, (column, sign, bound) = self.problem, self.system, self.space, self.bounds
        x, _ = system.solve_augmented(None, problem.b, rough)
        reduced, y = system.solve_augmented(problem.c, np.zeros(problem.rows.size), rough)
        slack, price = self.pairs = np.stack([sign * (x[column] - bound), -sign * reduced[column]])
        price[np.isfinite(problem.upper)[column]] *= 0.5
        for side in self.pairs:
            side += max(1.5 * space.largest(np.minimum(side, 0.0)), 1e-3)
        products = space.dot(slack, price)
        shifts = [0.5 * products / (space.total(side) or 1.0) for side in (price, slack)]
        self.pairs += np.array(shifts)[:, None]
        price[: self.heavy] *= self.weight
        x[column[sign > 0]] = slack[sign > 0]
        self._move_to(x, y)

    def linearize(self) -> float:
        """Factor Newton's equations at the iterate. Returns μ, the mean of slack·price."""
        problem, x = self.problem, self.point.x
        self.primal_residual, self.dual_residual = problem.b - self.activity, problem.c - self.prices
        curvature = np.zeros(len(x))
        products = self.space.sum(
            loops.linearize, self.bounds, x, self.pairs, self.misfit, self.dual_residual, curvature
        )
        mu = max(products / self.count, 1e-100)
        curvature[self.free] = FREE_CURVATURE * mu / (1 + x[self.free] ** 2)
        curvature += PROXIMITY
        self.system.factor(1 / np.sqrt(curvature))
        self.accuracy = Accuracy(
            INEXACTNESS * max(problem.rows.largest(self.primal_residual), self.tolerance / 10),
            INEXACTNESS * max(problem.columns.largest(self.dual_residual), self.tolerance / 10),
        )
        return mu

    def direction(self, target: Floats) -> Direction:
        """The Newton step towards feasibility and slack·price = target."""
        f = self.dual_residual.copy()
        self.space.sum(loops.reduce_to_columns, self.bounds, self.pairs, self.misfit, target, f)
        dx, dy = self.system.solve_augmented(f, self.primal_residual, self.accuracy)
        change = np.empty_like(self.pairs)
        steps = self.space.min(loops.expand_to_pairs, self.bounds, self.pairs, self.misfit, target, dx, change)
        return Direction(target, dx, dy, change, *steps)

    def mu_after(self, direction: Direction) -> float:
        return max(0.0, self.space.sum(loops.products_after, self.pairs, *direction[3:]) / self.count)

    def centered(self, predictor: Direction, mu: float) -> Floats:
        """Mehrotra's target: μ, less the predictor's second-order term."""
        target: Floats = mu - predictor.pairs[0] * predictor.pairs[1]
        if self.heavy:
            target[: self.heavy] += (self.weight - 1) * mu
        return target

    def recentered(self, direction: Direction, mu: float) -> Floats:
        target = np.empty(self.space.size)
        primal, dual = (min(1.0, step + AMBITION) for step in (direction.primal, direction.dual))
        low, high = CENTERED[0] * mu, CENTERED[1] * mu
        loops.recenter(self.pairs, direction.pairs, primal, dual, low, high, direction.target, target)
        if self.heavy:
            low, high, head = self.weight * low, self.weight * high, target[: self.heavy]
            loops.recenter(self.pairs, direction.pairs, primal, dual, low, high, direction.target, head)
        return target

    def step(self, direction: Direction) -> None:
        least = BLOCKING_PRODUCT * self.mu_after(direction)
        primal, dual = self.space.min(loops.guarded_steps, self.pairs, *direction[3:], least, MOST_KEPT)
        primal, dual = (min(primal, (1 - LEAST_KEPT) * direction.primal), min(dual, (1 - LEAST_KEPT) * direction.dual))
        loops.advance(self.pairs, direction.pairs, primal, dual)
        self._move_to(self.point.x + primal * direction.x, self.point.y + dual * direction.y)
