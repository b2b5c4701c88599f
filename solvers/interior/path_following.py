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
from dikin.solvers.interior.common.line_search import line_search
from dikin.solvers.interior.common.primal_iterate import ARTIFICIAL, Direction, PrimalIterate
from dikin.structure.models.standard_form import StandardForm

NEAR, SIGMA = 1 / 2, 1 / 6  # Lemma 9.5: cutting μ by σ/√n at each full step keeps ‖X⁻¹h‖ ≤ 1/2
LONG_CUT = 0.2  # on Netlib 0.05 takes as many iterations, and loses three models
REACH = 0.9  # of the way to the boundary, at most


@dataclass(frozen=True)
class PathFollowing:
    """Newton's method on the logarithmic barrier, as its weight μ falls.

    Parameters
    ----------
    long_step : bool
        Whether μ falls fivefold whenever y is feasible, with a line search at each step. Otherwise the
        iterate is centred first, and then takes the paper's full steps as μ falls by the factor 1 − 1/(6√n).
    """

    long_step: bool = True

    def __post_init__(self) -> None:
        check_flag(self.long_step, "long_step")

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[Point]:
        iterate = PrimalIterate(problem, context)
        n = iterate.count
        mu = iterate.problem.c[ARTIFICIAL] / n
        if not self.long_step:
            context.slowness *= math.sqrt(n) / SIGMA
        while True:
            iterate.factor(iterate.scaling())
            descent, centering = iterate.descent(), iterate.centering()
            newton, gap = descent.plus(mu, centering), n * mu  # μ·h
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
    pull = iterate.slope(direction) / mu
    return line_search(
        iterate.space, direction.rates, lambda _: pull, REACH * iterate.longest(direction)
    )
