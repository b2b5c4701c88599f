"""Primal path following (Gonzaga 1987; Goldfarb and Todd, Algorithm 9.4).

Newton's step for cᵀx − μ·Σ log slack is h = descent/μ + centering. Its y is dual feasible when no
slack would more than double (Lemma 9.4), and the duality gap is then about n·μ.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dikin.kernels.linalg.parameters import check_flag
from dikin.solvers.core.method import Context, Point
from dikin.solvers.interior.common.big_m import SLOWNESS, FeasibleMethod, count_bounds
from dikin.solvers.interior.common.line_search import line_search
from dikin.solvers.interior.common.primal_iterate import ARTIFICIAL, Direction, PrimalIterate
from dikin.structure.models.standard_form import StandardForm

# By Lemma 9.5, cutting μ by the share σ/√n at each full step keeps ‖X⁻¹h‖ ≤ 1/2.
NEAR = 1 / 2
SIGMA = 1 / 6
# A long step multiplies μ by this. On Netlib 0.05 takes as many iterations, and loses three models.
LONG_CUT = 0.2
# A step goes at most this share of the way to the boundary.
STEP_FRACTION = 0.9


@dataclass(frozen=True)
class PathFollowing(FeasibleMethod):
    """Newton's method on the logarithmic barrier, as its weight μ falls.

    Parameters
    ----------
    long_step : bool
        Whether μ falls fivefold whenever y is feasible, with a line search at each step. Otherwise
        the iterate is centred first, and then takes the paper's full steps as μ falls by the factor
        1 − 1/(6√n).
    """

    long_step: bool = True

    def __post_init__(self) -> None:
        check_flag(self.long_step, "long_step")

    def slowness(self, problem: StandardForm) -> float:
        return SLOWNESS * (1.0 if self.long_step else math.sqrt(count_bounds(problem)) / SIGMA)

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[Point]:
        iterate = PrimalIterate(problem, context)
        n = iterate.count
        mu = iterate.problem.c[ARTIFICIAL] / n
        while True:
            iterate.factor(iterate.scaling())
            descent = iterate.descent()
            centering = iterate.centering()
            # μ·h.
            newton = descent.plus(mu, centering)
            gap = n * mu
            yield iterate.point(newton.y)
            near = self._is_near(iterate, newton, mu)
            if not near:
                iterate.move(newton, _damped_step(iterate, newton, mu))
            elif self.long_step:
                mu *= LONG_CUT
                newton = descent.plus(mu, centering)
                iterate.move(newton, _damped_step(iterate, newton, mu))
            else:
                iterate.move(newton, 1 / mu)
                mu *= 1 - SIGMA / math.sqrt(n)
            if near:
                mu += iterate.loosen(gap) / n

    def _is_near(self, iterate: PrimalIterate, newton: Direction, mu: float) -> bool:
        if self.long_step:
            return iterate.space.largest(np.maximum(newton.rates, 0.0)) <= mu
        return math.sqrt(iterate.space.dot(newton.rates, newton.rates)) <= NEAR * mu


def _damped_step(iterate: PrimalIterate, direction: Direction, mu: float) -> float:
    slope = iterate.slope(direction) / mu
    return line_search(
        iterate.space, direction.rates, lambda _: slope, STEP_FRACTION * iterate.longest(direction)
    )
