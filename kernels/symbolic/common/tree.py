"""The elimination tree of an ordered graph, its postorder, and the column counts of the factor."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.runtime.array_types import Indices, Indices2D
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.symbolic.common.budget import FLOPS_PER_ENTRY
from dikin.kernels.symbolic.common.graph import Graph, look_ahead, neighbours_between

ROOT = -1


class Tree(NamedTuple):
    """An elimination tree whose columns are numbered in postorder."""

    order: Indices  # the graph's node at each column
    parent: Indices
    below: Indices  # entries of each column of L under the diagonal
    nonzeros: int = 0
    flops: float = 0.0

    @property
    def cost(self) -> float:
        """The work of one interior-point iteration, in flops of dense arithmetic."""
        return self.flops + FLOPS_PER_ENTRY * self.nonzeros


def elimination_tree(graph: Graph, order: Indices) -> Tree:
    """The tree of the graph eliminated in `order`, renumbered without changing the fill."""
    n = len(order)
    tree = Tree(np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int32))
    return Tree(*tree[:3], *_analyse(graph, order, tree, np.empty((5, n + 1), np.int32)))


@unchecked
@kernel
def _analyse(graph: Graph, order: Indices, tree: Tree, work: Indices2D) -> tuple[int, float]:
    n = len(order)
    column = work[0]
    parent = work[1]
    number = work[2]
    size = work[3]
    for j in range(n):
        column[order[j]] = j
    _find_parents(graph, order, column, parent, number, work[4])
    _postorder(parent[:n], number, size)
    for j in range(n):
        tree.order[number[j]] = order[j]
        tree.parent[number[j]] = ROOT if parent[j] == ROOT else number[parent[j]]
        column[order[j]] = number[j]
    _count_columns(graph, tree, column, work[1:])
    nonzeros = n
    flops = 0.0
    for below in tree.below:
        nonzeros = nonzeros + below
        flops = flops + (below + 1.0) ** 2
    return nonzeros, flops


@inner
def _find_parents(
    graph: Graph, order: Indices, column: Indices, parent: Indices, top: Indices, found: Indices
) -> None:
    """Liu's algorithm: column j adopts the root of each subtree that holds an earlier neighbour."""
    for j in range(len(order)):
        look_ahead(graph.start, graph.neighbour, order, j, 1)
        parent[j] = top[j] = ROOT
        for k in range(neighbours_between(graph, column, order[j], 0, j, found)):
            i = found[k]
            while i < j:
                above = top[i]
                top[i] = j
                if above == ROOT:
                    parent[i] = j
                    break
                i = above


@inner
def subtree_sizes(parent: Indices, size: Indices) -> None:
    for j in range(len(parent)):
        size[j] = 1
    for j in range(len(parent)):
        if parent[j] != ROOT:
            size[parent[j]] += size[j]


@inner
def _postorder(parent: Indices, number: Indices, free: Indices) -> None:
    """Number a forest whose parents follow their children so that every subtree is a range."""
    n = len(parent)
    subtree_sizes(parent, free)
    # On the way down, free[j] turns from the size of j's subtree into the end of its unused
    # numbers.
    free[n] = n
    for j in range(n - 1, -1, -1):
        above = n if parent[j] == ROOT else parent[j]
        number[j] = free[above] - 1
        free[above] -= free[j]
        free[j] = number[j]


@inner
def _count_columns(graph: Graph, tree: Tree, column: Indices, work: Indices) -> None:
    """Gilbert, Ng and Peyton's counts, in time nearly linear in the graph.

    Row i of L is a subtree with root i. Put +1 on each of its leaves, −1 where two consecutive
    leaves meet and −1 on i: the sum under column j is then 1 if j is in row i and 0 if not.
    """
    n = len(tree.order)
    parent = tree.parent
    below = tree.below
    first = work[0]
    last = work[1]
    top = work[2]
    found = work[3]
    for j in range(n):
        first[j] = j
        last[j] = ROOT
        top[j] = j
        below[j] = 0
    for j in range(n):
        look_ahead(graph.start, graph.neighbour, tree.order, j, 1)
        for k in range(neighbours_between(graph, column, tree.order[j], j, n, found)):
            i = found[k]
            previous = last[i]
            last[i] = j
            if previous < first[j]:  # No earlier entry of row i lies under j.
                below[j] += 1
                meet = i if previous == ROOT else previous
                while top[meet] != meet:
                    top[meet] = top[top[meet]]
                    meet = top[meet]
                below[meet] -= 1
        if parent[j] != ROOT:
            top[j] = parent[j]
            first[parent[j]] = min(first[parent[j]], first[j])
            below[parent[j]] += below[j]
