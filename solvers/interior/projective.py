"""Karmarkar's projective method for standard form (Todd 1987, §2), with Todd and Burrell's bounds.

Todd homogenises with a column −b, whose variable ξ also enters every upper bound. Its null space is
that of A·D, plus one vector made from P·e. So the two solves of `PrimalIterate` give the
projections of both c and g, and the dense column never reaches a factor. Mapped back from the
simplex, Todd's direction (2.8) is descent + μ·centering, where μ is the projection's entry for ξ.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.parameters import check_flag, check_number, check_option
from dikin.solvers.core.method import Context, Point
from dikin.solvers.interior.common.big_m import SLOWNESS, FeasibleMethod, count_bounds
from dikin.solvers.interior.common.dual_bound import DualLine, ImprovedLowerBound, LowerBound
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

    def backend(self, problem: StandardForm, linear_solver: Choice) -> Backend:
        if self.projection == "null-space":
            return _null_space(problem, linear_solver)
        return problem.backend(linear_solver)

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[Point]:
        iterate = PrimalIterate(problem, context)
        n = iterate.count + 1  # the variables of the simplex: the slacks and ξ
        if self.improved_bound:
            bound: LowerBound = ImprovedLowerBound(
                iterate, problem, context.tolerance, self.network_bound
            )
        else:
            bound = LowerBound(iterate)
        while True:
            d = iterate.scaling()
            line = DualLine(iterate, iterate.factor(d, lazy=True, unpenalized=True))
            bound.update(line)
            direction = _direction(line, bound, n)
            yield iterate.point(direction.y)
            if self.free_scale is not None and iterate.has_free:
                d[iterate.free] = self.free_scale
                direction = _direction(DualLine(iterate, iterate.factor(d, lazy=True)), bound, n)
            if self.line_search:
                step = bound.search(direction, n)
            else:
                step = _fixed_step(iterate, direction)
            bound.move(direction, step)


def _null_space(problem: StandardForm, linear_solver: Choice) -> Backend:
    # Imported here, so that other solves do not pay for it.
    from dikin.kernels.backends.null_space import NullSpaceBackend

    if not isinstance(problem.A, SparseOperator):
        raise ValueError(
            "null-space projections need an assembled A; solve the two-stage program's to_lp()"
        )
    if not isinstance(linear_solver, Auto):
        raise ValueError("null-space projections use no linear_solver; leave it as 'auto'")
    return NullSpaceBackend(problem.A)


def _direction(line: DualLine, bound: LowerBound, n: int) -> Direction:
    """Todd's (2.8).

    Under an earlier scaling that may not descend. The potential's own projected gradient always
    does.
    """
    direction = line.direction((bound.gap - line.base) / (line.growth + 1))
    return direction if bound.descends(direction, n) else line.direction(bound.gap / n)


def _fixed_step(iterate: PrimalIterate, direction: Direction) -> float:
    """(2.9) and (2.10). In the simplex the direction is (rates, 0) less its mean."""
    total = iterate.space.total(direction.rates)
    mean = total / (iterate.count + 1)
    length = math.sqrt(max(iterate.space.dot(direction.rates, direction.rates) - mean * total, 0.0))
    return FIXED_STEP / (length - FIXED_STEP * mean) if length else 0.0
