"""Shrinking the graph before it is dissected.

Nodes with one or two neighbours are eliminated at once. Nodes that are indistinguishable, because
they are adjacent and have the same other neighbours, become one node (Ashcraft, 1995).
Both are contractions: to eliminate a node with two neighbours is to merge it into one of them.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Indices, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.scramble import LARGEST, scramble
from dikin.kernels.symbolic.common.graph import Graph
from dikin.kernels.symbolic.dissection.weighted import NONE, UNIT_STRENGTHS, Weighted, contract

GONE = -1  # in place of the degree of an eliminated node


class Reduction(NamedTuple):
    graph: Weighted
    eliminated: Indices  # the nodes that come first, in their order
    cluster: Indices  # the reduced graph's node for each of the others, and `NONE` for those

    def expand(self, order: Indices) -> Indices:
        """Turn an order of the reduced graph into one of the original."""
        expanded = np.empty(len(self.cluster), np.int32)
        expanded[: len(self.eliminated)] = self.eliminated
        rest = expanded[len(self.eliminated) :]
        _expand(order, self.graph.weight, self.cluster, np.empty_like(order), rest)
        return expanded


def reduce_graph(graph: Graph) -> Reduction:
    n = len(graph.start) - 1
    eliminated, cluster, degree, checksum, seen = index_arrays(5, n)
    gone, count = _find_clusters(graph, eliminated, cluster, degree, checksum, seen)
    eliminated = eliminated[:gone]
    weight = np.ones(n, np.int32)
    weight[eliminated] = 0
    reduced = Weighted(graph.start, graph.neighbour, UNIT_STRENGTHS, weight)
    if count < n:
        reduced = contract(reduced, cluster, count)._replace(strength=UNIT_STRENGTHS)
    cluster[eliminated] = NONE
    return Reduction(reduced, eliminated, cluster)


@unchecked
@kernel
def _expand(
    order: Indices, weight: Indices, cluster: Indices, place: Indices, out: Indices
) -> None:
    end = 0
    for c in order:
        place[c] = end
        end += weight[c]
    for i in range(len(cluster)):
        if cluster[i] != NONE:
            out[place[cluster[i]]] = i
            place[cluster[i]] += 1


@unchecked
@kernel
def _find_clusters(
    graph: Graph,
    eliminated: Indices,
    cluster: Indices,
    degree: Indices,
    checksum: Indices,
    seen: Indices,
) -> tuple[int, int]:
    """Fill in `eliminated` and `cluster`. Returns the numbers of such nodes and of clusters."""
    gone = _peel_trees(graph, eliminated, degree)
    count = _group_twins(graph, degree, cluster, checksum, seen)
    return _absorb_paths(graph, degree, cluster, eliminated, gone, count)


@inner
def _peel_trees(graph: Graph, eliminated: Indices, degree: Indices) -> int:
    """Eliminate nodes with at most one neighbour until none is left, and count them."""
    gone = 0
    for i in range(len(degree)):
        degree[i] = graph.start[i + 1] - graph.start[i]
        if degree[i] <= 1:
            degree[i] = GONE
            eliminated[gone] = i
            gone += 1
    k = 0
    while k < gone:
        i = eliminated[k]
        k += 1
        for p in range(graph.start[i], graph.start[i + 1]):
            j = graph.neighbour[p]
            if degree[j] > 2:
                degree[j] -= 1
            elif degree[j] == 2:
                degree[j] = GONE
                eliminated[gone] = j
                gone += 1
    return gone


@inner
def _group_twins(
    graph: Graph, degree: Indices, cluster: Indices, checksum: Indices, seen: Indices
) -> int:
    """Give a cluster to each node of degree three or more, and count the clusters."""
    n = len(degree)
    for i in range(n):
        cluster[i] = scramble(i)
        seen[i] = NONE
    for i in range(n):
        checksum[i] = NONE
        if degree[i] <= 2:
            continue
        total = wide(cluster[i])
        for p in range(graph.start[i], graph.start[i + 1]):
            total += cluster[graph.neighbour[p]]
        checksum[i] = total & LARGEST
    for i in range(n):
        cluster[i] = NONE
    count = 0
    for i in range(n):
        if degree[i] <= 2 or cluster[i] != NONE:
            continue
        cluster[i] = count
        length = graph.start[i + 1] - graph.start[i]
        for p in range(graph.start[i], graph.start[i + 1]):
            j = graph.neighbour[p]
            if checksum[j] != checksum[i] or cluster[j] != NONE:
                continue
            if seen[i] != i:
                seen[i] = i
                for q in range(graph.start[i], graph.start[i + 1]):
                    seen[graph.neighbour[q]] = i
            shared = 0
            for q in range(graph.start[j], graph.start[j + 1]):
                shared += seen[graph.neighbour[q]] == i
            if shared == length == graph.start[j + 1] - graph.start[j]:
                cluster[j] = count
        count += 1
    return count


@inner
def _absorb_paths(
    graph: Graph, degree: Indices, cluster: Indices, eliminated: Indices, gone: int, count: int
) -> tuple[int, int]:
    """Eliminate each path of nodes of degree two, by merging it into the cluster at one end."""
    for i in range(len(degree)):
        if degree[i] != 2:
            continue
        # Walk both ways from i. On a cycle the walk meets no cluster, and the nodes get none.
        first = gone
        eliminated[gone] = i
        degree[i] = GONE
        gone += 1
        end = NONE
        k = first
        while k < gone:
            node = eliminated[k]
            k += 1
            for p in range(graph.start[node], graph.start[node + 1]):
                j = graph.neighbour[p]
                if degree[j] > 2:
                    end = cluster[j]
                elif degree[j] == 2:
                    degree[j] = GONE
                    eliminated[gone] = j
                    gone += 1
        for k in range(first, gone):
            cluster[eliminated[k]] = end
    return gone, count
