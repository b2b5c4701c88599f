"""Relaxed supernodes, cut into panels.

A supernode is a set of columns stored as one dense block. A child joins its parent when the zeros
that this stores cost less than keeping the two apart. Children that stay apart, but each have most
of their parent's rows, join one another. Wide supernodes are then cut into panels, which are the
unit of storage and of work.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Indices, Indices2D
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.symbolic.common.tree import ROOT, Tree, subtree_sizes

# The costs are cycles over one factorisation and its handful of solves, estimated from the loops'
# instructions. On ten large LPs, varying ZERO_COST and SMALLEST_BLOCK moved the time by under 6%.
PANEL_COST = 150.0  # for visiting a panel at all
ROW_COST = 10.0  # for each row under its diagonal block
SCATTER_COST = 0.5  # for each entry of its update to the ancestors
ZERO_COST = 8.0  # for each stored zero
PRODUCT_COST = 0.08  # for each multiply-add in a dense tile

# Each time that a panel has this many rows, scattering costs SCATTER_COST more, as the ancestors
# leave the cache. The increase stops at MOST_CACHE_PENALTY times that cost.
CACHED_ROWS = 500.0
MOST_CACHE_PENALTY = 3.0
# A supernode with fewer entries than this is quicker as single columns.
SMALLEST_BLOCK = 64
# Siblings are joined if they have this many rows, and this share of their parent's.
SIBLING_ROWS = 8
SIBLING_SHARE = 0.7
# Their block stores a square of zeros. So it is at most half as wide as it is tall, between these.
NARROWEST_SIBLINGS = 8
WIDEST_SIBLINGS = 48
# A dense block is cut into this many panels for each thread, so that they can overlap in time.
PANELS_ACROSS = 3


class Panels(NamedTuple):
    """Panels in postorder. Panel s holds columns ``first[s] : first[s + 1]``."""

    order: Indices  # the graph's node at each column
    first: Indices
    parent: Indices
    below: Indices  # at most this many rows lie under the diagonal block
    rows: int = 0  # the sum of `below`
    entries: int = 0  # at most this many entries are stored
    widest: int = 0


def find_panels(tree: Tree, step: int, widest: int, threads: int) -> Panels:
    """Group the columns into supernodes, and cut those into panels at multiples of `step`."""
    across = PANELS_ACROSS * threads if threads > 1 else 1
    return _grouped(tree, step, widest, across, SMALLEST_BLOCK)


def find_supernodes(tree: Tree) -> Panels:
    """Group the columns into supernodes, and cut none."""
    whole = len(tree.order) + 2
    return _grouped(tree, whole, whole, 1, 0)


def single_columns(tree: Tree) -> Panels:
    """The panels of a simplicial factor."""
    n = len(tree.order)
    first = np.arange(n + 1, dtype=np.int32)
    return Panels(tree.order, first, tree.parent, tree.below, tree.nonzeros - n, tree.nonzeros, 1)


def _grouped(tree: Tree, step: int, widest: int, across: int, smallest: int) -> Panels:
    n = len(tree.order)
    order, first, parent, below = index_arrays(4, n + 1)
    panels = Panels(order[:n], first, parent, below)
    relaxed = Tree(tree.order, tree.parent.copy(), tree.below.copy())
    work = np.empty((5, n + 1), np.int32)
    count, *sizes = _find(relaxed, panels, work, step, widest, across, smallest)
    return Panels(order[:n], first[: count + 1], parent[:count], below[:count], *sizes)


@unchecked
@kernel
def _find(
    tree: Tree, panels: Panels, work: Indices2D, step: int, widest: int, across: int, smallest: int
) -> tuple[int, int, int, int]:
    n = len(tree.order)
    top = work[0]
    width = work[1]
    number = work[2]
    column = work[3]
    panel_of = work[4]
    _amalgamate(tree, top, width, work[2], work[3])
    _renumber(tree, top, width, number, work[3], work[4])
    for j in range(n):
        column[number[j]] = j
        panels.order[number[j]] = tree.order[j]
    count = k = rows = entries = widest_found = 0
    while k < n:
        last = top[column[k]]
        end = k + width[last]
        height = width[last] + tree.below[last]
        size = min(widest, max(2 * step, height // across // step * step))
        if width[last] * height < smallest:
            size = 1
        while k < end:
            stop = min(k + size, end)
            panels.first[count] = k
            panels.below[count] = end - stop + tree.below[last]
            rows = rows + panels.below[count]
            widest_found = max(widest_found, stop - k)
            entries += (stop - k) * (stop - k + panels.below[count])
            for j in range(k, stop):
                panel_of[j] = count
            count = count + 1
            k = stop
    panels.first[count] = n
    for s in range(count):
        j = column[panels.first[s + 1] - 1]
        if top[j] != j:
            panels.parent[s] = s + 1
        elif tree.parent[j] == ROOT:
            panels.parent[s] = ROOT
        else:
            # Take the first panel of the parent's supernode, so that each supernode is one chain.
            last = top[tree.parent[j]]
            panels.parent[s] = panel_of[number[last] + 1 - width[last]]
    return count, rows, entries, widest_found


@inner
def _amalgamate(tree: Tree, top: Indices, width: Indices, child: Indices, sibling: Indices) -> None:
    """Name each column's supernode by its last column, `top`, and find that supernode's width.

    Siblings that join become a chain in the tree, with room for all their parent's rows.
    """
    n = len(tree.order)
    below = tree.below
    for j in range(n):
        top[j] = j
        width[j] = 1
        child[j] = ROOT
    for j in range(n):
        c = child[j]
        group = ROOT
        room = below[j] + 1
        most = max(NARROWEST_SIBLINGS, min(room // 2 & -NARROWEST_SIBLINGS, WIDEST_SIBLINGS))
        while c != ROOT:
            merged_rows = width[j] + below[j]
            fits_parent = _worth_merging(width[c], below[c], merged_rows)
            is_tall = below[c] >= max(SIBLING_ROWS, SIBLING_SHARE * room)
            if fits_parent and (merged_rows - below[c] <= most or not is_tall):
                top[c] = j
                width[j] += width[c]
            elif is_tall and group != ROOT and width[group] + width[c] <= most:
                earlier = min(c, group)
                group = top[earlier] = tree.parent[earlier] = max(c, group)
                width[group] += width[earlier]
                below[group] = room
            elif is_tall and width[c] < most:
                group = c
            elif fits_parent:
                top[c] = j
                width[j] += width[c]
            c = sibling[c]
        above = tree.parent[j]
        if above != ROOT:  # The longest child heads the list, as it fits its parent best.
            c = child[above]
            if c == ROOT or below[j] >= below[c]:
                child[above] = j
                sibling[j] = c
            else:
                sibling[c], sibling[j] = j, sibling[c]
    for j in range(n - 1, -1, -1):
        top[j] = top[top[j]]


@inner(inline=True)
def _worth_merging(width: int, rows: int, merged_rows: int) -> bool:
    zeros = float(width) * (merged_rows - rows)
    added = zeros * (ZERO_COST + PRODUCT_COST * (merged_rows + rows) / 2)
    scatter = SCATTER_COST * (1 + min(rows / CACHED_ROWS, MOST_CACHE_PENALTY))
    return added <= PANEL_COST + rows * (ROW_COST + scatter * rows / 2)


@inner
def _renumber(
    tree: Tree, top: Indices, width: Indices, number: Indices, free: Indices, slot: Indices
) -> None:
    """Postorder the supernodes, keeping the columns of each together and in their old order."""
    n = len(tree.order)
    subtree_sizes(tree.parent, free)
    free[n] = n
    for j in range(n - 1, -1, -1):
        if top[j] == j:
            above = n if tree.parent[j] == ROOT else top[tree.parent[j]]
            slot[j] = free[above]
            free[above] -= free[j]
            free[j] = slot[j] - width[j]
        slot[top[j]] -= 1
        number[j] = slot[top[j]]
