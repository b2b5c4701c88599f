"""Venkaiah's method from angular projections ("Deriving Karmarkar's LP algorithm", §5 and §5.1).

It is affine scaling with one more row, e, under A·D. That row takes the centering direction P·e out
of the null space, so a projection with it is one without, plus the multiple of P·e that makes its
rates sum to zero.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dikin.kernels.linalg.parameters import check_count, check_number
from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.runtime.deadline import checkpoint
from dikin.solvers.core.context import Context
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common.big_m import FeasibleMethod
from dikin.solvers.interior.common.line_search import longest_step
from dikin.solvers.interior.common.primal_big_m import primal_iterate
from dikin.solvers.interior.common.primal_iterate import Direction, PrimalIterate
from dikin.structure.models.standard_form import StandardForm

# An entry of a projector below this counts as zero. The largest is at most one.
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Angular(FeasibleMethod):
    """Affine scaling within the simplex Σ slack/slack₀ = n about each iterate.

    Parameters
    ----------
    step_fraction : float
        The paper's ε: the share of the way to the boundary that a step goes.
    stall : float
        The extra row is dropped from a step that would gain less with it than this share of the
        gain without. Zero never drops it, as in the paper, and ends where it leaves no direction.
    inner_steps : int
        The most steps of §5, along angular projections, that follow each step of §5.1. They need
        the projector's diagonal, at the cost of one solve for each bound in every iteration.
    """

    step_fraction: float = 0.9
    stall: float = 0.1
    inner_steps: int = 0

    def __post_init__(self) -> None:
        check_number(self.step_fraction, "step_fraction", 0.0, 1.0)
        check_number(self.stall, "stall", 0.0, 1.0, closed=True)
        check_count(self.inner_steps, "inner_steps")

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[OwnPoint]:
        iterate = primal_iterate(problem, context)
        if self.inner_steps and _is_spread(iterate.space):
            raise ValueError("inner_steps needs the whole program in one process")
        distance = 0.0
        while True:
            iterate.factor(iterate.scaling())
            descent = iterate.descent()
            simplex = _Simplex(iterate)
            direction = simplex.within(descent)
            stalled = self._stalls(iterate, direction, descent)
            if stalled:
                direction = descent
            yield iterate.point(direction.y, step=distance)
            if stalled and self.stall == 0:
                return
            step = self.step_fraction * iterate.longest(direction)
            if self.inner_steps and not stalled:
                direction = self._inner_steps(simplex, direction, step)
            distance = step * iterate.length(direction)
            iterate.move(direction, step)
            iterate.loosen(iterate.space.total(np.abs(descent.rates)))

    def _stalls(self, iterate: PrimalIterate, direction: Direction, descent: Direction) -> bool:
        """Whether the extra row leaves too little of the descent direction."""
        largest = iterate.space.largest
        if largest(direction.rates) <= NEGLIGIBLE * largest(descent.rates):
            return True
        return _gain(iterate, direction) < self.stall * _gain(iterate, descent)

    def _inner_steps(self, simplex: "_Simplex", first: Direction, step: float) -> Direction:
        """Steps 5 to 9 of §5, for as long as they descend.

        The whole way is `step` times the result.
        """
        iterate = simplex.iterate
        diagonal = simplex.diagonal()
        whole = first
        for _ in range(self.inner_steps):
            reached = 1 + step * whole.rates
            angles = np.divide(
                1 - reached, diagonal, out=np.zeros_like(diagonal), where=diagonal > NEGLIGIBLE
            )
            turned = first.plus(1.0, simplex.against(angles * first.rates))  # Q·P·D·c, downhill
            if not iterate.slope(turned) < 0:
                break
            longest = longest_step(iterate.space, turned.rates / reached)
            whole = whole.plus(self.step_fraction * longest / step, turned)
        return whole


class _Simplex:
    """Projections onto the null space of A·D with the row e."""

    def __init__(self, iterate: PrimalIterate) -> None:
        self.iterate = iterate
        self.centering = iterate.centering()
        # This is ‖P·e‖², which is zero if e is in the row space already.
        self.weight = iterate.space.total(self.centering.rates)

    def within(self, direction: Direction) -> Direction:
        if self.weight <= NEGLIGIBLE:
            return direction
        return direction.plus(
            -self.iterate.space.total(direction.rates) / self.weight, self.centering
        )

    def against(self, v: Floats) -> Direction:
        """The direction whose rates are −P·v."""
        iterate = self.iterate
        bounds = self.iterate.bounds
        gradient = np.bincount(bounds.column, bounds.sign * v / iterate.slack, len(iterate.x))
        return self.within(
            iterate.projected(np.asarray(gradient, np.float64), iterate.space.largest(v))
        )

    def diagonal(self) -> Floats:
        diagonal = np.empty(self.iterate.count)
        for k in range(len(diagonal)):
            checkpoint()
            diagonal[k] = -self.against(np.eye(1, len(diagonal), k)[0]).rates[k]
        return diagonal


def _is_spread(space: Space) -> bool:
    """Whether any process lacks entries. All processes get the same answer."""
    return bool(space.min(_constant, float(space.size)) < space.dimension)


@kernel
def _constant(first: int, end: int, value: float) -> float:
    return value


def _gain(iterate: PrimalIterate, direction: Direction) -> float:
    return -iterate.slope(direction) * iterate.longest(direction)
