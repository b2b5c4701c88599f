"""Choosing a fill-reducing order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_array, require
from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.symbolic.common.budget import Budget, unlimited
from dikin.kernels.symbolic.common.graph import EDGES_PER_NODE, Graph
from dikin.kernels.symbolic.common.tree import Tree, elimination_tree
from dikin.kernels.symbolic.dissection.recursion import dissect
from dikin.kernels.symbolic.dissection.reduction import reduce_graph
from dikin.kernels.symbolic.greedy.elimination import greedy_order

Ordering = str | ArrayLike  # as a caller gives it
Order = str | Indices  # once checked

NAMES = ("auto", "minimum-fill", "minimum-degree", "nested-dissection")

# Dissecting takes as long as this many flops of factorisation for each edge of the graph.
DISSECTION_FLOPS = 7500.0
# Where it is tried, it saves about this share of each factorisation and of its solves.
EXPECTED_SAVING = 0.25
# A factorisation of fewer flops takes milliseconds, and is not worth loading the dissection for.
LEAST_DISSECTED_FLOPS = 1e8
# An interior-point method factors about this many matrices of one pattern.
ITERATIONS = 25

# A graph of this many nodes, with this share of them in trees and paths, is reduced before a greedy
# ordering. Road and power networks are like that.
REDUCED_FROM = 20_000
TRIVIAL_SHARE = 0.6


class Ordered(NamedTuple):
    name: str
    tree: Tree


def check_ordering(ordering: Ordering, n: int) -> Order:
    """A caller's ``ordering`` as a known name, or as a permutation of ``range(n)``."""
    if isinstance(ordering, str):
        if ordering not in NAMES:
            raise ValueError(
                f"unknown ordering {ordering!r}; use {', '.join(NAMES)} or a permutation"
            )
        return ordering
    order = as_array(ordering, "ordering")
    if order.dtype.kind not in "iu" and order.size:
        raise TypeError(f"ordering must be a name or an array of integers, not {order.dtype}")
    if order.shape != (n,):
        raise ValueError(f"ordering must have shape ({n},), not {order.shape}")
    require((order >= 0) & (order < n), order, "ordering", f"between 0 and {n - 1}")
    order = order.astype(np.int32)
    require(np.bincount(order, minlength=n)[order] == 1, order, "ordering", "there only once")
    return order


def order_graph(
    graph: Graph, ordering: Order, threads: int = 1, factorizations: int = ITERATIONS
) -> Ordered:
    """Order a graph. `auto` spends only what so many factorisations are likely to repay."""
    first = first_order(graph, ordering, threads)
    return improved(graph, first, threads, factorizations) if is_auto(ordering) else first


def is_auto(ordering: Order) -> bool:
    return isinstance(ordering, str) and ordering == "auto"


def first_order(graph: Graph, ordering: Order, threads: int, budget: Budget = unlimited) -> Ordered:
    """Order a graph as the caller asks, or for `auto` by minimum fill alone."""
    if not isinstance(ordering, str):
        return Ordered("given", elimination_tree(graph, ordering))
    checkpoint()
    if ordering == "nested-dissection":
        return Ordered(ordering, dissect(graph, threads))
    name = "minimum-fill" if ordering == "auto" else ordering
    order = _greedy(graph, name == "minimum-fill", budget)
    return Ordered(name, elimination_tree(graph, order))


def _greedy(graph: Graph, by_fill: bool, budget: Budget) -> Indices:
    n = len(graph.start) - 1
    if n < REDUCED_FROM or np.count_nonzero(np.diff(graph.start) <= 2) < TRIVIAL_SHARE * n:
        return greedy_order(graph, by_fill=by_fill, budget=budget)
    reduction = reduce_graph(graph)
    start, neighbour, _, weight = reduction.graph
    order = greedy_order(Graph(start, neighbour), by_fill=by_fill, budget=budget, weight=weight)
    return reduction.expand(order)


def improved(
    graph: Graph, best: Ordered, threads: int, factorizations: int = ITERATIONS
) -> Ordered:
    """Return `best`, or nested dissection if that is likely to repay its cost and proves better."""
    edges = len(graph.neighbour)
    tree = best.tree
    mostly_fill = tree.nonzeros >= edges
    price = DISSECTION_FLOPS * (edges + EDGES_PER_NODE * len(graph.start))
    saving = EXPECTED_SAVING * factorizations * tree.cost
    if tree.flops < LEAST_DISSECTED_FLOPS or saving <= price or not mostly_fill:
        return best
    dissected = first_order(graph, "nested-dissection", threads)
    return dissected if dissected.tree.cost < tree.cost else best
