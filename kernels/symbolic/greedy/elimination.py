"""Greedy orderings on the quotient graph: approximate minimum degree and minimum local fill.

An eliminated node becomes an *element*, which stands for the clique of its neighbours, so the
graph never grows. Nodes with equal neighbourhoods merge into one weighted *supervariable*. Degrees
are the upper bounds of Amestoy, Davis and Duff (1996). The fill score is the approximate mean local
fill of Rothberg and Eisenstat (1998).
"""

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Indices, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.symbolic.common.budget import Budget, clique_cost, least_cost, unlimited
from dikin.kernels.symbolic.common.graph import Graph
from dikin.kernels.symbolic.greedy.buckets import (
    FILL_STEPS,
    RESTING,
    Buckets,
    fill_score,
    insert,
    remove,
)
from dikin.kernels.symbolic.greedy.quotient import (
    AT_REST,
    CLIQUE,
    EFFORT,
    ENTRIES,
    FREE,
    LEFT,
    LONGEST,
    LOWEST,
    NONE,
    ORDERED,
    SLOTS,
    STAMP,
    UNORDERED,
    Quotient,
    compact,
)
from dikin.kernels.symbolic.greedy.resting import RESTING_DEGREE, RESTING_RATIO, WAKING_SHARE, wake
from dikin.kernels.symbolic.greedy.step import (
    choose_companions,
    form_element,
    measure_elements,
    merge_twins,
    prune_lists,
    rescore,
)

# A node with this many times √n neighbours would be met at most steps, so it simply goes last.
DENSE_DEGREE = 10.0
LEAST_DENSE_DEGREE = 16
# This many list entries are scanned between returns to Python, which takes some milliseconds.
STRETCH = 3_000_000


def greedy_order(
    graph: Graph, *, by_fill: bool, budget: Budget = unlimited, weight: Indices | None = None
) -> Indices:
    """An elimination order that always takes a node of least degree, or of least fill.

    A node may stand for several, whose number is its `weight`.
    """
    n = len(graph.start) - 1
    dense = max(LEAST_DENSE_DEGREE, int(DENSE_DEGREE * n**0.5))
    if weight is not None:
        return _order(graph, weight.copy(), int(weight.sum()), n, dense, by_fill, budget)
    ones = np.empty(n, np.int32)
    ones.fill(1)
    return _order(graph, ones, n, n, dense, by_fill, budget)


def order_with_halo(graph: Graph, weight: Indices, count: int) -> Indices:
    """Order the first `count` nodes of a weighted graph by minimum fill. Overwrites `weight`.

    The other nodes are never eliminated. One with a weight belongs to the *halo*: it counts in its
    neighbours' degrees, and needs no list. One without is an element from the start.
    """
    return _order(graph, weight, int(weight.sum()), count, len(weight), True, unlimited)


def _order(
    graph: Graph, weight: Indices, total: int, count: int, dense: int, by_fill: bool, budget: Budget
) -> Indices:
    n = len(weight)
    length, elements, degree, member, slot = index_arrays(5, n)
    pool = np.empty(len(graph.neighbour) * 5 // 4 + 2 * n, np.int32)
    start = np.empty(n, np.int64)
    outside = np.empty(n, np.int64)
    tally = np.zeros(SLOTS, np.int64)
    quotient = Quotient(pool, start, length, elements, weight, degree, outside, member, tally)
    after = np.empty(n + 2 + (FILL_STEPS * total if by_fill else total), np.int32)
    by_hash = np.empty(1 << n.bit_length(), np.int32)
    buckets = Buckets(after, np.empty(n + 1, np.int32), slot, by_hash)
    order = np.empty(count, np.int32)
    while not _eliminate(graph, quotient, buckets, by_fill, dense, order, STRETCH):
        checkpoint()
        budget(least_cost(int(tally[ENTRIES]), total) + clique_cost(int(tally[CLIQUE])))
    return order


@unchecked
@kernel
def _eliminate(
    graph: Graph,
    q: Quotient,
    buckets: Buckets,
    by_fill: bool,
    dense: int,
    order: Indices,
    stretch: int,
) -> bool:
    """Eliminate for a stretch. Returns whether the order is complete."""
    n = len(q.start)
    tally = q.tally
    scanned = 0
    if tally[STAMP] == 0:
        _load(graph, q, buckets, by_fill, dense, order)
    while tally[UNORDERED] > 0 and scanned < stretch:
        lowest = tally[LOWEST]
        awake = tally[UNORDERED] > tally[AT_REST]
        while awake and buckets.after[n + 1 + lowest] == n:
            lowest += 1
        pivot = buckets.after[n + 1 + lowest]
        tally[LOWEST] = lowest
        if tally[AT_REST] and (not awake or q.degree[pivot] >= WAKING_SHARE * tally[LONGEST]):
            wake(q, buckets, by_fill, len(order))
            continue
        remove(buckets, pivot)
        if tally[FREE] + n > len(q.pool):
            compact(q)
        choose_companions(q, buckets, pivot)
        form_element(q, buckets, pivot)
        measure_elements(q, pivot)
        effort = tally[EFFORT] = prune_lists(q, buckets, pivot)
        scanned += effort
        tally[STAMP] += len(buckets.after)  # This is more than the weight of any element.
        merge_twins(q, buckets, pivot)
        rescore(q, buckets, pivot, by_fill)
        node = pivot
        while True:
            order[tally[ORDERED]] = node
            tally[ORDERED] += 1
            node = q.member[node]
            if node == pivot:
                break
    return bool(tally[UNORDERED] == 0)


@inner
def _load(
    graph: Graph, q: Quotient, buckets: Buckets, by_fill: bool, dense: int, order: Indices
) -> None:
    """Copy the graph without its dense nodes, which go to the end of the order."""
    n = len(q.start)
    count = last = len(order)
    for k in range(n, len(buckets.after)):
        buckets.after[k] = n
    for k in range(len(buckets.by_hash)):
        buckets.by_hash[k] = NONE
    for i in range(count):
        if graph.start[i + 1] - graph.start[i] > dense:
            q.weight[i] = 0
            last -= 1
            order[last] = i
    free = 0
    has_elements = False
    for i in range(n):
        q.member[i] = i
        q.outside[i] = 1
        q.start[i] = free
        degree = 0
        if q.weight[i] or i >= count:
            for p in range(graph.start[i], graph.start[i + 1]):
                j = graph.neighbour[p]
                q.pool[free] = j
                free += (q.weight[j] > 0) | (j >= count)
                degree += q.weight[j]
        q.length[i] = free - q.start[i]
        q.degree[i] = degree
        q.elements[i] = 0
        if q.weight[i] == 0:
            q.elements[i] = q.length[i]
            has_elements |= i >= count
    longest = int(max(RESTING_DEGREE, RESTING_RATIO * free / max(last, 1)))
    for i in range(n):
        weight = wide(q.weight[i])
        buckets.slot[i] = 0
        q.tally[LEFT] += weight
        if weight == 0:
            continue
        if i >= count:
            buckets.slot[i] = RESTING
            continue
        q.tally[UNORDERED] += weight
        if q.length[i] > longest or has_elements:
            buckets.slot[i] = RESTING
            q.tally[AT_REST] += weight
        elif q.length[i] == 0 and len(order) == n:  # Isolated nodes go first, in their own order.
            order[q.tally[ORDERED]] = i
            q.tally[ORDERED] += 1
            q.tally[UNORDERED] -= weight
            q.tally[LEFT] -= weight
        else:
            degree = wide(q.degree[i])
            insert(buckets, i, fill_score(degree, 0, weight) if by_fill else degree)
    q.tally[FREE] = free
    q.tally[STAMP] = 2
    q.tally[LONGEST] = longest
