"""The primal method's choice of the entering variable.

Steepest edge (Forrest and Goldfarb, 1992) divides d² by the squared length of the variable's edge,
measured in a reference set: the variables that were nonbasic when the weights were last reset.
Devex (Harris, 1973) estimates that length, without the extra solve. Partial pricing keeps y in
place of d, and takes the largest reduced cost in the next section of the columns that has a
candidate.
"""

from typing import NamedTuple

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.basis.solves import btran
from dikin.kernels.basis.vector import Vector, add, clear, dot_line
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.kernels.runtime.compiler import inner
from dikin.solvers.simplex.shortlist import Shortlist, offer, restart
from dikin.solvers.simplex.state import (
    LEAST_WEIGHT,
    STAYS,
    State,
    Variables,
    gain,
    load_row,
    subtract_row,
)

STEEPEST_EDGE, DEVEX, PARTIAL = range(3)

# Devex resets its weights when one overestimates a squared length by this factor, which is Harris's
# bound.
DRIFT = 9.0
# Partial pricing divides the columns into this many sections. This is not tuned.
SECTIONS = 16
# A section has at least this many columns. This is not tuned.
LEAST_SECTION = 256
# Each entry of the pivot row that is read counts as this much work.
WORK_PER_ROW_ENTRY = 3


class PrimalPricing(NamedTuple):
    rule: int
    weight: Floats
    reference: Flags
    shortlist: Shortlist  # of variables, by d² / weight
    y: Floats  # for partial pricing
    solved: Vector  # room for a transposed solve


@inner(inline=True)
def update_merit(v: Variables, pricing: PrimalPricing, j: int, tolerance: float) -> None:
    counted = gain(v, j) if gain(v, j) > tolerance else 0.0
    offer(pricing.shortlist, j, counted**2 / pricing.weight[j])


@inner
def update_merits(v: Variables, pricing: PrimalPricing, tolerance: float) -> None:
    restart(pricing.shortlist, len(v.x))
    for j in range(len(v.x)):
        update_merit(v, pricing, j, tolerance)


@inner
def best_in_section(s: State, y: Floats) -> int:
    v = s.v
    size = len(s.v.x)
    j = s.scalars["cursor"]
    winner = NONE
    most = s.scalars["tolerance"]
    section = max(size // SECTIONS, LEAST_SECTION)
    for seen in range(size):
        if winner != NONE and seen >= section:
            break
        if v.move[j] != STAYS:
            v.d[j] = v.cost[j] - dot_line(s.columns, j, y)
            if gain(v, j) > most:
                winner = j
                most = gain(v, j)
        j = j + 1 if j + 1 < size else 0
    s.scalars["cursor"] = j
    s.scalars["work"] -= section * s.columns.start[size] / max(size, 1)
    return winner


@inner
def move_duals(s: State, pricing: PrimalPricing, step: float, direction: Vector) -> None:
    """Add `step` times the direction to y, and update the reduced costs to match.

    Unless pricing is partial, the direction's row is left in `s.row`.
    """
    if pricing.rule == PARTIAL:
        subtract_row(pricing.y, -step, direction)
    else:
        s.scalars["work"] -= WORK_PER_ROW_ENTRY * load_row(s.rows, direction, s.row)
        subtract_row(s.v.d, step, s.row)


@inner
def update_weights(s: State, pricing: PrimalPricing, i: int, entering: int) -> None:
    """Update the weights before an exchange, and the merits of the variables in `s.row`.

    The exchange subtracts `ratio` times the entering edge from edge j.
    """
    v = s.v
    column = s.column
    weight = pricing.weight
    solved = pricing.solved
    pivot = s.column.value[i]
    exact = pricing.rule == STEEPEST_EDGE
    length = 1.0 * pricing.reference[entering]
    clear(solved)
    for k in range(column.scalars["count"]):
        if pricing.reference[v.basic[column.index[k]]]:
            add(solved, column.index[k], column.value[column.index[k]])
            length += column.value[column.index[k]] ** 2
    if exact:
        btran(s.lu, solved, False)
    elif weight[entering] > DRIFT * max(length, 1.0):
        for j in range(len(weight)):
            weight[j] = 1.0
            pricing.reference[j] = v.move[j] != STAYS
            length = 1.0
    for k in range(s.row.scalars["count"]):
        j = s.row.index[k]
        ratio = s.row.value[j] / pivot
        if exact:
            new = weight[j] + ratio * (ratio * length - 2 * dot_line(s.columns, j, solved.value))
            least = pricing.reference[j] + ratio**2 * pricing.reference[entering]
            weight[j] = max(new, least, LEAST_WEIGHT)
        else:
            weight[j] = max(weight[j], ratio**2 * length)
        update_merit(v, pricing, j, s.scalars["tolerance"])
    weight[v.basic[i]] = max(length / pivot**2, LEAST_WEIGHT if exact else 1.0)
