"""Mehrotra's predictor-corrector method (1992), with Gondzio's centrality correctors (1996), each weighted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from dikin.kernels.backends.system import System
from dikin.kernels.linalg.parameters import check_count
from dikin.solvers.core.method import Context, Point
from dikin.solvers.interior.common.newton import Newton
from dikin.structure.models.standard_form import StandardForm

CENTERING_POWER = 4  # Mehrotra has 3; with weighted correctors 4 saves 1 to 3% of the iterations
LONG_ENOUGH = 0.9  # steps that no corrector is spent on
LEAST_GAIN = 0.02  # in the sum of the two steps, for another corrector to be tried
FEWEST_CORRECTORS, MOST_CORRECTORS = 2, 6


@dataclass(frozen=True)
class PrimalDual:
    """The primal-dual predictor-corrector method, from an infeasible start.

    Parameters
    ----------
    correctors : int, optional
        The most centrality correctors in an iteration. By default, as many as the cost of a
        factorisation against that of a solve justifies.
    """

    correctors: int | None = None
    warm_starts = True

    def __post_init__(self) -> None:
        check_count(self.correctors, "correctors", optional=True)

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[Point]:
        newton = Newton(problem, context)
        correctors = (
            _affordable_correctors(newton.system) if self.correctors is None else self.correctors
        )
        while True:
            yield newton.point
            newton.linearize()
            predictor = newton.predictor()
            mu = newton.mu * min(1.0, newton.mu_after(predictor) / newton.mu) ** CENTERING_POWER
            direction = newton.centered(predictor, mu)
            for _ in range(correctors):
                if min(direction.primal, direction.dual) > LONG_ENOUGH:
                    break
                corrected = newton.recentered(direction, mu)
                gain = corrected.primal + corrected.dual - direction.primal - direction.dual
                if gain > 0:
                    direction = corrected
                if gain < LEAST_GAIN:
                    break
            newton.step(newton.refined(direction))


def _affordable_correctors(system: System) -> int:
    """One more for each doubling of a factorisation's cost over a direction's: in flops, so that runs repeat."""
    info = system.backend.info
    direction = 40.0 * info.nonzeros + 600.0 * system.A.columns.dimension + 200.0 * info.order
    return min(
        MOST_CORRECTORS, FEWEST_CORRECTORS + int(math.log2(1 + info.flops / (1 + direction)))
    )
