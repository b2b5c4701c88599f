"""An equation in two columns eliminates one of them, whose bounds the other takes over.

The equations are the edges of a graph on the columns. A spanning forest of it expresses each column
by the root of its tree, and one sweep over A makes all the substitutions, however long the chains.

With a quadratic objective, the eliminated column must be linear.
"""

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.presolve.common.steps import Record, Records
from dikin.structure.presolve.common.workspace import NONE, Workspace, entry
from dikin.structure.presolve.rules.substitution import KEPT, Plan, add_link

# A substitution may scale a column up or down by at most this factor, as for other pivots.
LARGEST_SLOPE = 1e3


def plan_doubletons(work: Workspace, plan: Plan) -> int:
    """Begin the plan with the forest's edges, and count them."""
    return _grow_forest(work, plan, np.empty(len(work.columns)))


@inner
def _is_doubleton(row: Record) -> bool:
    found: bool = row.alive and row.length == 2 and row.lower == row.upper and not row.frozen
    return found


@inner(inline=True)
def _is_better_root(column: Record, other: Record) -> bool:
    is_longer: bool = column.length >= other.length
    return column.curved or (is_longer and not other.curved)


@inner(inline=True)
def _other_entry(by_row: Compressed, columns: Records, i: int, j: int) -> tuple[int, float]:
    """The first live entry of row i outside column j."""
    p = by_row.start[i]
    while by_row.index[p] == j or not columns[by_row.index[p]].alive:
        p += 1
    return entry(by_row, p)


@unchecked
@kernel
def _grow_forest(work: Workspace, plan: Plan, slopes: Floats) -> int:
    """Plan the forest's edges. `slopes[j]` gets the rate at which x_j changes with its root."""
    size = 0
    for i in range(len(work.rows)):
        if _is_doubleton(work.rows[i]):
            j = _other_entry(work.by_row, work.columns, i, NONE)[0]
            k = _other_entry(work.by_row, work.columns, i, j)[0]
            if plan.place[j] == NONE and plan.place[k] == NONE:
                root = j if _is_better_root(work.columns[j], work.columns[k]) else k
                size = _grow_tree(work, plan, slopes, size, root)
    return size


@inner
def _grow_tree(work: Workspace, plan: Plan, slopes: Floats, size: int, root: int) -> int:
    """Search breadth first, appending to the plan's first `size` links.

    Returns their new number.
    """
    A = work.by_column
    length = work.columns[root].length
    j = root
    searched = size
    plan.place[root] = KEPT
    slopes[root] = 1.0
    while True:
        for p in range(A.start[j], A.start[j + 1]):
            i, a = entry(A, p)
            if not _is_doubleton(work.rows[i]):
                continue
            k, pivot = _other_entry(work.by_row, work.columns, i, j)
            slope = -a * slopes[j] / pivot
            growth = work.columns[k].length - 2
            stays_sparse = growth <= 0 or length + growth <= work.columns[root].longest
            if plan.place[k] != NONE or work.columns[k].curved or not stays_sparse:
                continue
            if 1 / LARGEST_SLOPE <= abs(slope) <= LARGEST_SLOPE:
                add_link(plan, size, i, k, pivot)
                slopes[k] = slope
                size = size + 1
                length = length + growth
        if searched == size:
            return size
        j = wide(plan.links[searched].column)
        searched = searched + 1
