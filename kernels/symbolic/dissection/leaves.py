"""Ordering the parts that are too small to dissect."""

import numpy as np

from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.kernels.symbolic.common.graph import Graph
from dikin.kernels.symbolic.dissection.weighted import Weighted
from dikin.kernels.symbolic.greedy.elimination import order_with_halo


def order_leaves(graph: Weighted, nodes: Indices) -> Indices:
    """Order some nodes by minimum fill, counting their neighbours in the separators too."""
    n = len(graph.weight)
    edges = int((graph.start[nodes + 1] - graph.start[nodes]).sum())
    room = min(n, len(nodes) + edges)
    leaf = Graph(np.empty(room + 1, np.int64), np.empty(edges, np.int32))
    member = np.empty(room, np.int32)
    size = _with_halo(graph, nodes, leaf, member, np.empty(n, np.int32))
    leaf = Graph(leaf.start[: size + 1], leaf.neighbour)
    return nodes.take(order_with_halo(leaf, graph.weight.take(member[:size]), len(nodes)))


@unchecked
@kernel
def _with_halo(
    graph: Weighted, nodes: Indices, leaf: Graph, member: Indices, number: Indices
) -> int:
    """Copy the nodes' lists, numbering their other neighbours last. Returns the count of both.

    `number` is as long as the whole graph, so it is never cleared. An entry holds only if `member`
    confirms it.
    """
    size = len(nodes)
    for k in range(size):
        member[k] = nodes[k]
        number[nodes[k]] = k
    end = 0
    for k in range(len(nodes)):
        leaf.start[k] = end
        for p in range(graph.start[nodes[k]], graph.start[nodes[k] + 1]):
            j = graph.neighbour[p]
            if not (0 <= number[j] < size and member[number[j]] == j):
                number[j] = size
                member[size] = j
                size += 1
            leaf.neighbour[end] = number[j]
            end += 1
    for k in range(len(nodes), size + 1):
        leaf.start[k] = end
    return size
