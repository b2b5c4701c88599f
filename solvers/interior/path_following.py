"""Primal path following (Gonzaga 1987; Goldfarb and Todd, Algorithm 9.4).

Newton's step for cᵀx − μ·Σ log slack is h = descent/μ + centering. Its y is dual feasible when no
slack would more than double (Lemma 9.4), and the duality gap is then about n·μ.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dikin.kernels.linalg.parameters import check_flag
from dikin.solvers.core.context import Context
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common.big_m import SLOWNESS, FeasibleMethod, count_bounds
from dikin.solvers.interior.common.line_search import line_search
from dikin.solvers.interior.common.primal_big_m import primal_iterate
from dikin.solvers.interior.common.primal_iterate import Direction, PrimalIterate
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

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[OwnPoint]:
        iterate = primal_iterate(problem, context)
        n = iterate.count
        mu = iterate.objective_size / n if context.start is None else None
        share = 0.0  # of Newton's step, that the last step went
        while True:
            iterate.factor(iterate.scaling())
            descent = iterate.descent()
            centering = iterate.centering()
            if mu is None:
                mu = _nearest_mu(iterate, descent, centering)
            newton = descent.plus(mu, centering)  # μ·h
            proximity = iterate.length(newton) / mu
            gap = n * mu
            yield iterate.point(newton.y, step=share, mu=mu, proximity=proximity)
            near = _is_dual_feasible(iterate, newton, mu) if self.long_step else proximity <= NEAR
            if near and self.long_step:
                mu *= LONG_CUT
                newton = descent.plus(mu, centering)
            is_full = near and not self.long_step
            step = 1 / mu if is_full else _damped_step(iterate, newton, mu)
            share = step * mu
            iterate.move(newton, step)
            if is_full:
                mu *= 1 - SIGMA / math.sqrt(n)
            if near:
                mu += iterate.loosen(gap) / n


def _nearest_mu(iterate: PrimalIterate, descent: Direction, centering: Direction) -> float:
    """The μ with the least ‖X⁻¹h‖.

    That is infinite at the analytic centre, so μ is at most what makes ‖X⁻¹h‖ = 1/4 there.
    """
    length = iterate.length(descent)
    if length == 0:
        return 1.0
    opposed = -iterate.space.dot(descent.rates, centering.rates) / length
    return length / max(opposed, NEAR / 2)


def _is_dual_feasible(iterate: PrimalIterate, newton: Direction, mu: float) -> bool:
    return iterate.space.largest(np.maximum(newton.rates, 0.0)) <= mu


def _damped_step(iterate: PrimalIterate, direction: Direction, mu: float) -> float:
    slope = iterate.slope(direction) / mu
    return line_search(
        iterate.space, direction.rates, lambda _: slope, STEP_FRACTION * iterate.longest(direction)
    )
