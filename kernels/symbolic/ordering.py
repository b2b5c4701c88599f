"""Choosing a fill-reducing order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import require
from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.symbolic.dissection import dissection_order
from dikin.kernels.symbolic.graph import Graph
from dikin.kernels.symbolic.greedy import greedy_order
from dikin.kernels.symbolic.tree import Tree, elimination_tree

Ordering = str | ArrayLike  # as a caller gives it
Order = str | Indices  # once checked

_METHODS = {
    "minimum-fill": lambda graph: greedy_order(graph, by_fill=True),
    "minimum-degree": lambda graph: greedy_order(graph, by_fill=False),
    "nested-dissection": dissection_order,
}

# `auto` tries nested dissection when one factorisation takes this many flops for each edge.
# That is about where a tenth saved over 30 factorisations repays the attempt.
DISSECTION_FROM = 8_000.0
# A node takes as long to dissect as this many edges.
EDGES_PER_NODE = 10


class Ordered(NamedTuple):
    name: str
    tree: Tree


def check_ordering(ordering: Ordering, n: int) -> Order:
    """A caller's ``ordering`` as a known name, or as a permutation of ``range(n)``."""
    if isinstance(ordering, str):
        if ordering != "auto" and ordering not in _METHODS:
            raise ValueError(
                f"unknown ordering {ordering!r}; use auto, {', '.join(_METHODS)} or a permutation"
            )
        return ordering
    order = np.asarray(ordering)
    if order.dtype.kind not in "iu" and order.size:
        raise TypeError(f"ordering must be a name or an array of integers, not {order.dtype}")
    if order.shape != (n,):
        raise ValueError(f"ordering must have shape ({n},), not {order.shape}")
    require((order >= 0) & (order < n), order, "ordering", f"between 0 and {n - 1}")
    order = order.astype(np.int32)
    require(np.bincount(order, minlength=n)[order] == 1, order, "ordering", "there only once")
    return order


def order_graph(graph: Graph, ordering: Order) -> Ordered:
    if not isinstance(ordering, str):
        return Ordered("given", elimination_tree(graph, ordering))
    if ordering == "auto":
        return improved(graph, order_graph(graph, "minimum-fill"))
    checkpoint()
    return Ordered(ordering, elimination_tree(graph, _METHODS[ordering](graph)))


def improved(graph: Graph, best: Ordered) -> Ordered:
    """Return `best`, or nested dissection if that is likely to repay its cost and proves better."""
    edges = len(graph.neighbour)
    tree = best.tree
    size = edges + EDGES_PER_NODE * len(graph.start)
    mostly_fill = tree.nonzeros >= edges
    if tree.flops <= DISSECTION_FROM * size or not mostly_fill:
        return best
    return min(best, order_graph(graph, "nested-dissection"), key=lambda ordered: ordered.tree.cost)
