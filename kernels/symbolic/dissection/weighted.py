"""Graphs whose nodes stand for several others, and how to make them by contraction."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.runtime.array_types import Indices, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked

NONE = -1
UNIT_STRENGTHS = np.empty(0, np.int32)


class Weighted(NamedTuple):
    """A `Graph` with the number of nodes behind each node, and of edges behind each edge."""

    start: Offsets
    neighbour: Indices
    strength: Indices  # of each edge; empty if all are one
    weight: Indices  # of each node


def contract(graph: Weighted, cluster: Indices, count: int) -> Weighted:
    """Merge the nodes of each of `count` clusters. Nodes whose cluster is `NONE` are left out."""
    room = min(len(graph.neighbour), count * count) + 1
    coarse = Weighted(
        np.empty(count + 1, np.int64),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
        np.empty(count, np.int32),
    )
    work = np.empty(2 * count + len(cluster) + 2, np.int32)
    edges = _contract(graph, cluster, coarse, work)
    return Weighted(coarse.start, coarse.neighbour[:edges], coarse.strength[:edges], coarse.weight)


@unchecked
@kernel
def _contract(graph: Weighted, cluster: Indices, coarse: Weighted, work: Indices) -> int:
    """Fill in the coarse graph, and return the length of its lists."""
    count = len(coarse.weight)
    total = work[: count + 1]  # at c + 1, the strength of the edges to cluster c
    first_member = work[count + 1 : 2 * count + 2]
    next_member = work[2 * count + 2 :]
    for c in range(count + 1):
        total[c] = 0
        first_member[c] = NONE
    for i in range(len(cluster) - 1, -1, -1):
        next_member[i] = first_member[cluster[i] + 1]
        first_member[cluster[i] + 1] = i
    has_strengths = len(graph.strength) > 0
    end = 0
    for c in range(count):
        begin = end
        coarse.start[c] = begin
        # Totals that are not zero keep loops, and edges to nodes left out, off the list.
        total[0] = total[c + 1] = 1
        weight = 0
        i = first_member[c + 1]
        while i != NONE:
            weight += graph.weight[i]
            for p in range(graph.start[i], graph.start[i + 1]):
                other = cluster[graph.neighbour[p]]
                so_far = total[other + 1]
                coarse.neighbour[end] = other
                end += so_far == 0
                total[other + 1] = so_far + (graph.strength[p] if has_strengths else 1)
            i = next_member[i]
        coarse.weight[c] = weight
        total[c + 1] = 0
        for p in range(begin, end):
            coarse.strength[p] = total[coarse.neighbour[p] + 1]
            total[coarse.neighbour[p] + 1] = 0
    coarse.start[count] = end
    return end
