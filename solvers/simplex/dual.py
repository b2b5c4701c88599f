"""Pivots of the dual simplex method, with steepest-edge pricing and bound flipping.

The pricing is Forrest and Goldfarb's (1992). The reduced costs have the right signs throughout:
where Harris's test leaves a wrong sign, the cost is shifted.
"""

from typing import NamedTuple

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.basis.solves import ftran
from dikin.kernels.basis.vector import Vector, add_line, clear
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.solvers.simplex.breakpoints import dual_ratio_test
from dikin.solvers.simplex.shortlist import Shortlist, best, offer, restart
from dikin.solvers.simplex.state import (
    BLOCKED,
    FALLS,
    FINISHED,
    GOING,
    INACCURATE,
    LEAST_WEIGHT,
    RISES,
    WORK_PER_EXCHANGE_ENTRY,
    State,
    Variables,
    exchange,
    is_inaccurate,
    least_pivot,
    load_column,
    load_rho,
    load_row,
    reason_to_stop,
    subtract_row,
    violation,
)

# If the chosen row's true weight is this many times its stored one, pricing is repeated.
UNDERRATED = 4.0


class DualPricing(NamedTuple):
    weight: Floats  # ‖B⁻ᵀe‖², by basic variable
    shortlist: Shortlist  # of rows, by their violation² / weight
    tau: Vector  # B⁻¹ρ
    flipped: Vector  # B⁻¹ times what the flips add to the rows


@unchecked
@kernel
def dual_pivots(s: State, pricing: DualPricing) -> int:
    """Pivot until the basis is feasible, and return the reason for stopping."""
    v = s.v
    tolerance = s.scalars["tolerance"]
    restart(pricing.shortlist, len(v.basic))
    for i in range(len(v.basic)):
        _update_merit(v, pricing, i, tolerance)
    while True:
        i = best(pricing.shortlist)
        if i == NONE:
            return FINISHED
        ending = reason_to_stop(s.lu, s.scalars)
        if ending != GOING:
            return ending
        load_rho(s.lu, i, s.rho)
        stored = pricing.weight[v.basic[i]]
        weight = _copy_and_square(s.rho, pricing.tau)
        pricing.weight[v.basic[i]] = weight
        if weight > UNDERRATED * stored:
            _update_merit(v, pricing, i, tolerance)
            continue

        leaving = v.basic[i]
        bound = min(max(v.x[leaving], v.lower[leaving]), v.upper[leaving])
        sign = 1.0 if v.x[leaving] > bound else -1.0
        slope = abs(v.x[leaving] - bound) - tolerance
        s.scalars["work"] -= load_row(s.rows, s.rho, s.row)
        least = least_pivot(s.lu)
        chosen, flips = dual_ratio_test(v, s.row, sign, slope, least, tolerance, s.points)
        if chosen == NONE:
            s.scalars["ray_index"] = i
            s.scalars["sign"] = sign
            return BLOCKED
        entering = s.points[chosen]["item"]
        load_column(s.lu, s.columns, entering, s.column)
        pivot = s.column.value[i]
        if is_inaccurate(s.lu, pivot, s.row.value[entering]):
            return INACCURATE

        if s.points[chosen]["step"] < 0:
            v.cost[entering] = v.cost[entering] - v.d[entering]
            v.d[entering] = 0.0
        v.d[leaving] = -v.d[entering] / s.row.value[entering]
        subtract_row(v.d, -v.d[leaving], s.row)
        if flips:
            _flip(s, pricing, flips)
        ftran(s.lu, pricing.tau, False)
        s.scalars["work"] -= WORK_PER_EXCHANGE_ENTRY * pricing.tau.scalars["count"]
        step = (v.x[leaving] - bound) / pivot
        _step(v, pricing, s.column, step, weight / pivot**2, 2 / pivot, tolerance)
        v.x[entering] = v.x[entering] + step
        v.x[leaving] = bound
        pricing.weight[entering] = max(weight / pivot**2, LEAST_WEIGHT)
        exchange(s, i, entering, FALLS if sign > 0 else RISES)
        _update_merit(v, pricing, i, tolerance)


@inner(inline=True)
def _update_merit(v: Variables, pricing: DualPricing, i: int, tolerance: float) -> None:
    j = v.basic[i]
    counted = violation(v, j) if violation(v, j) > tolerance else 0.0
    offer(pricing.shortlist, i, counted**2 / pricing.weight[j])


@inner
def _copy_and_square(source: Vector, copy: Vector) -> float:
    clear(copy)
    total = 0.0
    copy.scalars["count"] = source.scalars["count"]
    for k in range(source.scalars["count"]):
        i = source.index[k]
        copy.index[k] = i
        copy.value[i] = source.value[i]
        total += source.value[i] ** 2
    return total


@inner
def _flip(s: State, pricing: DualPricing, flips: int) -> None:
    """Move the variables whose breakpoints were passed to their other bounds."""
    v = s.v
    change = pricing.flipped
    clear(change)
    for k in range(flips):
        j = s.points[k]["item"]
        other = v.upper[j] if v.move[j] == RISES else v.lower[j]
        add_line(change, s.columns, j, other - v.x[j])
        v.x[j] = other
        v.move[j] = -v.move[j]
    ftran(s.lu, change, False)
    for k in range(change.scalars["count"]):
        i = change.index[k]
        v.x[v.basic[i]] -= change.value[i]
        _update_merit(v, pricing, i, s.scalars["tolerance"])


@inner
def _step(
    v: Variables,
    pricing: DualPricing,
    column: Vector,
    step: float,
    square: float,
    cross: float,
    tolerance: float,
) -> None:
    """Move the basic variables, and update their weights.

    Row i of B⁻¹ loses αᵢ/α times ρ, so its weight gains αᵢ²·‖ρ‖²/α² − 2αᵢτᵢ/α.
    """
    for k in range(column.scalars["count"]):
        i = column.index[k]
        j = v.basic[i]
        entry = column.value[i]
        v.x[j] -= step * entry
        weight = pricing.weight[j] + entry * (entry * square - cross * pricing.tau.value[i])
        pricing.weight[j] = max(weight, LEAST_WEIGHT)
        _update_merit(v, pricing, i, tolerance)
