"""Karmarkar's projective method for standard form (Todd 1987, §2), with Todd and Burrell's bounds.

Todd homogenises with a column −b, whose variable ξ also enters every upper bound. Its null space is
that of A·D, plus one vector made from P·e. So the two solves of `PrimalIterate` give the projections
of both c and g, and the dense column never reaches a factor. Mapped back from the simplex, Todd's
direction (2.8) is descent + μ·centering, where μ is the projection's entry for ξ.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from dikin.kernels.parameters import check_flag
from dikin.solvers.dual_bound import DualLine, LowerBound
from dikin.solvers.method import Context, Point
from dikin.solvers.primal_iterate import Direction, PrimalIterate
from dikin.structure.standard import StandardForm

FIXED_STEP = 1 / 3  # lowers the potential by at least 1/5 (Todd, Lemma 2.2)


@dataclass(frozen=True)
class Projective:
    """Karmarkar's projective method.

    Parameters
    ----------
    line_search : bool
        Whether a step minimises the potential. Otherwise it is the fixed step of 1/3 in the simplex.
    """

    line_search: bool = True

    def __post_init__(self) -> None:
        check_flag(self.line_search, "line_search")

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[Point]:
        iterate = PrimalIterate(problem, context)
        bound = LowerBound(iterate)
        if not self.line_search:
            context.slowness *= math.sqrt(iterate.count)
        while True:
            iterate.factor(iterate.scaling())
            descent, centering = iterate.descent(), iterate.centering()
            line = DualLine(iterate, descent.rates, centering.rates)
            bound.update(line)
            direction = descent.plus((bound.gap - line.base) / (line.growth + 1), centering)
            yield iterate.point(direction.y)
            step = bound.search(direction, iterate.count + 1) if self.line_search else _fixed_step(iterate, direction)
            bound.move(direction, step)


def _fixed_step(iterate: PrimalIterate, direction: Direction) -> float:
    """(2.9) and (2.10). In the simplex the direction is (rates, 0) less its mean."""
    total = iterate.space.total(direction.rates)
    mean = total / (iterate.count + 1)
    length = math.sqrt(max(iterate.space.dot(direction.rates, direction.rates) - mean * total, 0.0))
    return FIXED_STEP / (length - FIXED_STEP * mean) if length else 0.0
