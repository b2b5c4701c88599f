"""The basic variables and the reduced costs, computed anew from the factors."""

import math

from dikin.kernels.basis.solves import solve_dense
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.solvers.simplex.placing import bound_of
from dikin.solvers.simplex.scaled import Scaled
from dikin.solvers.simplex.state import (
    EITHER,
    FALLS,
    STAYS,
    TOLERANCE,
    State,
    Variables,
    gain,
    violation,
)
from dikin.structure.models.basis import BASIC, LOWER, UPPER, ZERO, Statuses


@inner(inline=True)
def _solves(s: State) -> int:
    """The solves for each system: one, and a refinement once the tolerance is tightened."""
    return 1 if s.scalars["tolerance"] >= TOLERANCE else 2


@unchecked
@kernel
def complete(s: State, x: Floats) -> None:
    """Set x's basic entries so that the rows hold."""
    start, index, value = s.columns
    basic = s.v.basic
    residual = s.dense.value
    for j in basic:
        x[j] = 0.0
    for _ in range(_solves(s)):
        for i in range(len(basic)):
            residual[i] = 0.0
        for j in range(len(x)):
            if x[j] != 0:
                for p in range(start[j], start[j + 1]):
                    residual[index[p]] += value[p] * x[j]
        solve_dense(s.lu, s.dense, False)
        for i in range(len(basic)):
            x[basic[i]] -= residual[i]


@unchecked
@kernel
def reduce_costs(s: State, cost: Floats, d: Floats) -> None:
    start, index, value = s.rows.matrix
    basic = s.v.basic
    y = s.dense.value
    for j in range(len(d)):
        d[j] = cost[j]
    for _ in range(_solves(s)):
        for i in range(len(basic)):
            y[i] = d[basic[i]]
        solve_dense(s.lu, s.dense, True)
        for i in range(len(basic)):
            if y[i] != 0:
                for p in range(start[i], start[i + 1]):
                    d[index[p]] -= value[p] * y[i]
    for j in basic:
        d[j] = 0.0


@inner
def objective(s: State) -> float:
    total = 0.0
    for j in range(len(s.v.x)):
        total += s.v.cost[j] * s.v.x[j]
    return total


@unchecked
@kernel
def feasibility(s: State) -> tuple[bool, bool]:
    """Compute x and d anew, and return whether each is feasible within the tolerance."""
    v = s.v
    tolerance = s.scalars["tolerance"]
    complete(s, v.x)
    reduce_costs(s, v.cost, v.d)
    primal_feasible = True
    dual_feasible = True
    for j in v.basic:
        primal_feasible &= violation(v, j) <= tolerance
    for j in range(len(v.x)):
        dual_feasible &= gain(v, j) <= tolerance
    return primal_feasible, dual_feasible


@unchecked
@kernel
def own_solution(s: State, scaled: Scaled, x: Floats, d: Floats) -> None:
    """Find the basic solution for the model's own costs and bounds, whatever the working ones."""
    v = s.v
    reduce_costs(s, scaled.cost, d)
    for j in range(len(x)):
        bound = bound_of(scaled.near_lower[j], scaled.near_upper[j], _is_high(v, scaled, d, j))
        x[j] = v.x[j] if v.move[j] == EITHER else bound
    complete(s, x)


@unchecked
@kernel
def describe(
    v: Variables, scaled: Scaled, x: Floats, d: Floats, status: Statuses
) -> tuple[float, float]:
    """Find the statuses, and turn a basic solution into the model's units.

    Returns the largest scaled violation of a bound, and that of a reduced cost's sign.
    """
    outside = 0.0
    wrong_sign = 0.0
    for j in range(len(x)):
        status[j] = _status(scaled.near_lower[j], scaled.near_upper[j], _is_high(v, scaled, d, j))
        outside = max(outside, scaled.lower[j] - x[j], x[j] - scaled.upper[j])
        if x[j] != (scaled.lower[j] if d[j] > 0 else scaled.upper[j]):
            wrong_sign = max(wrong_sign, abs(d[j]))
        x[j] *= scaled.x_scale[j]
        d[j] *= scaled.d_scale[j]
    for j in v.basic:
        status[j] = BASIC
    return outside, wrong_sign


@inner(inline=True)
def _is_high(v: Variables, scaled: Scaled, d: Floats, j: int) -> bool:
    """A fixed variable is at the bound that its reduced cost's sign selects."""
    is_fixed = v.move[j] == STAYS or scaled.near_lower[j] == scaled.near_upper[j]
    return bool(d[j] < 0 if is_fixed else v.move[j] == FALLS)


@inner(inline=True)
def _status(lower: float, upper: float, high: bool) -> int:
    if upper < math.inf and (high or lower == -math.inf):
        return UPPER
    return LOWER if lower > -math.inf else ZERO
