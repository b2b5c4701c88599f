"""The adjacency graph of a symmetric matrix, which is all that the symbolic phase sees."""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.runtime.prefetch import prefetch
from dikin.kernels.symbolic.common.budget import Budget, OverBudgetError, least_cost, unlimited

# The graph of A·Aᵀ starts with room for this many neighbours for each entry of A.
FIRST_GUESS = 8
# When that room runs out, it grows by this factor.
GROWTH = 3
# A node takes as long to order as this many edges.
EDGES_PER_NODE = 10
# A pass in the order of elimination asks for the list of the node that is this many steps ahead.
AHEAD = 8


class Graph(NamedTuple):
    """An undirected graph without loops, as adjacency lists.

    The neighbours of node i are ``neighbour[start[i] : start[i + 1]]``, in no particular order.
    """

    start: Offsets
    neighbour: Indices


def clique_graph(
    cliques: Compressed,
    memberships: Compressed,
    budget: Budget = unlimited,
    most_edges: float = math.inf,
) -> Graph:
    """The graph of A·Aᵀ, from A by columns and by rows: each column joins all of its rows.

    It is over budget, too, if its lists would hold more than `most_edges` entries.
    """
    n = len(memberships.start) - 1
    most_room = int(min(n * n, most_edges)) + n + 1
    room = min(most_room, FIRST_GUESS * len(cliques.index) + n + 1)
    graph = Graph(np.zeros(n + 1, np.int64), np.empty(room, np.int32))
    seen = np.empty(n, np.int32)
    done = 0
    while True:
        done = _join(cliques, memberships, graph, seen, done)
        edges = int(graph.start[done])
        budget(least_cost(edges / 2, n))
        if edges > most_edges:
            raise OverBudgetError
        if done == n:
            return Graph(graph.start, graph.neighbour[:edges])
        checkpoint()
        room = min(most_room, GROWTH * room)
        require_memory(4 * room, "the pattern of A·Aᵀ")
        grown = np.empty(room, np.int32)
        grown[:edges] = graph.neighbour[:edges]
        graph = Graph(graph.start, grown)


@unchecked
@kernel
def _join(
    cliques: Compressed, memberships: Compressed, graph: Graph, seen: Indices, first: int
) -> int:
    """List neighbours from node `first` on. Returns the node at which room ran out."""
    n = len(seen)
    end = graph.start[first]
    for i in range(n):
        seen[i] = -1
    for i in range(first, n):
        if end + n > len(graph.neighbour):
            return i
        seen[i] = i
        for p in range(memberships.start[i], memberships.start[i + 1]):
            k = memberships.index[p]
            for q in range(cliques.start[k], cliques.start[k + 1]):
                j = cliques.index[q]
                graph.neighbour[end] = j
                end += seen[j] != i  # A branch would be mispredicted half the time.
                seen[j] = i
            if end - graph.start[i] == n - 1:  # The row is full, as every row is if A is dense.
                break
        graph.start[i + 1] = end
    return n


def with_edges(graph: Graph, order: int, heads: Indices, tails: Indices) -> Graph:
    """Grow the graph to `order` nodes, and add distinct new edges. Loops are left out."""
    room = len(graph.neighbour) + 2 * len(heads)
    grown = Graph(np.zeros(order + 2, np.int64), np.empty(room, np.int32))
    _add_edges(graph, heads, tails, grown)
    return Graph(grown.start[:-1], grown.neighbour[: grown.start[order]])


@unchecked
@kernel
def _add_edges(graph: Graph, heads: Indices, tails: Indices, grown: Graph) -> None:
    cursor = grown.start[1:]  # cursor[i] runs from node i's start to its end
    for i in range(len(graph.start) - 1):
        cursor[i + 1] = graph.start[i + 1] - graph.start[i]
    for e in range(len(heads)):
        if heads[e] != tails[e]:
            cursor[heads[e] + 1] += 1
            cursor[tails[e] + 1] += 1
    for i in range(1, len(cursor)):
        cursor[i] += cursor[i - 1]
    for i in range(len(graph.start) - 1):
        for p in range(graph.start[i], graph.start[i + 1]):
            grown.neighbour[cursor[i]] = graph.neighbour[p]
            cursor[i] += 1
    for e in range(len(heads)):
        i = heads[e]
        j = tails[e]
        if i != j:
            grown.neighbour[cursor[i]] = j
            grown.neighbour[cursor[j]] = i
            cursor[i] += 1
            cursor[j] += 1


@inner(inline=True)
def neighbours_between(
    graph: Graph, column: Indices, node: int, low: int, high: int, found: Indices
) -> int:
    """List the columns of a node's neighbours that are in ``range(low, high)``, and count them."""
    count = 0
    for p in range(graph.start[node], graph.start[node + 1]):
        j = found[count] = column[graph.neighbour[p]]
        count += (low <= j) & (j < high)
    return count


@inner(inline=True)
def look_ahead(start: Offsets, lists: Indices, order: Indices, j: int, step: int) -> None:
    """Prefetch the lists that a pass through `order` will soon reach from j, by steps of ±1."""
    far = j + 2 * AHEAD * step
    if 0 <= far < len(order):
        prefetch(start, order[far])
        prefetch(lists, start[order[j + AHEAD * step]])
