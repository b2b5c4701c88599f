"""Affine potential reduction (Gonzaga 1988 and Ye 1988; Goldfarb and Todd §9.5)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from dikin.kernels.linalg.parameters import check_flag
from dikin.solvers.core.context import Context
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common.big_m import SLOWNESS, FeasibleMethod, count_bounds
from dikin.solvers.interior.common.dual_bound import DualLine, LowerBound
from dikin.solvers.interior.common.primal_big_m import primal_iterate
from dikin.structure.models.standard_form import StandardForm

# This is q/n for long steps. On Netlib 5 saves three iterations in the median but loses two models.
LONG_WEIGHT = 2.0


@dataclass(frozen=True)
class PotentialReduction(FeasibleMethod):
    """Steepest descent in Dikin's scaling, with a line search, on q·log(cᵀx − z) − Σ log slack.

    Parameters
    ----------
    long_step : bool
        Whether q is 2n, for n bounds. Otherwise it is the papers' n + √n.
    """

    long_step: bool = True

    def __post_init__(self) -> None:
        check_flag(self.long_step, "long_step")

    def slowness(self, problem: StandardForm) -> float:
        n = count_bounds(problem)
        return SLOWNESS * max(1.0, n / (self._weight(n) - n))

    def _weight(self, n: int) -> float:
        return LONG_WEIGHT * n if self.long_step else n + math.sqrt(n)

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[OwnPoint]:
        iterate = primal_iterate(problem, context)
        bound = LowerBound(iterate, context.tolerance)
        n = iterate.count
        q = self._weight(n)
        distance = 0.0
        while True:
            iterate.factor(iterate.scaling())
            line = DualLine(iterate)
            bound.update(line)
            direction = line.direction(bound.gap / q)
            yield bound.point(direction, q, distance)
            step = bound.search(direction, q)
            distance = step * iterate.length(direction)
            bound.move(direction, step)
