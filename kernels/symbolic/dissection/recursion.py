"""Nested dissection: split the graph by a separator, order the parts, and put the separator last.

Each part has a fixed range of places in the order, and takes its random numbers from that range.
So threads can take the parts in any sequence, and the order is always the same.
"""

from functools import partial

import numpy as np

from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.background import side_by_side
from dikin.kernels.symbolic.common.graph import Graph
from dikin.kernels.symbolic.common.tree import Tree, elimination_tree
from dikin.kernels.symbolic.dissection.bisection import find_separator
from dikin.kernels.symbolic.dissection.components import find_components
from dikin.kernels.symbolic.dissection.leaves import order_leaves
from dikin.kernels.symbolic.dissection.multisection import multisection_order
from dikin.kernels.symbolic.dissection.reduction import reduce_graph
from dikin.kernels.symbolic.dissection.separator import LEFT, SEPARATOR
from dikin.kernels.symbolic.dissection.tasks import Task, run_tasks
from dikin.kernels.symbolic.dissection.weighted import NONE, Weighted

# A part is a leaf if it has at most this many nodes, or this share of the graph's.
LEAF_NODES = 200
LEAF_SHARE = 1 / 64
# A graph with fewer edges is quicker on one thread.
SHARED_FROM = 50_000


def dissect(graph: Graph, threads: int) -> Tree:
    """The tree of the nested dissection, or of the multisection with its separators if cheaper."""
    reduction = reduce_graph(graph)
    reduced = reduction.graph
    if len(reduced.neighbour) < SHARED_FROM:
        threads = 1
    dissection = _Dissection(reduced, threads)

    def nested() -> Tree:
        return elimination_tree(graph, reduction.expand(dissection.order))

    def multisected() -> Tree:
        order = multisection_order(reduced, dissection.order, dissection.domain)
        return elimination_tree(graph, reduction.expand(order))

    return min(side_by_side([multisected, nested], threads), key=lambda tree: tree.cost)


class _Dissection:
    """The `order` of a graph's nodes, and the `domain` of each as `multisection_order` takes it."""

    def __init__(self, graph: Weighted, threads: int) -> None:
        n = len(graph.weight)
        self.order = np.empty(n, np.int32)
        self.domain = np.full(n, NONE, np.int32)
        self._graph = graph
        self._threads = threads
        self._largest_leaf = max(LEAF_NODES, int(LEAF_SHARE * n))
        nodes = np.arange(n, dtype=np.int32)
        run_tasks(self._split(graph, nodes, np.full(n, LEFT, np.int32), 0), threads)

    def _bisect(self, part: Weighted, nodes: Indices, reach: Indices, place: int) -> list[Task]:
        # While one part holds most of the graph, the other threads have little else to do.
        threads = min(self._threads, 2) if 2 * len(nodes) > len(self.order) else 1
        side = find_separator(part, reach, place + len(nodes), threads)
        return self._split(part, nodes, side, place)

    def _split(self, part: Weighted, nodes: Indices, side: Indices, place: int) -> list[Task]:
        """Place the separator of a part that starts at `place`, and return tasks for the rest."""
        components = find_components(part, side)
        first = components.first
        rest = nodes.take(components.node)
        self.order[place + len(rest) : place + len(nodes)] = nodes[side == SEPARATOR]
        sizes = first[1:] - first[:-1]
        is_leaf = sizes <= self._largest_leaf
        tasks = []
        for c in np.flatnonzero(~is_leaf).tolist():
            members = slice(first[c], first[c + 1])
            subgraph = components.subgraph(c, part)
            job = partial(self._bisect, subgraph, rest[members], components.reach[members], place)
            tasks.append(Task(int(sizes[c]), job))
            place += int(sizes[c])
        if len(tasks) < len(sizes):
            leaves = rest[is_leaf.repeat(sizes)]
            self.domain[leaves] = rest.take(first[:-1][is_leaf]).repeat(sizes[is_leaf])
            tasks.append(Task(len(leaves), partial(self._order_leaves, leaves, place)))
        return tasks

    def _order_leaves(self, nodes: Indices, place: int) -> list[Task]:
        self.order[place : place + len(nodes)] = order_leaves(self._graph, nodes)
        return []
