"""Choosing a fill-reducing order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.arrays import Indices, require
from dikin.kernels.deadline import checkpoint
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

# `auto` tries another order when one factorisation takes this many flops for each edge and node:
# about where a tenth saved over 30 factorisations repays the attempt.
_WORTH_TRYING = {"minimum-degree": 5_000.0, "nested-dissection": 8_000.0}


class Ordered(NamedTuple):
    name: str
    tree: Tree


def check_ordering(ordering: Ordering, n: int) -> Order:
    """A caller's ``ordering`` as a known name, or as a permutation of ``range(n)``."""
    if isinstance(ordering, str):
        if ordering != "auto" and ordering not in _METHODS:
            raise ValueError(f"unknown ordering {ordering!r}; use auto, {', '.join(_METHODS)} or a permutation")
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
    """The best of `best` and of the other orders that are likely to repay their cost."""
    size = len(graph.neighbour) + 10 * len(graph.start)
    for name, flops_per_edge in _WORTH_TRYING.items():
        if best.tree.flops > flops_per_edge * size:
            best = min(best, order_graph(graph, name), key=lambda ordered: ordered.tree.cost)
    return best
