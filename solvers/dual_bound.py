"""Todd and Burrell's lower bound (1986).

With Newton's direction descent + μ·centering comes a dual point y(μ). For each bound on x it has
slack·price = μ·(1 − centering rate) − descent rate, so a ratio test finds the μ for which it is feasible.
Its duality gap is the sum of those products, and grows with μ.
"""

import math

import numpy as np

from dikin.kernels.arrays import Floats
from dikin.kernels.compiler import kernel
from dikin.solvers.primal_iterate import ARTIFICIAL, Direction, PrimalIterate
from dikin.solvers.rays import line_search

FIRST_GUESS = 2.0  # times the penalty, which is most of the first objective
NEXT_GUESS = 10.0  # times a decrease that is known to be attainable
REACH = 0.95  # of the way to the boundary, at most; the potential alone can ask for steps that jam


class DualLine:
    """The dual points y(μ), from the rates of the two directions. Their gap is `base + μ·growth`."""

    def __init__(self, iterate: PrimalIterate, descent: Floats, centering: Floats) -> None:
        space, count = iterate.space, iterate.count
        self.base, self.growth = -space.total(descent), count - space.total(centering)
        low, high = space.max(_feasible_range, descent, centering)
        self.least = low if low <= -high else math.inf  # the least feasible μ
        self.attainable = space.dot(descent, descent) / (space.largest(descent) or 1.0)  # a decrease of cᵀx

    def gap(self, mu: float) -> float:
        return self.base + mu * self.growth


@kernel
def _feasible_range(first: int, end: int, descent: Floats, centering: Floats) -> tuple[float, float]:
    """The least μ ≥ 0 that leaves no price negative, and minus the greatest."""
    low, high = 0.0, math.inf
    for k in range(first, end):
        share = 1 - centering[k]
        if share > 0:
            if descent[k] > low * share:
                low = descent[k] / share
        elif descent[k] > 0:
            high = -1.0
        elif share < 0:
            high = min(high, descent[k] / share)
    return low, -high


class LowerBound:
    """The best bound z so far, kept as `gap` = cᵀx − z so that it keeps its digits.

    The papers are given a first bound. Here it is a guess, which is lowered if a step could pass it.
    """

    def __init__(self, iterate: PrimalIterate) -> None:
        self.iterate, self.gap = iterate, FIRST_GUESS * float(iterate.problem.c[ARTIFICIAL])

    def update(self, line: DualLine) -> None:
        if self.gap < line.attainable:
            self.gap = NEXT_GUESS * line.attainable
        if line.least < math.inf:
            self.gap = min(self.gap, line.gap(line.least))

    def search(self, direction: Direction, weight: float) -> float:
        """The step that minimises the potential, weight·log(cᵀx − z) − Σ log slack."""
        iterate, gap = self.iterate, np.float64(self.gap)
        slope = iterate.slope(direction)
        longest = REACH * min(iterate.longest(direction), gap / -slope if slope < 0 else math.inf)
        return line_search(iterate.space, direction.rates, lambda step: weight * slope / (gap + step * slope), longest)

    def move(self, direction: Direction, step: float) -> None:
        """Move the iterate, and the gap with it."""
        change = step * self.iterate.slope(direction)
        self.iterate.move(direction, step)
        self.gap += change + self.iterate.loosen(self.gap)
