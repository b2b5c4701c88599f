"""The best multipliers for the bound rows, given those of the general rows.

Alone, a bound row is a continuous knapsack. Divide it by its parent's coefficient. Its dual
objective is then concave in its multiplier τ. It has a breakpoint at each member's ratio of reduced
cost to weight, which is the τ that makes that reduced cost zero. Between breakpoints, the slope is
the value that the row leaves for its parent.

So a family's rows start from their own best τ. If that makes the parent's reduced cost negative,
their multipliers are lowered in the order of those slopes.
"""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.bound_rows.rows import BoundRows
from dikin.kernels.linalg.sparse import line_of_entries
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked


class Knapsacks(NamedTuple):
    """Bound rows divided by `divisor`. From `owner` on, there is an entry for each member."""

    rows: BoundRows
    divisor: Floats
    rhs: Floats
    upper: Floats  # of every column
    owner: Indices
    weight: Floats
    ratio: Floats
    order: Offsets  # each row's members by rising ratio
    slope: Floats  # just below the breakpoint at this place in `order`
    queue: Offsets  # workspace: a family's places by rising slope


def knapsacks(rows: BoundRows, b: Floats, upper: Floats) -> Knapsacks:
    divisor = np.where(rows.link == 0, 1.0, rows.link)
    owner = line_of_entries(rows.members)
    weight = rows.members.value / divisor[owner]
    places = np.arange(len(owner))
    ratio, slope = np.empty((2, len(owner)))
    rhs = b[rows.row] / divisor
    return Knapsacks(rows, divisor, rhs, upper, owner, weight, ratio, places, slope, places.copy())


def optimize_multipliers(sacks: Knapsacks, reduced: Floats) -> Floats:
    """The best change to each bound row's multiplier.

    The reduced costs are brought up to date in place.
    """
    tau = np.empty(len(sacks.rhs))
    _optimize_multipliers(sacks, reduced, tau)
    return tau / sacks.divisor


@unchecked
@kernel
def _optimize_multipliers(sacks: Knapsacks, reduced: Floats, tau: Floats) -> None:
    family_start = sacks.rows.family_start
    column = sacks.rows.members.index
    for p in range(len(column)):
        sacks.ratio[p] = reduced[column[p]] / sacks.weight[p]
    for k in range(len(family_start) - 1):
        _solve_family(sacks, family_start[k], family_start[k + 1], reduced, tau)
    for i in range(family_start[len(family_start) - 1], len(tau)):
        _sort_breakpoints(sacks, i)
        tau[i] = _best_multiplier(sacks, i, 0.0)
    for p in range(len(column)):
        reduced[column[p]] = sacks.weight[p] * (sacks.ratio[p] - tau[sacks.owner[p]])


@inner
def _solve_family(sacks: Knapsacks, first: int, end: int, reduced: Floats, tau: Floats) -> None:
    parent = sacks.rows.parent[first]
    # The least value of the parent that every row allows.
    least = 0.0
    neediest = first
    for i in range(first, end):
        needed = _sort_breakpoints(sacks, i)
        if needed > least:
            least = needed
            neediest = i
    for i in range(first, end):
        tau[i] = _best_multiplier(sacks, i, least)
        reduced[parent] -= tau[i]
    if reduced[parent] < 0:
        excess = -reduced[parent]
        reduced[parent] = -_lower_multipliers(sacks, first, end, excess, sacks.upper[parent], tau)
    elif least > 0:
        tau[neediest] += reduced[parent]
        reduced[parent] = 0.0


@inner(inline=True)
def _sort_breakpoints(sacks: Knapsacks, i: int) -> float:
    """Sort row i's breakpoints and find their slopes. Returns the slope above the last."""
    first = sacks.rows.members.start[i]
    end = sacks.rows.members.start[i + 1]
    _heapsort(sacks.order, first, end, sacks.ratio)
    # A member of positive weight is at its upper bound above its ratio, the others below.
    left = sacks.rhs[i]
    for q in range(first, end):
        p = sacks.order[q]
        sacks.slope[q] = left
        if sacks.weight[p] > 0:
            left -= sacks.weight[p] * sacks.upper[sacks.rows.members.index[p]]
    added = 0.0
    for q in range(end - 1, first - 1, -1):
        p = sacks.order[q]
        if sacks.weight[p] < 0:
            added -= sacks.weight[p] * sacks.upper[sacks.rows.members.index[p]]
        sacks.slope[q] += added
    return float(left)


@inner(inline=True)
def _best_multiplier(sacks: Knapsacks, i: int, parent_value: float) -> float:
    q = sacks.rows.members.start[i + 1] - 1
    while q > sacks.rows.members.start[i] and not sacks.slope[q] > parent_value:
        q -= 1
    return float(sacks.ratio[sacks.order[q]])


@inner
def _lower_multipliers(
    sacks: Knapsacks, first: int, end: int, excess: float, parent_upper: float, tau: Floats
) -> float:
    """Lower a family's multipliers by up to `excess` in all.

    Returns the rest of the excess, which is cheaper as a multiplier of the parent's upper bound.
    """
    start = sacks.rows.members.start
    count = 0
    for q in range(start[first], start[end]):
        sacks.queue[count] = q
        count += sacks.slope[q] < parent_upper
    _heapsort(sacks.queue, 0, count, sacks.slope)
    for k in range(count):
        q = sacks.queue[k]
        i = sacks.owner[q]
        next_ratio = sacks.ratio[sacks.order[q - 1]] if q > start[i] else -math.inf
        if tau[i] - excess >= next_ratio:
            tau[i] -= excess
            return 0.0
        if next_ratio < tau[i]:
            excess -= tau[i] - next_ratio
            tau[i] = next_ratio
    return excess


@inner(inline=True)
def _heapsort(items: Offsets, first: int, end: int, key: Floats) -> None:
    size = end - first
    for root in range(size // 2 - 1, -1, -1):
        _sift(items, first, root, size, key)
    for last in range(size - 1, 0, -1):
        items[first], items[first + last] = items[first + last], items[first]
        _sift(items, first, 0, last, key)


@inner(inline=True)
def _sift(items: Offsets, first: int, root: int, size: int, key: Floats) -> None:
    item = items[first + root]
    child = 2 * root + 1
    while child < size:
        child += child + 1 < size and key[items[first + child]] < key[items[first + child + 1]]
        if not key[item] < key[items[first + child]]:
            break
        items[first + root] = items[first + child]
        root = child
        child = 2 * child + 1
    items[first + root] = item
