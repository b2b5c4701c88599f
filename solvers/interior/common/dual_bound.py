"""Lower bounds on the optimum (Todd and Burrell, 1986), and the potential built on them.

Newton's direction descent + μ·centering comes with a dual point y(μ). For each bound on x, that
point has slack·multiplier = μ·(1 − centering rate) − descent rate. So a ratio test finds the μ for
which it is feasible. Its duality gap is the sum of those products, and grows with μ.
"""

import math
from dataclasses import replace

import numpy as np

from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common.big_m import FINEST
from dikin.solvers.interior.common.line_search import exact_line_search, line_search
from dikin.solvers.interior.common.primal_big_m import ARTIFICIAL, BORDER, ROOM, BigMPrimal
from dikin.solvers.interior.common.primal_iterate import Direction, PrimalIterate, plus
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.special.improved_bound import ImprovedBound, dual_value

# The first guess at the gap is this many times the objective's size, which is the big-M penalty.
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
# The dual point for the user's program is taken this far inside its feasible range, so that the
# errors of an inexact solve leave it feasible.
INSIDE = 1.01
# Checking that point takes 4% of an iteration on Netlib. So under big-M the next check waits until
# the gap is this share of what it was at the last one that passed.
NEXT_PROOF = 0.03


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
        self.products = descent, centering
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
    it. So z may not hold, and under big-M it is a bound on that program. From the user's start, the
    first feasible dual point replaces the guess. `proved` is the best bound whose dual point has
    been checked on the user's program.

    If the program is `homogenised`, its variable ξ takes a share μ of the gap (Todd's (2.11)).
    """

    def __init__(self, iterate: PrimalIterate, tolerance: float, homogenised: bool = False) -> None:
        self.iterate = iterate
        self.gap = FIRST_GUESS * iterate.objective_size
        self._from_start = not isinstance(iterate, BigMPrimal)
        self._is_guess = self._from_start
        self._homogenised = homogenised
        self.proved = -math.inf
        self._gap_at_proof = math.inf
        self._negligible = FINEST * tolerance

    def update(self, line: DualLine) -> None:
        if self.gap < line.attainable:
            self.gap = NEXT_GUESS * line.attainable
        if line.least < math.inf:
            self._narrow(line.base + line.least * (line.growth + self._homogenised))
            if self._from_start or self.gap < NEXT_PROOF * self._gap_at_proof:
                self._prove(line)

    def _narrow(self, gap: float) -> None:
        """Take the gap of a feasible dual point, unless a better one is known."""
        self.gap = gap if self._is_guess else min(self.gap, gap)
        self._is_guess = False

    def _prove(self, line: DualLine) -> None:
        """Check the best point of the line that is feasible without any bounding row."""
        iterate = self.iterate
        problem = iterate.problem
        mu = line.least
        if isinstance(iterate, BigMPrimal):
            problem = iterate.given
            mu = _least_without_bounding_row(iterate, line)
        if mu < math.inf:
            y = plus(iterate.y + line.descent.y, mu, line.centering.y)
            y = y[len(y) - problem.rows.size :]
            value = dual_value(problem, y, self._negligible)
            if value > self.proved:
                self.proved = value
                self._gap_at_proof = self.gap

    def point(self, direction: Direction, weight: float, step: float) -> OwnPoint:
        """The iterate, with its bounds and its potential, weight·log(cᵀx − z) − Σ log slack."""
        iterate = self.iterate
        logarithm = math.log(self.gap) if self.gap > 0 else -math.inf
        potential = weight * logarithm + iterate.barrier()
        point = iterate.point(direction.y, step=step, potential=potential)
        point.bound = self.proved
        point.objectives = self._bounds(iterate.objective)
        return point

    def _bounds(self, objective: float) -> dict[str, float]:
        return {"z": objective - self.gap}

    def descends(self, direction: Direction, weight: float) -> bool:
        """Whether the potential falls along a direction."""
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
        search = exact_line_search if self._from_start else line_search
        return search(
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


def _least_without_bounding_row(iterate: BigMPrimal, line: DualLine) -> float:
    """A μ for which y(μ) is feasible in the user's own dual, or infinity."""
    descent, centering = line.products
    room = iterate.slack[ROOM]
    multiplier = (1 - centering[ROOM]) / room, descent[ROOM] / room
    summed = iterate.bounds.column, iterate.bounding_row, iterate.slack
    low, high = iterate.space.max(_range_without_row, descent, centering, *summed, *multiplier)
    return min(INSIDE * low, (low - high) / 2) if low <= -high else math.inf


class ImprovedLowerBound(LowerBound):
    """Follows each update with Todd's z′, which keeps the user's upper bounds as constraints.

    z′ knows nothing of the big-M program, so the bounding row enters its costs with a multiplier.
    """

    def __init__(
        self,
        iterate: PrimalIterate,
        problem: StandardForm,
        tolerance: float,
        homogenised: bool = False,
        networks: bool = False,
    ) -> None:
        super().__init__(iterate, tolerance, homogenised)
        self._plain_gap = self.gap
        self._costs = problem.c.copy()
        self._misses = 0
        self._wait = 0
        self._improved = ImprovedBound(
            replace(problem, c=self._costs), FINEST * tolerance, networks
        )

    def update(self, line: DualLine) -> None:
        super().update(line)
        self._plain_gap = self.gap
        self._wait -= 1
        if self._wait < 0 and line.growth > 0:
            self._improve(line)
            self._misses = 0 if self.gap < WORTHWHILE * self._plain_gap else self._misses + 1
            self._wait = min(self._misses - 1, LONGEST_WAIT)

    def _bounds(self, objective: float) -> dict[str, float]:
        # A guess that z′ has replaced may have been too high.
        return {"z": objective - max(self._plain_gap, self.gap), "z_improved": objective - self.gap}

    def _improve(self, line: DualLine) -> None:
        iterate = self.iterate
        problem = iterate.problem
        y = iterate.y + line.descent.y + (self.gap - line.base) / line.growth * line.centering.y
        y_g = line.centering.y / line.growth
        objective = iterate.objective
        room_multiplier = 0.0
        if isinstance(iterate, BigMPrimal):
            room_multiplier = max(-y[0], 0.0)
            objective += room_multiplier * problem.b[0]
            self._costs[:] = plus(problem.c, room_multiplier, iterate.bounding_row)[BORDER:]
            y = y[1:]
            y_g = y_g[1:]
        if not self.gap > RESOLVED * abs(objective):
            return
        z = objective - self.gap
        found = self._improved.along(y + z * y_g, y_g, z, objective)
        if found and room_multiplier == 0:
            self.proved = max(self.proved, found.value)
        if found and self._suits_artificial_column(found.y):
            self._narrow(max(objective - found.value, line.attainable))

    def _suits_artificial_column(self, y: Floats) -> bool:
        iterate = self.iterate
        if not isinstance(iterate, BigMPrimal):
            return True
        return bool(iterate.given.rows.dot(iterate.artificial, y) <= iterate.problem.c[ARTIFICIAL])


@kernel
def _feasible_range(
    first: int, end: int, descent: Floats, centering: Floats
) -> tuple[float, float]:
    """The least μ ≥ 0 that leaves no multiplier negative, and minus the greatest."""
    low = 0.0
    high = math.inf
    for k in range(first, end):
        low, high = _narrowed(low, high, 1 - centering[k], descent[k])
    return low, -high


@kernel
def _range_without_row(
    first: int,
    end: int,
    descent: Floats,
    centering: Floats,
    column: Indices,
    bounding_row: Floats,
    slack: Floats,
    growth: float,
    offset: float,
) -> tuple[float, float]:
    """The same, once the bounding row's multiplier μ·growth − offset is taken from each column."""
    low = 0.0
    high = math.inf
    for k in range(max(first, BORDER), end):
        weight = bounding_row[column[k]] * slack[k]
        share = 1 - centering[k] - weight * growth
        low, high = _narrowed(low, high, share, descent[k] - weight * offset)
    return low, -high


@inner(inline=True)
def _narrowed(low: float, high: float, share: float, needed: float) -> tuple[float, float]:
    """The part of a range of μ in which μ·share ≥ needed."""
    if share > 0:
        if needed > low * share:
            low = needed / share
    elif needed > 0:
        high = -1.0
    elif share < 0:
        high = min(high, needed / share)
    return low, high
