"""Pivots of the primal simplex method.

In phase I the cost is −1 on each basic variable below its bounds and 1 on each above, and is
updated as they move. A variable that Harris's test has let past a bound keeps its value when it
leaves the basis.
"""

import numpy as np

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.basis.solves import btran
from dikin.kernels.basis.vector import Vector, add, clear, dot_line
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.solvers.simplex.breakpoints import primal_ratio_test
from dikin.solvers.simplex.pricing import (
    PARTIAL,
    PrimalPricing,
    best_in_section,
    move_duals,
    update_merit,
    update_merits,
    update_weights,
)
from dikin.solvers.simplex.shortlist import best
from dikin.solvers.simplex.state import (
    BLOCKED,
    FALLS,
    FINISHED,
    GOING,
    INACCURATE,
    RISES,
    STALE,
    WORK_PER_STEP,
    WORK_PER_STEP_ENTRY,
    State,
    Variables,
    exchange,
    gain,
    is_inaccurate,
    least_pivot,
    load_column,
    load_rho,
    reason_to_stop,
    subtract_column,
)


@unchecked
@kernel
def primal_pivots(s: State, pricing: PrimalPricing) -> int:
    """Pivot until no variable lowers the cost, and return the reason for stopping.

    Phase I lasts while the count of ``infeasible`` variables is positive.
    """
    v = s.v
    tolerance = s.scalars["tolerance"]
    phase_one = s.scalars["infeasible"] > 0
    update_merits(v, pricing, tolerance)
    while not phase_one or s.scalars["infeasible"]:
        if pricing.rule == PARTIAL:
            entering = best_in_section(s, pricing.y)
        else:
            entering = best(pricing.shortlist)
        if entering == NONE:
            return FINISHED
        ending = reason_to_stop(s.lu, s.scalars)
        if ending != GOING:
            return ending
        load_column(s.lu, s.columns, entering, s.column)
        if s.lu.scalars["updates"]:
            v.d[entering] = _reduced_cost(v, entering, s.column)
            if gain(v, entering) <= tolerance:
                return STALE

        sign = -np.sign(v.d[entering])
        slope = gain(v, entering) - tolerance if phase_one else np.inf
        least = least_pivot(s.lu)
        chosen, _ = primal_ratio_test(v, s.column, sign, slope, least, tolerance, s.points)
        step = np.inf if chosen == NONE else max(s.points[chosen]["step"], 0.0)
        bound = v.upper[entering] if sign > 0 else v.lower[entering]
        if step >= abs(bound - v.x[entering]):
            if abs(bound) == np.inf:
                s.scalars["ray_index"] = entering
                s.scalars["sign"] = sign
                return BLOCKED
            subtract_column(v, bound - v.x[entering], s.column)
            v.x[entering] = bound
            v.move[entering] = FALLS if sign > 0 else RISES
            s.scalars["pivots"] += 1
            s.scalars["work"] -= WORK_PER_STEP + WORK_PER_STEP_ENTRY * s.column.scalars["count"]
        elif not _pivot(s, pricing, entering, s.points[chosen]["item"], sign * step):
            return INACCURATE
        update_merit(v, pricing, entering, tolerance)
        if phase_one:
            _follow_violations(s, pricing)
    return FINISHED


@inner(inline=True)
def _reduced_cost(v: Variables, j: int, column: Vector) -> float:
    cost: float = v.cost[j]
    for k in range(column.scalars["count"]):
        cost -= v.cost[v.basic[column.index[k]]] * column.value[column.index[k]]
    return cost


@inner(inline=True)
def _pivot(s: State, pricing: PrimalPricing, entering: int, breakpoint: int, step: float) -> bool:
    v = s.v
    i = breakpoint // 2
    leaving = v.basic[i]
    pivot = s.column.value[i]
    load_rho(s.lu, i, s.rho)
    if is_inaccurate(s.lu, pivot, dot_line(s.columns, entering, s.rho.value)):
        return False
    subtract_column(v, step, s.column)
    v.x[entering] += step
    v.d[leaving] = -v.d[entering] / pivot
    move_duals(s, pricing, -v.d[leaving], s.rho)
    if pricing.rule != PARTIAL:
        update_weights(s, pricing, i, entering)
    exchange(s, i, entering, FALLS if breakpoint % 2 else RISES)
    if s.scalars["infeasible"] and v.cost[leaving]:
        v.d[leaving] = v.d[leaving] - v.cost[leaving]
        v.cost[leaving] = 0.0
        s.scalars["infeasible"] -= 1
    update_merit(v, pricing, leaving, s.scalars["tolerance"])
    return True


@inner(inline=True)
def _follow_violations(s: State, pricing: PrimalPricing) -> None:
    """Update phase I's costs, and the reduced costs, for the basic variables that moved."""
    v = s.v
    change = pricing.solved
    tolerance = s.scalars["tolerance"]
    clear(change)
    for k in range(s.column.scalars["count"]):
        i = s.column.index[k]
        j = v.basic[i]
        cost = 1.0 * (v.upper[j] - v.x[j] < -tolerance) - 1.0 * (v.x[j] - v.lower[j] < -tolerance)
        if cost != v.cost[j]:
            add(change, i, cost - v.cost[j])
            s.scalars["infeasible"] += int(abs(cost) - abs(v.cost[j]))
            v.cost[j] = cost
    if change.scalars["count"]:
        btran(s.lu, change, False)
        move_duals(s, pricing, 1.0, change)
        if pricing.rule != PARTIAL:
            for k in range(s.row.scalars["count"]):
                update_merit(v, pricing, s.row.index[k], tolerance)
