"""Dual affine scaling (Adler, Karmarkar, Resende and Veiga, 1989)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from dikin.kernels.linalg.parameters import check_flag, check_number
from dikin.solvers.core.context import Context
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common.big_m import FeasibleMethod
from dikin.solvers.interior.common.dual_big_m import dual_iterate
from dikin.solvers.interior.common.line_search import longest_step
from dikin.structure.models.standard_form import StandardForm

# The weight of centering is this many times the share of the gap that comes from violated bounds.
# On Netlib, 3 does as well.
CENTERING_GAIN = 10.0


@dataclass(frozen=True)
class DualAffine(FeasibleMethod):
    """Dual affine scaling.

    y is feasible throughout. x satisfies the rows, and its bounds only near the optimum.

    Parameters
    ----------
    step_fraction : float
        The share of the way to the boundary that a step goes.
    centering : bool
        Whether to steer towards the analytic centre for as long as x violates its bounds, which is
        the sign of an iterate too near the boundary. False is the paper's method.
    inexactness : float
        The error allowed in A·x = b, over the mean of slack·multiplier. An iterative linear solver
        stops there.
    """

    step_fraction: float = 0.9
    centering: bool = True
    inexactness: float = 0.1
    starts_from: ClassVar[tuple[str, ...]] = ("y",)

    def __post_init__(self) -> None:
        check_number(self.step_fraction, "step_fraction", 0.0, 1.0)
        check_flag(self.centering, "centering")
        check_number(self.inexactness, "inexactness", 0.0, 1.0, closed=True)

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[OwnPoint]:
        iterate = dual_iterate(problem, context)
        centering = 0.0
        distance = 0.0
        while True:
            ascent = iterate.ascent(centering, self.inexactness)
            yield iterate.point(step=distance)
            step = self.step_fraction * longest_step(iterate.space, ascent.rates)
            if centering:
                step = min(step, 1 / centering)  # past Newton's step, the iterates can cycle
            distance = step * math.sqrt(iterate.space.dot(ascent.rates, ascent.rates))
            iterate.move(ascent, step)
            if self.centering:
                centering = min(1.0, CENTERING_GAIN * ascent.outside)
