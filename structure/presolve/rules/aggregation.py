"""A short column that is free, or implied free, is substituted out through a tight row.

A row is tight if it is an equation, or alone stops the column from moving the way its cost allows.
Both the row and the column go. With two entries in the column this adds one row to another, which
contracts an edge in the graph of A·Aᵀ and makes A no denser.

With a quadratic objective, the substituted column must be linear.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Flags, Floats, Indices, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.presolve.common.activity import (
    MaxActivity,
    entry_range,
    implies_bound,
    max_activity,
    side_bound,
    without_column,
)
from dikin.structure.presolve.common.implied_bounds import place_of
from dikin.structure.presolve.common.prefetching import CACHED, LINES_AHEAD, prefetch_crossing
from dikin.structure.presolve.common.steps import Records, record_type
from dikin.structure.presolve.common.workspace import (
    ACCUMULATED_ROUNDING,
    NONE,
    SHORT_COLUMN,
    Workspace,
    entry,
    extreme,
)
from dikin.structure.presolve.rules.column_singleton import PIVOT_THRESHOLD
from dikin.structure.presolve.rules.forcing_row import FEASIBILITY
from dikin.structure.presolve.rules.substitution import CANCELLATION, KEPT, Links, Plan, add_link

# These three limits were chosen by the flops of the factor, on a dozen models from Netlib and
# larger sets. No longer column than this is substituted.
LONGEST_COLUMN = 8
# A substitution may add this many entries to A, beyond those that it removes.
MOST_FILL = 10
# It may likewise add this many to one triangle of A·Aᵀ.
MOST_EDGES = 20
# When data with seven digits should cancel, they leave about this share of an entry.
RESIDUE = 1e-6
# After this many scans in vain, a row is not scanned again for its other columns.
MOST_REFUSALS = 8
# Where a column has no bound, this stands in place of the row that implies the bound.
UNBOUNDED = -2

# This is the maximum activity of a row's side, without the bounds that the plan drops.
SIDE = record_type(floats="finite magnitude", integers="unbounded", flags="known")


class Search(NamedTuple):
    sides: Annotated[Records, SIDE]
    changing: Flags  # the rows that hold a planned pivot's column
    largest: Floats  # each row's largest magnitude, or zero until it is needed
    refusals: Indices  # how often each row has been scanned in vain
    growth: Indices  # the most that the plan lengthens each column


def plan_aggregations(work: Workspace, plan: Plan, size: int) -> tuple[int, int]:
    """Add to the plan's first `size` links.

    Returns their new number, and a bound on the entries they create.
    """
    m = len(work.rows)
    n = len(work.columns)
    search = Search(
        sides=np.zeros(2 * m, SIDE),
        changing=np.zeros(m, bool),
        largest=np.zeros(m),
        refusals=np.zeros(m, np.int32),
        growth=np.zeros(n, np.int32),
    )
    return _plan(work, plan, size, search)


@unchecked
@kernel
def _plan(work: Workspace, plan: Plan, size: int, search: Search) -> tuple[int, int]:
    fill = 0
    if min(len(work.rows), len(work.columns)) >= CACHED:
        _find_activities(work, search)
    for shortest, longest in ((2, 2), (3, LONGEST_COLUMN)):
        for j in range(len(work.columns)):
            column = work.columns[j]
            is_short = column.alive and shortest <= column.length <= longest
            is_candidate = is_short and plan.place[j] == NONE and not column.curved
            if not is_candidate:
                continue
            prefetch_crossing(work.by_column, j + 2 * LINES_AHEAD, work.rows, 1)
            prefetch_crossing(work.by_column, j + 2 * LINES_AHEAD, search.sides, 2)
            if _has_changed(work, j) and _try_column(work, plan, size, search, j):
                i = wide(plan.links[size].row)
                _reserve(work, plan, search, i, j)
                size = size + 1
                fill = fill + (work.rows[i].length - 1) * (column.length - 1)
    for i in range(len(work.rows)):
        work.rows[i].searched = True
    return size, fill


@inner(inline=True)
def _find_activities(work: Workspace, search: Search) -> None:
    """Scan the changed rows in their order, which is far quicker than as the columns meet them."""
    for i in range(len(work.rows)):
        row = work.rows[i]
        if row.alive and not row.searched:
            prefetch_crossing(work.by_row, i + LINES_AHEAD, work.columns, 1)
            for side in (1.0, -1.0):
                if side_bound(row, side) > -math.inf:
                    _cached_max_activity(work, search, i, side)


@inner(inline=True)
def _has_changed(work: Workspace, j: int) -> bool:
    """Whether one of the column's rows has been visited since the last search."""
    A = work.by_column
    for p in range(A.start[j], A.start[j + 1]):  # noqa: SIM110
        if not work.rows[A.index[p]].searched:
            return True
    return False


@inner(inline=True)
def _try_column(work: Workspace, plan: Plan, size: int, search: Search, j: int) -> bool:
    """Add column j to the plan, after its first `size` links, if it can be substituted."""
    i, pivot, side = _choose_row(work, search, j)
    above = below = NONE
    for direction in (-1.0, 1.0):
        below = above
        above = NONE if i == NONE else _implying_row(work, search, j, direction, i, side)
        if above == NONE:
            return False
    if not _is_acceptable(work, search, i, j, pivot):
        return False
    link = add_link(plan, size, i, j, pivot)
    link.side = side
    link.implied = True
    link.cost = work.columns[j].cost
    link.below = below
    link.above = above
    return True


@inner(inline=True)
def _implying_row(
    work: Workspace, search: Search, j: int, direction: float, tight: int, tight_side: float
) -> int:
    """A row that implies x_j's bound in this direction.

    Returns NONE if no row does, and UNBOUNDED if the bound is infinite.
    """
    A = work.by_column
    column = work.columns[j]
    bound = abs(extreme(column, direction))
    if bound == math.inf:
        return UNBOUNDED
    for p in range(A.start[j], A.start[j + 1]):
        i, a = entry(A, p)
        row = work.rows[i]
        side = -math.copysign(1.0, a * direction)
        least_activity = side * extreme(row, -tight_side if i == tight else -side)
        if row.alive and least_activity > -math.inf:
            others = without_column(_cached_max_activity(work, search, i, side), column, side * a)
            accurate = ACCUMULATED_ROUNDING * others.magnitude <= FEASIBILITY * abs(a) * (1 + bound)
            if accurate and implies_bound(least_activity, column, side, a, others):
                return i
    return NONE


@inner(inline=True)
def _cached_max_activity(work: Workspace, search: Search, i: int, side: float) -> MaxActivity:
    known = search.sides[place_of(i, side)]
    if not known.known:
        most = max_activity(work.by_row, work.columns, work.rows[i], side, NONE)
        known.finite = most.finite
        known.magnitude = most.magnitude
        known.unbounded += most.unbounded
        known.known = True
    return MaxActivity(known.finite, known.magnitude, wide(known.unbounded))


@inner(inline=True)
def _choose_row(work: Workspace, search: Search, j: int) -> tuple[int, float, float]:
    """The shortest tight row that the plan leaves alone, with its entry and its side; or NONE."""
    A = work.by_column
    column = work.columns[j]
    stop_up = stop_down = 0  # how many rows stop x_j
    for p in range(A.start[j], A.start[j + 1]):
        i, a = entry(A, p)
        if work.rows[i].alive:
            stop_up += abs(extreme(work.rows[i], a)) < math.inf
            stop_down += abs(extreme(work.rows[i], -a)) < math.inf
    best = (NONE, 0.0, 0.0)
    shortest = math.inf
    for p in range(A.start[j], A.start[j + 1]):
        i, a = entry(A, p)
        row = work.rows[i]
        if row.alive and not (search.changing[i] or row.frozen) and row.length < shortest:
            up = stop_up == 1 and column.cost <= 0 and abs(extreme(row, a)) < math.inf
            down = stop_down == 1 and column.cost >= 0 and abs(extreme(row, -a)) < math.inf
            if up or down or row.lower == row.upper:
                best = (i, a, math.copysign(1.0, -a if up else a))
                shortest = row.length
    return best


@inner(inline=True)
def _is_acceptable(work: Workspace, search: Search, i: int, j: int, pivot: float) -> bool:
    """Whether the pivot is large enough in its row and in its column, and its fill small enough."""
    A = work.by_row
    growth = work.columns[j].length - 2
    if (work.rows[i].length - 2) * growth - 2 > MOST_FILL or search.refusals[i] == MOST_REFUSALS:
        return False
    if abs(pivot) < PIVOT_THRESHOLD * entry_range(work.by_column, work.rows, j)[1]:
        return False
    if search.largest[i] == 0:  # found once, as a long row has many candidates
        search.largest[i] = entry_range(A, work.columns, i)[1]
    if abs(pivot) < PIVOT_THRESHOLD * search.largest[i]:
        return False
    edges = -growth - 1
    for p in range(A.start[i], A.start[i + 1]):
        k, a = entry(A, p)
        if work.columns[k].alive and k != j:
            edges += growth * (work.columns[k].length + search.growth[k] - 1)
            if edges > MOST_EDGES or _leaves_residue(work.by_column, work.rows, j, k, a / pivot):
                search.refusals[i] += 1
                return False
    return True


@inner(inline=True)
def _leaves_residue(A: Compressed, rows: Records, j: int, k: int, multiple: float) -> bool:
    """Whether column k is short, and this multiple of column j nearly cancels an entry of it.

    Rounded data, such as an efficiency and its inverse, leave such entries, which mislead the
    scaling.
    """
    p = A.start[j]
    q = A.start[k]
    while p < A.start[j + 1] and q < A.start[k + 1] <= A.start[k] + SHORT_COLUMN:
        first = A.index[p]
        second = A.index[q]
        if (
            first == second
            and CANCELLATION < abs(1 - multiple * A.value[p] / A.value[q]) < RESIDUE
            and rows[first].alive
        ):
            return True
        p = p + (first <= second)
        q = q + (second <= first)
    return False


@inner
def _reserve(work: Workspace, plan: Plan, search: Search, i: int, j: int) -> None:
    """Keep later pivots out of this one's row and column, and off the bounds that it drops."""
    A = work.by_row
    column = work.columns[j]
    for p in range(A.start[i], A.start[i + 1]):
        search.growth[A.index[p]] += column.length - 2
        if plan.place[A.index[p]] == NONE:
            plan.place[A.index[p]] = KEPT
    A = work.by_column
    for p in range(A.start[j], A.start[j + 1]):
        k, a = entry(A, p)
        search.changing[k] = True
        search.sides[place_of(k, 1.0)].unbounded += abs(extreme(column, a)) < math.inf
        search.sides[place_of(k, -1.0)].unbounded += abs(extreme(column, -a)) < math.inf


@kernel
def redo_aggregations(A: Compressed, links: Links, y: Floats) -> None:
    """Turn the multiplier of each dropped bound into one of the row that implies the bound."""
    for k in range(len(links)):
        link = links[k]
        if not link.implied:
            continue
        z = link.cost
        entries = range(A.start[link.column], A.start[link.column + 1])
        for p in entries:
            z -= A.value[p] * y[A.index[p]]
        for p in entries:
            if A.index[p] == (link.below if z > 0 else link.above):
                y[A.index[p]] += z / A.value[p]
