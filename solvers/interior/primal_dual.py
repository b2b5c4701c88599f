"""Mehrotra's predictor-corrector method (1992), with Gondzio's centrality correctors (1996).

Each corrector is weighted.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from dikin.kernels.backends.system import System
from dikin.kernels.linalg.parameters import check_count
from dikin.solvers.core.context import Context
from dikin.solvers.core.method import IterativeMethod
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common.newton import Direction, Newton
from dikin.structure.models.standard_form import StandardForm

# Mehrotra has 3. With weighted correctors, 5 takes the fewest iterations on Netlib.
CENTERING_POWER = 5
# On the Maros–Mészáros problems his own value does better.
QUADRATIC_CENTERING_POWER = 3
# No corrector is spent on steps that are longer than this.
LONG_ENOUGH = 0.9
# A corrector aims at steps that are longer by the first of these.
# Where the factor is dear, one that fails is followed by others that aim at the second.
STEP_INCREASES: tuple[float, ...] = (0.5, 0.15)
# A corrector has failed unless it adds this much to the sum of the two steps.
LEAST_GAIN = 0.02
FEWEST_CORRECTORS = 2
MOST_CORRECTORS = 10
# The factor counts as dear if it affords this many.
MANY_CORRECTORS = 4

# A direction takes as long as this many flops of a factorisation.
FLOPS_PER_NONZERO = 40.0  # for each entry of L, in the two triangular solves
FLOPS_PER_COLUMN = 600.0  # for each column, in the products with A and the passes over the pairs
FLOPS_PER_ROW = 200.0  # for each row of the factor


@dataclass(frozen=True)
class PrimalDual(IterativeMethod):
    """The primal-dual predictor-corrector method, from an infeasible start.

    Parameters
    ----------
    correctors : int, optional
        The most centrality correctors in an iteration. By default, as many as the cost of a
        factorisation against that of a solve justifies.
    """

    correctors: int | None = None
    warm_starts: ClassVar[bool] = True
    is_default: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True
    starts_from: ClassVar[tuple[str, ...]] = ("xy",)

    def __post_init__(self) -> None:
        check_count(self.correctors, "correctors", optional=True)

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[OwnPoint]:
        newton = Newton(problem, context)
        correctors = self.correctors
        if correctors is None:
            correctors = _affordable_correctors(newton.system)
        while True:
            yield newton.point
            direction, accepted = _direction(newton, correctors)
            while newton.stiffen_if_spoilt(direction):
                direction, accepted = _direction(newton, correctors)
            primal, dual = newton.step(direction)
            newton.deepen_if_shallow(primal, dual)
            details = {"step": primal, "dual_step": dual, "mu": newton.mu, "correctors": accepted}
            newton.point.details = details


def _direction(newton: Newton, correctors: int) -> tuple[Direction, int]:
    """The predictor-corrector direction, and how many centrality correctors it holds."""
    newton.linearize()
    direction = newton.predictor()
    power = QUADRATIC_CENTERING_POWER if newton.problem.Q else CENTERING_POWER
    mu = newton.mu * min(1.0, newton.mu_after(direction) / newton.mu) ** power
    direction = newton.centered(direction, mu)
    accepted = 0
    increases = STEP_INCREASES if correctors >= MANY_CORRECTORS else STEP_INCREASES[:1]
    for _ in range(correctors):
        if not increases or min(direction.primal, direction.dual) > LONG_ENOUGH:
            break
        corrected = newton.recentered(direction, mu, increases[0])
        gain = corrected.primal + corrected.dual - direction.primal - direction.dual
        if gain > 0:
            direction = corrected
            accepted += 1
        del corrected  # a rejected one would hold its memory through the refinement
        if gain < LEAST_GAIN:
            increases = increases[1:]
    return newton.refined(direction), accepted


def _affordable_correctors(system: System) -> int:
    """Allow more correctors for each doubling of a factorisation's cost over a direction's.

    Each doubling gives one, or two where the factor is dear.
    The costs are counted and not timed, so that runs repeat.
    """
    info = system.backend.info
    direction = (
        FLOPS_PER_NONZERO * info.nonzeros
        + FLOPS_PER_COLUMN * system.A.columns.dimension
        + FLOPS_PER_ROW * info.order
    )
    doublings = int(math.log2(1 + info.flops / (1 + direction)))
    correctors = FEWEST_CORRECTORS + doublings
    if correctors >= MANY_CORRECTORS:
        correctors += doublings
    return min(MOST_CORRECTORS, correctors)
