"""Lower bounds on the big-M program (Todd and Burrell, 1986), and the potential built on them.

Newton's direction descent + μ·centering comes with a dual point y(μ). For each bound on x, that
point has slack·multiplier = μ·(1 − centering rate) − descent rate. So a ratio test finds the μ for
which it is feasible. Its duality gap is the sum of those products, and grows with μ.
"""

import math
from dataclasses import replace

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel
from dikin.solvers.interior.common.big_m import FINEST
from dikin.solvers.interior.common.line_search import line_search
from dikin.solvers.interior.common.primal_iterate import (
    ARTIFICIAL,
    BORDER,
    Direction,
    PrimalIterate,
)
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.special.improved_bound import ImprovedBound

# The first guess at the gap is this many times the penalty, which is most of the first objective.
FIRST_GUESS = 2.0
# A guess that proves too small becomes this many times a decrease that is known to be attainable.
NEXT_GUESS = 10.0
# A step goes at most this share of the way to the boundary. On Netlib 0.99 is no faster, and 0.8
# is slower.
STEP_FRACTION = 0.95
# z′ can cost as much as the rest of an iteration. While it leaves more than this share of the gap
# it is tried ever more rarely, which on Netlib costs about one iteration a model.
WORTHWHILE = 0.9
# At most this many iterations pass between two such tries.
LONGEST_WAIT = 4
# A gap below this share of the objective is a difference of two values with few digits left.
RESOLVED = 1e-10


class DualLine:
    """The dual points y(μ), whose gap is `base + μ·growth`.

    If the directions were found in a lagging scaling, `lag` has each bound's true d² over the one
    used.
    """

    def __init__(self, iterate: PrimalIterate, lag: Floats | None = None) -> None:
        self.descent = iterate.descent()
        self.centering = iterate.centering()
        space = iterate.space
        rates = (self.descent.rates, self.centering.rates)
        descent, centering = rates if lag is None else (lag * side for side in rates)
        self.base = -space.total(descent)
        self.growth = iterate.count - space.total(centering)
        low, high = space.max(_feasible_range, descent, centering)
        self.least = low if low <= -high else math.inf  # the least feasible μ
        # A step along the descent direction is certain to lower cᵀx by this much.
        self.attainable = space.dot(descent, rates[0]) / (space.largest(rates[0]) or 1.0)

    def direction(self, mu: float) -> Direction:
        """Its `y` leads to y(μ)."""
        return self.descent.plus(mu, self.centering)


class LowerBound:
    """The best bound z so far, kept as `gap` = cᵀx − z so that it keeps its digits.

    The papers are given a first bound. Here it is a guess, which is lowered if a step could pass
    it.
    """

    def __init__(self, iterate: PrimalIterate) -> None:
        self.iterate = iterate
        self.gap = FIRST_GUESS * float(iterate.problem.c[ARTIFICIAL])

    def update(self, line: DualLine) -> None:
        if self.gap < line.attainable:
            self.gap = NEXT_GUESS * line.attainable
        if line.least < math.inf:
            self.gap = min(self.gap, line.base + line.least * line.growth)

    def descends(self, direction: Direction, weight: float) -> bool:
        """Whether the potential, weight·log(cᵀx − z) − Σ log slack, falls along a direction."""
        return weight * self.iterate.slope(direction) < self.gap * self.iterate.space.total(
            direction.rates
        )

    def search(self, direction: Direction, weight: float) -> float:
        """The step that minimises the potential."""
        iterate = self.iterate
        gap = np.float64(self.gap)
        slope = iterate.slope(direction)
        longest = STEP_FRACTION * min(
            iterate.longest(direction), gap / -slope if slope < 0 else math.inf
        )
        return line_search(
            iterate.space,
            direction.rates,
            lambda step: weight * slope / (gap + step * slope),
            longest,
        )

    def move(self, direction: Direction, step: float) -> None:
        """Move the iterate, and the gap with it."""
        change = step * self.iterate.slope(direction)
        self.iterate.move(direction, step)
        self.gap += change + self.iterate.loosen(self.gap)


class ImprovedLowerBound(LowerBound):
    """Follows each update with Todd's z′, which keeps the user's upper bounds as constraints.

    z′ knows nothing of the big-M program, so the bounding row enters its costs with a multiplier.
    """

    def __init__(
        self,
        iterate: PrimalIterate,
        problem: StandardForm,
        tolerance: float,
        networks: bool = False,
    ) -> None:
        super().__init__(iterate)
        self._costs = problem.c.copy()
        self._misses = 0
        self._wait = 0
        self._improved = ImprovedBound(
            replace(problem, c=self._costs), FINEST * tolerance, networks
        )

    def update(self, line: DualLine) -> None:
        super().update(line)
        self._wait -= 1
        if self._wait < 0 and line.growth > 0:
            plain = self.gap
            self._improve(line)
            self._misses = 0 if self.gap < WORTHWHILE * plain else self._misses + 1
            self._wait = min(self._misses - 1, LONGEST_WAIT)

    def _improve(self, line: DualLine) -> None:
        iterate = self.iterate
        problem = self.iterate.problem
        y = iterate.y + line.descent.y + (self.gap - line.base) / line.growth * line.centering.y
        room_multiplier = max(-y[0], 0.0)
        objective = problem.columns.dot(problem.c, iterate.x) + room_multiplier * problem.b[0]
        if self.gap > RESOLVED * abs(objective):
            self._costs[:] = (problem.c + room_multiplier * iterate.bounding_row)[BORDER:]
            z = objective - self.gap
            y_g = line.centering.y[1:] / line.growth
            found = self._improved.along(y[1:] + z * y_g, y_g, z, objective)
            if (
                found
                and self._improved.problem.rows.dot(iterate.artificial, found.y)
                <= problem.c[ARTIFICIAL]
            ):
                self.gap = min(self.gap, max(objective - found.value, line.attainable))


@kernel
def _feasible_range(
    first: int, end: int, descent: Floats, centering: Floats
) -> tuple[float, float]:
    """The least μ ≥ 0 that leaves no multiplier negative, and minus the greatest."""
    low = 0.0
    high = math.inf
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
