"""Primal affine scaling (Dikin 1967; Goldfarb and Todd, Algorithm 9.2)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dikin.kernels.linalg.parameters import check_flag, check_number, check_option
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.context import Context
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common.big_m import SLOWNESS, FeasibleMethod, count_bounds
from dikin.solvers.interior.common.primal_big_m import primal_iterate
from dikin.solvers.interior.common.primal_iterate import PrimalIterate
from dikin.structure.models.standard_form import StandardForm

# The weight of centering is this many times the share of the gap that comes from reduced costs of
# the wrong sign, as in the dual method.
CENTERING_GAIN = 10.0


@dataclass(frozen=True)
class PrimalAffine(FeasibleMethod):
    """Dikin's method: steepest descent, in the scaling that puts x equally far from every bound.

    Parameters
    ----------
    step_fraction : float
        The share of the way to the boundary that a step goes.
    long_step : bool
        Whether that boundary is the feasible set's. Otherwise it is the inscribed ellipsoid's, as
        in Dikin's paper.
    centering : bool
        Whether to steer towards the analytic centre for as long as reduced costs have the wrong
        sign, which is the mark of an iterate too near the boundary. False is the paper's method.
    scaling : ``"curvature"``, ``"minimum"`` or ``"harmonic"``
        The scale of a column at distances v and w from its two bounds: v·w/√(v² + w²), min(v, w) or
        v·w/(v + w). These are Todd's (5.8), (5.10a) and (5.10b).
    """

    step_fraction: float = 0.9
    long_step: bool = True
    centering: bool = True
    scaling: str = "curvature"

    def __post_init__(self) -> None:
        check_number(self.step_fraction, "step_fraction", 0.0, 1.0)
        check_flag(self.long_step, "long_step")
        check_flag(self.centering, "centering")
        check_option(self.scaling, "scaling", ("curvature", "minimum", "harmonic"))

    def slowness(self, problem: StandardForm) -> float:
        return SLOWNESS * (1.0 if self.long_step else math.sqrt(count_bounds(problem)))

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[OwnPoint]:
        iterate = primal_iterate(problem, context)
        distance = 0.0
        while True:
            d = self._scaling(iterate)
            iterate.factor(d)
            direction = iterate.descent()  # its rates are −slack·multiplier
            gap = iterate.space.total(np.abs(direction.rates))
            wrong = iterate.space.total(np.maximum(direction.rates, 0.0)) if self.centering else 0.0
            if wrong > 0:
                weight = min(gap, CENTERING_GAIN * wrong) / iterate.count
                direction = direction.plus(weight, iterate.centering())
            yield iterate.point(direction.y, step=distance)
            if self.long_step:
                step = iterate.longest(direction)
            else:
                step = _to_ellipsoid(iterate, direction.x / d)
            step *= self.step_fraction
            distance = step * iterate.length(direction)
            iterate.move(direction, step)
            iterate.loosen(gap)

    def _scaling(self, iterate: PrimalIterate) -> Floats:
        d = iterate.scaling()
        if self.scaling != "curvature":
            upper = np.flatnonzero(iterate.bounds.sign < 0)
            v = iterate.slack[upper - 1]
            w = iterate.slack[upper]
            d[iterate.bounds.column[upper]] = (
                np.minimum(v, w) if self.scaling == "minimum" else v * w / (v + w)
            )
        return d


def _to_ellipsoid(iterate: PrimalIterate, scaled: Floats) -> float:
    return 1 / (math.sqrt(iterate.problem.columns.dot(scaled, scaled)) or math.inf)
