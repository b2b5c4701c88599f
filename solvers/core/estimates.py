"""Cheap estimates, on the standard form, of what an iterate is worth.

They claim nothing. They tell the driver when a check on the user's model is worth making.
"""

import math
from typing import NamedTuple

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel
from dikin.solvers.core.method import Point
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.models.verification import Residuals


class Estimate(NamedTuple):
    objective: float  # the user's, as a minimisation
    residuals: Residuals
    as_farkas: float  # y's violation as a Farkas ray, over its gain
    as_direction: float  # likewise for x as an improving direction


class ResidualEstimator:
    def __init__(self, problem: StandardForm) -> None:
        self.problem = problem
        self.b_size, self.c_size = (
            1 + problem.rows.largest(problem.b),
            1 + problem.columns.largest(problem.c),
        )

    def estimate(self, point: Point) -> Estimate:
        problem, rows, columns = self.problem, self.problem.rows, self.problem.columns
        activity = problem.matvec(point.x) if point.activity is None else point.activity
        prices = problem.rmatvec(point.y) if point.prices is None else point.prices
        vectors = (problem.c, problem.lower, problem.upper, point.x, prices)
        cost, paid, paid_by_ray = columns.sum(_values, *vectors)
        outside, wrong_sign, wrong_in_ray, boxed = columns.max(_violations, *vectors)
        income = rows.dot(problem.b, point.y)
        objective = problem.scale * cost + problem.offset
        residuals = Residuals(
            max(rows.largest(problem.b - activity), outside) / self.b_size,
            wrong_sign / self.c_size,
            problem.scale * abs(cost - income + paid) / (1 + abs(objective)),
        )
        moved = max(rows.largest(activity), outside, boxed)
        return Estimate(
            objective, residuals, _ratio(wrong_in_ray, income - paid_by_ray), _ratio(moved, -cost)
        )


def _ratio(violation: float, gain: float) -> float:
    return violation / gain if gain > 0 else math.inf


@kernel(reassociate=True)
def _values(
    first: int, end: int, c: Floats, lower: Floats, upper: Floats, x: Floats, prices: Floats
) -> tuple[float, float, float]:
    """cᵀx, and what the upper bounds take off bᵀy, for y as a point and as a ray."""
    cost = paid = paid_by_ray = 0.0
    for j in range(first, end):
        bound = upper[j] if upper[j] < math.inf else 0.0
        cost += c[j] * x[j]
        paid += bound * max(prices[j] - c[j], 0.0)
        paid_by_ray += bound * max(prices[j], 0.0)
    return cost, paid, paid_by_ray


@kernel
def _violations(
    first: int, end: int, c: Floats, lower: Floats, upper: Floats, x: Floats, prices: Floats
) -> tuple[float, float, float, float]:
    """The worst bound on x; the worst sign, for y as a point and as a ray; the largest x that has an upper bound."""
    outside = wrong_sign = wrong_in_ray = boxed = 0.0
    for j in range(first, end):
        outside = max(outside, max(lower[j] - x[j], x[j] - upper[j]))
        if upper[j] < math.inf:
            boxed = max(boxed, x[j])
        elif lower[j] == 0:
            wrong_sign, wrong_in_ray = (
                max(wrong_sign, prices[j] - c[j]),
                max(wrong_in_ray, prices[j]),
            )
        else:
            wrong_sign, wrong_in_ray = (
                max(wrong_sign, abs(prices[j] - c[j])),
                max(wrong_in_ray, abs(prices[j])),
            )
    return outside, wrong_sign, wrong_in_ray, boxed
