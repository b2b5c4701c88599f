"""The assembly tree, and the matrix's entries in its numbering.

A front holds a supernode's columns and the rows below them. Its *nodes* are numbered in the order
that the analysis chose, from which pivoting then departs.
"""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Floats2D, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.symbolic.common.graph import Graph
from dikin.kernels.symbolic.common.mirror import Mirrored
from dikin.kernels.symbolic.common.tree import ROOT, Tree
from dikin.kernels.symbolic.layout import Layout, lay_out
from dikin.kernels.symbolic.schedule import share_subtrees
from dikin.kernels.symbolic.supernodes import Panels, find_supernodes

NONE = -1
# The contributions to a front may wait on the stack up to this many entries,
ALWAYS_STACKED = 30_000.0
# or up to this many times the front's own.
STACKED_FRONTS = 4.0


class Fronts(NamedTuple):
    """Each thread has one part, a run of subtrees. The last part is the top of the tree."""

    layout: Layout  # as it would be if no pivot were delayed
    first_child: Indices
    sibling: Indices
    part_start: Indices
    entry_start: Offsets  # by front
    row: Indices  # of each entry of the lower triangle, as a node
    column: Indices
    label: Indices  # where its value is among the matrix's data


def plan_fronts(matrix: Mirrored, graph: Graph, tree: Tree, threads: int) -> Fronts:
    supernodes, part_start = share_subtrees(_with_collectors(find_supernodes(tree)), threads)
    layout = lay_out(graph, supernodes)[0]
    count = len(supernodes.parent)
    n = len(layout.order)
    on_diagonal = int(np.count_nonzero(matrix.column == _rows_of(matrix)))
    row, column, label = index_arrays(3, (len(matrix.label) + on_diagonal) // 2)
    first_child, sibling = index_arrays(2, count)
    part_start = np.append(part_start, np.int32(count))
    entry_start = np.empty(count + 1, np.int64)
    fronts = Fronts(layout, first_child, sibling, part_start, entry_start, row, column, label)
    _fill(matrix, supernodes.parent, fronts, np.empty(n, np.int32))
    return fronts


def _rows_of(matrix: Mirrored) -> Indices:
    sizes = matrix.start[1:] - matrix.start[:-1]
    return np.arange(len(sizes), dtype=np.int32).repeat(sizes)


def _with_collectors(old: Panels) -> Panels:
    """Insert fronts without columns, each of which sums the contributions of some children.

    Otherwise those of all children would be on the stack at once, which may far exceed L.
    """
    count = len(old.parent)
    first, parent, below = index_arrays(3, 2 * count + 1)
    new = Panels(old.order, first, parent, below)
    work = np.zeros((2, count))
    count, rows = _insert_collectors(old, new, work, *index_arrays(2, count))
    return Panels(old.order, new.first[: count + 1], new.parent[:count], new.below[:count], rows)


@unchecked
@kernel
def _insert_collectors(
    old: Panels, new: Panels, work: Floats2D, waiting: Indices, collectors: Indices
) -> tuple[int, int]:
    """Fill in `new`, and return its numbers of fronts and of rows.

    The fronts that still lack a parent are chained through ``new.parent``, from `waiting` for a
    front's own children, and from `collectors`.
    """
    total = work[0]
    stacked = work[1]
    for s in range(len(old.parent)):
        waiting[s] = collectors[s] = NONE
        if old.parent[s] != ROOT:
            total[old.parent[s]] += float(old.below[s]) ** 2 / 2
    count = rows = 0
    for s in range(len(old.parent)):
        new.first[count] = old.first[s]
        new.below[count] = old.below[s]
        rows += old.below[s]
        _adopt(new.parent, waiting[s], count)
        _adopt(new.parent, collectors[s], count)
        above = old.parent[s]
        new.parent[count] = ROOT if above == ROOT else waiting[above]
        count += 1
        if above == ROOT:
            continue
        waiting[above] = count - 1
        stacked[above] += float(old.below[s]) ** 2 / 2
        height = old.first[above + 1] - old.first[above] + old.below[above]
        size = float(height) ** 2 / 2
        # With this limit, the collectors take as much room as the children of any one of them.
        limit = max(ALWAYS_STACKED, STACKED_FRONTS * size, math.sqrt(total[above] * size))
        if stacked[above] > limit:
            new.first[count] = old.first[s + 1]
            new.below[count] = height
            rows += height
            _adopt(new.parent, waiting[above], count)
            new.parent[count] = collectors[above]
            collectors[above] = count
            waiting[above] = NONE
            stacked[above] = 0.0
            count += 1
    new.first[count] = len(old.order)
    return count, rows


@inner(inline=True)
def _adopt(parent: Indices, child: int, front: int) -> None:
    while child != NONE:
        following = parent[child]
        parent[child] = front
        child = following


@unchecked
@kernel
def _fill(matrix: Mirrored, parent: Indices, fronts: Fronts, node: Indices) -> None:
    layout = fronts.layout
    for j in range(len(node)):
        node[layout.order[j]] = j
    end = 0
    for s in range(len(parent)):
        fronts.first_child[s] = NONE
        fronts.entry_start[s] = end
        for j in range(layout.first[s], layout.first[s + 1]):
            for p in range(matrix.start[layout.order[j]], matrix.start[layout.order[j] + 1]):
                if node[matrix.column[p]] >= j:
                    fronts.row[end] = node[matrix.column[p]]
                    fronts.column[end] = j
                    fronts.label[end] = matrix.label[p]
                    end += 1
    fronts.entry_start[len(parent)] = end
    for s in range(len(parent) - 1, -1, -1):
        if parent[s] != ROOT:
            fronts.sibling[s] = fronts.first_child[parent[s]]
            fronts.first_child[parent[s]] = s
