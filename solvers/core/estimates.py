"""Cheap estimates, on the standard form, of what an iterate is worth.

They prove no status. They tell the driver when a check on the user's model is worth making.
"""

import math
from typing import NamedTuple

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel
from dikin.solvers.core.point import OwnPoint
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.models.units import ObjectiveSize
from dikin.structure.models.verification import Residuals

# A reduced cost of the wrong sign proves a bound all the same, if it is below this share of `tol`.
BOUND_TOLERANCE = 1e-3


class Estimate(NamedTuple):
    objective: float  # the user's objective, as a minimisation
    residuals: Residuals
    as_farkas: float  # how far y is from a Farkas ray: its violation, over its dual objective
    as_direction: float  # likewise, how far x is from an improving ray
    bound: float  # the dual objective in the units of cᵀx, or −∞ if y is not feasible


class ResidualEstimator:
    def __init__(self, problem: StandardForm, tolerance: float, size: ObjectiveSize | None) -> None:
        """`size` is that of the user's objective, if this is the problem's objective too."""
        self.problem = problem
        self.size = size or ObjectiveSize(min(1.0, problem.scale))
        # The part of the problem's offset that is not a constant of the user's model.
        self.shift = problem.offset - self.size.constant
        self.negligible = BOUND_TOLERANCE * tolerance
        self.b_size = 1 + problem.rows.largest(problem.b)
        self.c_size = 1 + problem.columns.largest(problem.c)

    def estimate(self, point: OwnPoint) -> Estimate:
        problem = self.problem
        rows = self.problem.rows
        columns = self.problem.columns
        Ax = problem.matvec(point.x) if point.Ax is None else point.Ax
        Aty = problem.rmatvec(point.y) if point.Aty is None else point.Aty
        gradient = problem.c
        quadratic = bending = 0.0  # ½·xᵀQx, and the largest entry of Q·x
        if problem.Q is not None:
            Qx = problem.Q.product(point.x) if point.Qx is None else point.Qx
            gradient = problem.c + Qx
            quadratic = 0.5 * columns.dot(point.x, Qx)
            bending = columns.largest(Qx)
        vectors = (gradient, problem.lower, problem.upper, point.x, Aty)
        tangent, upper_term, upper_term_of_ray = columns.sum(_values, *vectors)
        cost = tangent - quadratic
        outside, wrong_sign, wrong_in_ray, boxed = columns.max(_violations, *vectors)
        by = rows.dot(problem.b, point.y)
        objective = problem.scale * cost + problem.offset
        residuals = Residuals(
            max(rows.largest(problem.b - Ax), outside) / self.b_size,
            wrong_sign / self.c_size,
            problem.scale
            * abs(tangent - by + upper_term)
            / self.size.at(problem.scale * cost + self.shift),
        )
        moved = max(rows.largest(Ax), outside, boxed, bending)
        return Estimate(
            objective,
            residuals,
            as_farkas=_ratio(wrong_in_ray, by - upper_term_of_ray),
            as_direction=_ratio(moved, quadratic - cost),
            bound=by - upper_term - quadratic if wrong_sign <= self.negligible else -math.inf,
        )


def _ratio(violation: float, gain: float) -> float:
    return violation / gain if gain > 0 else math.inf


@kernel(reassociate=True)
def _values(
    first: int, end: int, c: Floats, lower: Floats, upper: Floats, x: Floats, Aty: Floats
) -> tuple[float, float, float]:
    """Sum cᵀx, and the upper bounds' term of the dual objective for y as a point and as a ray."""
    cost = upper_term = upper_term_of_ray = 0.0
    for j in range(first, end):
        bound = upper[j] if upper[j] < math.inf else 0.0
        cost += c[j] * x[j]
        upper_term += bound * max(Aty[j] - c[j], 0.0)
        upper_term_of_ray += bound * max(Aty[j], 0.0)
    return cost, upper_term, upper_term_of_ray


@kernel
def _violations(
    first: int, end: int, c: Floats, lower: Floats, upper: Floats, x: Floats, Aty: Floats
) -> tuple[float, float, float, float]:
    """Find four maxima.

    They are the violation of a bound on x, that of a reduced cost's sign for y as a point and as a
    ray, and the x of a column with an upper bound.
    """
    outside = wrong_sign = wrong_in_ray = boxed = 0.0
    for j in range(first, end):
        outside = max(outside, max(lower[j] - x[j], x[j] - upper[j]))
        if upper[j] < math.inf:
            boxed = max(boxed, x[j])
        elif lower[j] == 0:
            wrong_sign = max(wrong_sign, Aty[j] - c[j])
            wrong_in_ray = max(wrong_in_ray, Aty[j])
        else:
            wrong_sign = max(wrong_sign, abs(Aty[j] - c[j]))
            wrong_in_ray = max(wrong_in_ray, abs(Aty[j]))
    return outside, wrong_sign, wrong_in_ray, boxed
