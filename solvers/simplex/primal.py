"""Pivots of the primal simplex method.

In phase I the cost is −1 on each basic variable below its bounds and 1 on each above, and follows
them as they move. A variable that Harris's test has let past a bound leaves the basis where it
stands.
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
    gain,
    move_duals,
    rate,
    rate_all,
    reweigh,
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
    State,
    Variables,
    exchange,
    is_inaccurate,
    least_pivot,
    load_column,
    load_rho,
    obstacle,
    subtract_column,
)


@unchecked
@kernel
def primal_pivots(s: State, pricing: PrimalPricing) -> int:
    """Pivot until no variable lowers the cost, and say why that ended.

    Phase I is on while any is ``infeasible``.
    """
    v = s.v
    tolerance = s.tally["tolerance"]
    phase_one = s.tally["infeasible"] > 0
    rate_all(v, pricing, tolerance)
    while not phase_one or s.tally["infeasible"]:
        entering = (
            best_in_section(s, pricing.y) if pricing.rule == PARTIAL else best(pricing.shortlist)
        )
        if entering == NONE:
            return FINISHED
        ending = obstacle(s.lu, s.tally)
        if ending != GOING:
            return ending
        load_column(s.lu, s.columns, entering, s.column)
        if s.lu.tally["updates"]:
            v.d[entering] = _reduced_cost(v, entering, s.column)
            if gain(v, entering) <= tolerance:
                return STALE

        sign = -np.sign(v.d[entering])
        slope = gain(v, entering) - tolerance if phase_one else np.inf
        chosen, _ = primal_ratio_test(
            v, s.column, sign, slope, least_pivot(s.lu), tolerance, s.points
        )
        step = np.inf if chosen == NONE else max(s.points[chosen]["step"], 0.0)
        bound = v.upper[entering] if sign > 0 else v.lower[entering]
        if step >= abs(bound - v.x[entering]):
            if abs(bound) == np.inf:
                s.tally["culprit"] = entering
                s.tally["sign"] = sign
                return BLOCKED
            subtract_column(v, bound - v.x[entering], s.column)
            v.x[entering] = bound
            v.move[entering] = FALLS if sign > 0 else RISES
            s.tally["pivots"] += 1
            s.tally["work"] -= 100 + 8 * s.column.tally["count"]
        elif not _pivot(s, pricing, entering, s.points[chosen]["item"], sign * step):
            return INACCURATE
        rate(v, pricing, entering, tolerance)
        if phase_one:
            _follow_violations(s, pricing)
    return FINISHED


@inner(inline=True)
def _reduced_cost(v: Variables, j: int, column: Vector) -> float:
    cost: float = v.cost[j]
    for k in range(column.tally["count"]):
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
        reweigh(s, pricing, i, entering)
    exchange(s, i, entering, FALLS if breakpoint % 2 else RISES)
    if s.tally["infeasible"] and v.cost[leaving]:
        v.d[leaving] = v.d[leaving] - v.cost[leaving]
        v.cost[leaving] = 0.0
        s.tally["infeasible"] -= 1
    rate(v, pricing, leaving, s.tally["tolerance"])
    return True


@inner(inline=True)
def _follow_violations(s: State, pricing: PrimalPricing) -> None:
    """Bring phase I's costs, and the reduced costs with them, up to date with the basic variables
    that moved.
    """
    v = s.v
    change = pricing.solved
    tolerance = s.tally["tolerance"]
    clear(change)
    for k in range(s.column.tally["count"]):
        i = s.column.index[k]
        j = v.basic[i]
        cost = 1.0 * (v.upper[j] - v.x[j] < -tolerance) - 1.0 * (v.x[j] - v.lower[j] < -tolerance)
        if cost != v.cost[j]:
            add(change, i, cost - v.cost[j])
            s.tally["infeasible"] += int(abs(cost) - abs(v.cost[j]))
            v.cost[j] = cost
    if change.tally["count"]:
        btran(s.lu, change, False)
        move_duals(s, pricing, 1.0, change)
        for k in range(s.row.tally["count"] if pricing.rule != PARTIAL else 0):
            rate(v, pricing, s.row.index[k], tolerance)
