"""Karmarkar's projective method for standard form (Todd 1987, §2), with Todd and Burrell's bounds.

Todd homogenises with a column −b, whose variable ξ also enters every upper bound. Its null space is
that of A·D, plus one vector made from P·e. So the two solves of `PrimalIterate` give the
projections of both c and g, and the dense column never reaches a factor. Mapped back from the
simplex, Todd's direction (2.8) is descent + μ·centering, where μ is the projection's entry for ξ.

A fractional program is homogeneous already, and from the user's start it gets no ξ.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.parameters import check_flag, check_number, check_option
from dikin.solvers.core.context import Context, LinearAlgebra
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common.big_m import SLOWNESS, FeasibleMethod, count_bounds
from dikin.solvers.interior.common.dual_bound import DualLine, ImprovedLowerBound, LowerBound
from dikin.solvers.interior.common.primal_big_m import primal_iterate
from dikin.solvers.interior.common.primal_iterate import Direction, PrimalIterate
from dikin.structure.models.standard_form import StandardForm

FIXED_STEP = 1 / 3  # lowers the potential by at least 1/5 (Todd, Lemma 2.2)


@dataclass(frozen=True)
class Projective(FeasibleMethod):
    """Karmarkar's projective method.

    With the ``rank-one`` linear solver it follows the lazy scaling.

    Parameters
    ----------
    line_search : bool
        Whether a step minimises the potential. Otherwise it is the fixed step of 1/3 in the
        simplex.
    improved_bound : bool
        Whether to raise each lower bound to Todd's z′, from simple, generalised and variable upper
        bounds.
    free_scale : float, optional
        The scale of free columns in the direction; Martínez's is 1. Bounds are valid only if free
        columns are unpenalised, so this takes a second factorisation. By default that one
        projection serves for both.
    projection : str
        ``"range-space"`` projects by the linear solver. ``"null-space"`` uses none: it solves
        Goldfarb and Todd's (9.36) by conjugate gradients, on the LU factors of a basis.
    network_bound : bool
        Whether z′ keeps network rows as constraints too (Todd, §5.4), at a minimum-cost flow for
        each trial.
    """

    line_search: bool = True
    improved_bound: bool = True
    free_scale: float | None = None
    projection: str = "range-space"
    network_bound: bool = False

    def __post_init__(self) -> None:
        check_flag(self.line_search, "line_search")
        check_flag(self.improved_bound, "improved_bound")
        check_number(self.free_scale, "free_scale", optional=True)
        check_option(self.projection, "projection", ("range-space", "null-space"))
        check_flag(self.network_bound, "network_bound")
        if self.network_bound and not self.improved_bound:
            raise ValueError(
                "network_bound is a part of the improved bound, and needs improved_bound=True"
            )

    def slowness(self, problem: StandardForm) -> float:
        return SLOWNESS * (1.0 if self.line_search else math.sqrt(count_bounds(problem) + 1))

    def backend(self, problem: StandardForm, algebra: LinearAlgebra) -> Backend:
        if self.projection == "null-space":
            return _null_space(problem, algebra)
        return algebra.backend(problem)

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[OwnPoint]:
        iterate = primal_iterate(problem, context)
        homogenised = not context.on_cone
        n = iterate.count + homogenised  # the variables of the simplex: the slacks and ξ
        if self.improved_bound:
            bound: LowerBound = ImprovedLowerBound(
                iterate, problem, context.tolerance, homogenised, self.network_bound
            )
        else:
            bound = LowerBound(iterate, context.tolerance, homogenised)
        alpha = 0.0
        while True:
            d = iterate.scaling()
            line = DualLine(iterate, iterate.factor(d, lazy=True, unpenalized=True))
            bound.update(line)
            direction = _direction(line, bound, n)
            yield bound.point(direction, n, alpha)
            if self.free_scale is not None and iterate.has_free:
                d[iterate.free] = self.free_scale
                direction = _direction(DualLine(iterate, iterate.factor(d, lazy=True)), bound, n)
            mean, length = _in_simplex(iterate, direction, n)
            if self.line_search:
                step = bound.search(direction, n)
            else:
                step = FIXED_STEP / (length - FIXED_STEP * mean) if length else 0.0
            alpha = step * length / (1 + step * mean)
            bound.move(direction, step)


def _null_space(problem: StandardForm, algebra: LinearAlgebra) -> Backend:
    # Imported here, so that other solves do not pay for it.
    from dikin.kernels.backends.null_space import NullSpaceBackend

    if not isinstance(problem.operator, SparseOperator):
        raise ValueError(
            "null-space projections need an assembled A; solve the two-stage program's to_lp()"
        )
    algebra.refuse("Projective(projection='null-space') factors a basis, not A·D²·Aᵀ")
    return NullSpaceBackend(problem.operator)


def _direction(line: DualLine, bound: LowerBound, n: int) -> Direction:
    """Todd's (2.8).

    Under an earlier scaling that may not descend. The potential's own projected gradient always
    does.
    """
    growth = line.growth + (n - bound.iterate.count)
    direction = line.direction((bound.gap - line.base) / growth)
    return direction if bound.descends(direction, n) else line.direction(bound.gap / n)


def _in_simplex(iterate: PrimalIterate, direction: Direction, n: int) -> tuple[float, float]:
    """The mean of (rates, 0), and their length without it, which is the direction in the simplex.

    By (2.9) and (2.10), a step α in the simplex is a step α/(length − α·mean) along `direction`.
    """
    total = iterate.space.total(direction.rates)
    mean = total / n
    squares = iterate.space.dot(direction.rates, direction.rates)
    return mean, math.sqrt(max(squares - mean * total, 0.0))
