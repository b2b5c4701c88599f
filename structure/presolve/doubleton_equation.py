"""An equation in two columns eliminates one of them from every other row.

That leaves the column a singleton in its equation, and the other rules remove both. So this rule is
only a set of row operations: it keeps x and the reduced costs, and changes the equations' multipliers.

The equations are the edges of a graph on the columns. A spanning forest of it expresses each column by
the root of its tree, and one sweep over A makes all the substitutions, however long the chains.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.arrays import Floats, Indices, Offsets
from dikin.kernels.compiler import inner, kernel
from dikin.kernels.sparse import Compressed, transpose
from dikin.structure.presolve.steps import Record, Records, record_type
from dikin.structure.presolve.workspace import NONE, Workspace, entry, shift_row

LARGEST_SLOPE = 500.0  # or its inverse; within the threshold at which the singleton is then substituted
LONGEST_COLUMN = 50  # a root grows no longer: a column of length k puts k² entries into A·D²·Aᵀ
CANCELLATION = 1e-13  # a sum of entries this much smaller than its last term is zero
ROWS_PER_EQUATION = 500  # rewriting A does not pay for fewer equations than one in so many rows

# x[column] = slope·x[root] + intercept, by way of the equation `row`, where the column's entry is `pivot`
LINK = record_type(floats="slope intercept pivot", integers="column root row")


class Forest(NamedTuple):
    links: Records  # parents before children; a root is linked to itself, by no row
    place: Indices  # of each column in `links`, or NONE


def eliminate_doubletons(work: Workspace) -> tuple[Workspace, Records] | None:
    """The workspace with a new matrix, and the links that undo it; or None if too little would be gained."""
    m, n = len(work.rows), len(work.columns)
    forest = Forest(np.empty(n, LINK), np.full(n, NONE, np.int32))
    size, equations = _grow_forest(work, forest)
    if equations == 0 or equations * ROWS_PER_EQUATION < np.count_nonzero(work.rows["alive"]):
        return None
    room = len(work.by_row.index)
    result = Compressed(np.zeros(m + 1, np.int64), np.empty(room, np.int32), np.empty(room))
    used = _rewrite_rows(work, forest, np.full(n, NONE, np.int64), result)
    by_row = Compressed(result.start, result.index[:used], result.value[:used])
    by_column = transpose(by_row, n)
    work.columns["length"] = by_column.start[1:] - by_column.start[:-1]
    return work._replace(by_column=by_column, by_row=by_row), forest.links[:size]


@inner
def _is_doubleton(row: Record) -> bool:
    found: bool = row.alive and row.length == 2 and row.lower == row.upper
    return found


@inner
def _other_entry(by_row: Compressed, columns: Records, i: int, j: int) -> tuple[int, float]:
    """The first live entry of row i outside column j."""
    p = by_row.start[i]
    while by_row.index[p] == j or not columns[by_row.index[p]].alive:
        p += 1
    return entry(by_row, p)


@inner
def _link(forest: Forest, size: int, j: int, root: int, i: int) -> Record:
    link = forest.links[size]
    forest.place[j], link.column, link.root, link.row = size, j, root, i
    link.slope, link.intercept, link.pivot = 1.0, 0.0, 1.0
    return link


@kernel
def _grow_forest(work: Workspace, forest: Forest) -> tuple[int, int]:
    """Count the links, and those among them that are equations."""
    size = roots = 0
    for i in range(len(work.rows)):
        if _is_doubleton(work.rows[i]):
            j = _other_entry(work.by_row, work.columns, i, NONE)[0]
            k = _other_entry(work.by_row, work.columns, i, j)[0]
            if forest.place[j] == NONE and forest.place[k] == NONE:
                root = j if work.columns[j].length >= work.columns[k].length else k
                size = _grow_tree(work, forest, size, root)
                roots += 1
    return size, size - roots


@inner
def _grow_tree(work: Workspace, forest: Forest, size: int, root: int) -> int:
    """Search breadth first, appending to the forest's first `size` links. Returns their new number."""
    A, length = work.by_column, work.columns[root].length
    _link(forest, size, root, root, NONE)
    searched, size = size, size + 1
    while searched < size:
        parent = forest.links[searched]
        j, searched = parent.column, searched + 1
        for p in range(A.start[j], A.start[j + 1]):
            i, a = entry(A, p)
            if not _is_doubleton(work.rows[i]):
                continue
            k, pivot = _other_entry(work.by_row, work.columns, i, j)
            slope, growth = -a * parent.slope / pivot, work.columns[k].length - 2
            stays_sparse = growth <= 0 or length + growth <= LONGEST_COLUMN
            if forest.place[k] == NONE and stays_sparse and 1 / LARGEST_SLOPE <= abs(slope) <= LARGEST_SLOPE:
                link = _link(forest, size, k, root, i)
                link.slope, link.pivot = slope, pivot
                link.intercept = (work.rows[i].lower - a * parent.intercept) / pivot
                size, length = size + 1, length + growth
    return size


@kernel
def _rewrite_rows(work: Workspace, forest: Forest, position: Offsets, result: Compressed) -> int:
    """Write the live entries, after substitution, and count them. `position[j]` is column j's latest."""
    A, end = work.by_row, 0
    for i in range(len(work.rows)):
        row, first = work.rows[i], end
        for p in range(A.start[i], A.start[i + 1] if row.alive else 0):
            j, a = entry(A, p)
            if not work.columns[j].alive:
                continue
            if forest.place[j] != NONE:
                work.columns[j].stale = row.stale = True
                j, a = _substitute(row, forest.links[forest.place[j]], a)
            q = position[j]
            if first <= q < end and result.index[q] == j:
                total = result.value[q] + a
                result.value[q] = total if abs(total) > CANCELLATION * abs(a) else 0.0
            else:
                position[j], result.index[end], result.value[end] = end, j, a
                end += 1
        end = _drop_zeros(result, first, end)
        result.start[i + 1], row.length = end, end - first
    return end


@inner
def _substitute(row: Record, link: Record, a: float) -> tuple[int, float]:
    """What the row's entry a in the link's column turns into. Its constant part moves into the bounds."""
    if link.row == row.number:
        return link.column, a
    shift_row(row, a * link.intercept)
    return link.root, a * link.slope


@inner
def _drop_zeros(matrix: Compressed, first: int, end: int) -> int:
    kept = first
    for q in range(first, end):
        if matrix.value[q] != 0:
            matrix.index[kept], matrix.value[kept] = matrix.index[q], matrix.value[q]
            kept += 1
    return kept


@kernel
def undo_doubletons(A: Compressed, links: Records, y: Floats) -> None:
    """Each equation takes over what its column's other entries in A, the matrix before, add to Aᵀy."""
    for k in range(len(links) - 1, -1, -1):
        link, others = links[k], 0.0
        if link.row != NONE:
            for p in range(A.start[link.column], A.start[link.column + 1]):
                if A.index[p] != link.row:
                    others += A.value[p] * y[A.index[p]]
            y[link.row] -= others / link.pivot
