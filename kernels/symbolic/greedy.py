"""Greedy orderings on the quotient graph: approximate minimum degree and minimum local fill.

An eliminated node becomes an *element*, which stands for the clique of its neighbours, so the
graph never grows. Nodes with equal neighbourhoods merge into one weighted *supervariable*. Degrees
are the upper bounds of Amestoy, Davis and Duff (1996). The fill score is the approximate mean local
fill of Rothberg and Eisenstat (1998).

A node of high degree would have its long list scanned whenever a neighbour goes. Such nodes *rest*:
they count in their neighbours' degrees, but their own lists are left stale until the least degree
has grown enough for them to matter.
"""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.symbolic.graph import Graph

DENSE_DEGREE = 10.0  # times √n: such a node would be rescanned at most steps, so it just goes last
# A node rests above both: a count, and times the mean degree.
RESTING_DEGREE = 48
RESTING_RATIO = 4.0
WAKING_SHARE = 0.5  # of the resting degree: resting nodes wake when a pivot has this degree
FILL_STEPS = 4  # buckets for each unit of √(2·fill), which is at most the degree
STRETCH = 30_000_000  # list entries scanned between returns to Python: a few tenths of a second

NONE = -1
ABSORBED = 0  # the `outside` of an element that another has swallowed
RESTING = -2  # in place of a hash
_FREE, _LEFT, _LOWEST, _STAMP, _ORDERED, _RESTING, _WAKE_AT = range(7)  # slots of `Quotient.tally`


class Quotient(NamedTuple):
    """The quotient graph.

    A variable's list holds its elements, then its variables. An element's list holds its variables.
    """

    pool: Indices  # all lists
    start: Offsets
    length: Indices
    elements: Indices  # how many of a variable's list are elements; of an element's, resting
    weight: Indices  # nodes in a supervariable; negated while in the new element; zero once gone
    degree: Indices  # a variable's external degree; an element's total weight
    outside: Offsets  # stamp + the weight of an element outside the new one
    member: Indices  # the nodes of a supervariable, as a ring
    tally: Offsets


class Buckets(NamedTuple):
    """Variables in doubly linked lists by score. Those taken out are chained by hash instead.

    Node n ends every list, and node n + 1 + s heads that of score s, so linking needs no branch.
    """

    after: Indices
    before: Indices
    slot: Indices  # a variable's hash, or RESTING
    by_hash: Indices


def greedy_order(graph: Graph, *, by_fill: bool) -> Indices:
    """An elimination order that always takes a node of least degree, or of least fill."""
    n = len(graph.start) - 1
    length, elements, weight, degree, member, slot, order = index_arrays(7, n)
    pool = np.empty(len(graph.neighbour) * 5 // 4 + 2 * n, np.int32)
    start = np.empty(n, np.int64)
    outside = np.empty(n, np.int64)
    tally = np.zeros(7, np.int64)
    quotient = Quotient(pool, start, length, elements, weight, degree, outside, member, tally)
    after = np.empty(n + 2 + (FILL_STEPS * n if by_fill else n), np.int32)
    buckets = Buckets(
        after, np.empty(n + 1, np.int32), slot, np.empty(1 << n.bit_length(), np.int32)
    )
    while not _eliminate(graph, quotient, buckets, by_fill, order, STRETCH):
        checkpoint()
    return order


@unchecked
@kernel
def _eliminate(
    graph: Graph, q: Quotient, buckets: Buckets, by_fill: bool, order: Indices, stretch: int
) -> bool:
    """Eliminate for a stretch. Returns whether the order is complete."""
    n = len(order)
    tally = q.tally
    scanned = 0
    if tally[_STAMP] == 0:
        _load(graph, q, buckets, by_fill, order)
    while tally[_LEFT] > 0 and scanned < stretch:
        lowest = tally[_LOWEST]
        awake = tally[_LEFT] > tally[_RESTING]
        while awake and buckets.after[n + 1 + lowest] == n:
            lowest += 1
        pivot = buckets.after[n + 1 + lowest]
        tally[_LOWEST] = lowest
        if tally[_RESTING] and (not awake or q.degree[pivot] >= tally[_WAKE_AT]):
            _wake(q, buckets, by_fill)
            continue
        _remove(buckets, pivot)
        if tally[_FREE] + tally[_LEFT] > len(q.pool):
            _compact(q)
        _form_element(q, buckets, pivot)
        _measure_elements(q, pivot)
        scanned += _prune_lists(q, buckets, pivot)
        tally[_STAMP] += n + 1
        _merge_twins(q, buckets, pivot)
        _rescore(q, buckets, pivot, by_fill)
        node = pivot
        while True:
            order[tally[_ORDERED]] = node
            tally[_ORDERED] += 1
            node = q.member[node]
            if node == pivot:
                break
    return bool(tally[_LEFT] == 0)


@inner
def _load(graph: Graph, q: Quotient, buckets: Buckets, by_fill: bool, order: Indices) -> None:
    """Copy the graph without its dense nodes, which go to the end of the order."""
    n = left = len(order)
    dense = max(16.0, DENSE_DEGREE * math.sqrt(n))
    for k in range(n, len(buckets.after)):
        buckets.after[k] = n
    for k in range(len(buckets.by_hash)):
        buckets.by_hash[k] = NONE
    for i in range(n):
        q.weight[i] = graph.start[i + 1] - graph.start[i] <= dense
        q.member[i] = i
        q.elements[i] = 0
        q.length[i] = 0
        q.outside[i] = 1
        buckets.slot[i] = 0
        if q.weight[i] == 0:
            left -= 1
            order[left] = i
    free = 0
    for i in range(n):
        if q.weight[i]:
            q.start[i] = free
            for p in range(graph.start[i], graph.start[i + 1]):
                q.pool[free] = graph.neighbour[p]
                free += q.weight[graph.neighbour[p]]
            q.length[i] = q.degree[i] = free - q.start[i]
    resting = max(RESTING_DEGREE, RESTING_RATIO * free / max(left, 1))
    for i in range(n):
        if q.length[i] > resting:
            buckets.slot[i] = RESTING
            q.tally[_RESTING] += 1
        elif q.weight[i]:
            _insert(buckets, i, _fill_score(q.degree[i], 0, 1) if by_fill else q.degree[i])
    q.tally[_FREE] = free
    q.tally[_LEFT] = left
    q.tally[_STAMP] = 2
    q.tally[_WAKE_AT] = WAKING_SHARE * resting


@inner
def _wake(q: Quotient, buckets: Buckets, by_fill: bool) -> None:
    """Rebuild the resting variables' lists in place, and give them their exact degrees."""
    pool = q.pool
    n = len(q.start)
    for i in range(n):
        if buckets.slot[i] == RESTING:
            end = q.start[i]
            for p in range(q.start[i], q.start[i] + q.length[i]):
                pool[end] = pool[p]
                end += q.weight[pool[p]] > 0
            q.length[i] = end - q.start[i]
    for e in range(n):
        if q.weight[e] == 0 and q.length[e] > 0 and q.outside[e] != ABSORBED:
            for p in range(q.start[e], q.start[e] + q.elements[e]):
                i = pool[p]  # it has lost a neighbour for each of its elements, so there is room
                pool[q.start[i] + q.length[i]] = pool[q.start[i] + q.elements[i]]
                pool[q.start[i] + q.elements[i]] = e
                q.elements[i] += 1
                q.length[i] += 1
            q.elements[e] = 0
    for i in range(n):
        if buckets.slot[i] == RESTING:
            degree = q.degree[i] = _exact_degree(q, i)
            buckets.slot[i] = 0
            _insert(buckets, i, _fill_score(degree, 0, 1) if by_fill else degree)
    q.tally[_RESTING] = q.tally[_LOWEST] = 0


@inner(inline=True)
def _exact_degree(q: Quotient, i: int) -> int:
    stamp = q.outside[i] = q.tally[_STAMP]
    q.tally[_STAMP] += 1
    degree = 0
    for k in range(q.start[i], q.start[i] + q.length[i]):
        e = q.pool[k]
        is_element = k < q.start[i] + q.elements[i]
        begin, stop = (q.start[e], q.start[e] + q.length[e]) if is_element else (k, k + 1)
        for p in range(begin, stop):
            j = q.pool[p]
            if q.weight[j] > 0 and q.outside[j] != stamp:
                degree += q.weight[j]
                q.outside[j] = stamp
    return degree


@inner(inline=True)
def _fill_score(degree: int, clique: int, weight: int) -> int:
    """Pairs of neighbours not joined by the newest element, shared among the nodes eliminated.

    Dividing by the root of their number gave fewer flops on the public sets than the number itself,
    or one.
    """
    pairs = degree * (degree - 1.0) - clique * (clique - 1.0)
    return int(FILL_STEPS * math.sqrt(max(pairs, 0.0) / math.sqrt(weight)))


@inner(inline=True)
def _insert(buckets: Buckets, i: int, score: int) -> None:
    head = len(buckets.before) + score
    first = buckets.after[head]
    buckets.after[head] = i
    buckets.before[first] = i
    buckets.after[i] = first
    buckets.before[i] = head


@inner(inline=True)
def _remove(buckets: Buckets, i: int) -> None:
    after = buckets.after[i]
    before = buckets.before[i]
    buckets.before[after] = before
    buckets.after[before] = after


@inner(inline=True)
def _absorb(q: Quotient, owner: int, i: int) -> None:
    """Variable i joins the supervariable `owner`. Both are in the new element."""
    q.weight[owner] += q.weight[i]
    q.weight[i] = q.length[i] = 0
    q.member[owner], q.member[i] = q.member[i], q.member[owner]


@inner
def _compact(q: Quotient) -> None:
    """Slide the live lists to the front of the pool, finding each by a tag on its first entry."""
    for i in range(len(q.start)):
        if q.length[i] > 0 and q.outside[i] != ABSORBED:
            p = q.start[i]
            q.start[i] = q.pool[p]
            q.pool[p] = -1 - i
    free = p = 0
    while p < q.tally[_FREE]:
        if q.pool[p] < 0:
            i = -1 - q.pool[p]
            q.pool[p] = q.start[i]
            q.start[i] = free
            for k in range(q.length[i]):
                q.pool[free + k] = q.pool[p + k]
            free += q.length[i]
            p += q.length[i]
        else:
            p += 1
    q.tally[_FREE] = free


@inner(inline=True)
def _form_element(q: Quotient, buckets: Buckets, pivot: int) -> None:
    """The pivot's list becomes the union of its variables and those of its elements."""
    pool = q.pool
    weight = q.weight
    own = q.start[pivot]
    elements = q.elements[pivot]
    first = end = q.tally[_FREE] if elements else own
    weight[pivot] = -weight[pivot]
    resting = 0
    for k in range(elements + 1):
        if k < elements:
            e = pool[own + k]
            begin = q.start[e]
            stop = q.start[e] + q.length[e]
            q.outside[e] = ABSORBED
        else:
            begin = own + elements
            stop = own + q.length[pivot]
        for p in range(begin, stop):
            i = pool[p]
            if weight[i] > 0:
                weight[i] = -weight[i]
                pool[end] = i
                end += 1
                if buckets.slot[i] == RESTING:  # these come first
                    pool[end - 1] = pool[first + resting]
                    pool[first + resting] = i
                    resting += 1
                else:
                    _remove(buckets, i)
    q.start[pivot] = first
    q.length[pivot] = end - first
    q.elements[pivot] = resting
    if elements:
        q.tally[_FREE] = end


@inner(inline=True)
def _measure_elements(q: Quotient, pivot: int) -> None:
    """Find the weight that each neighbouring element has outside the new one."""
    pool = q.pool
    outside = q.outside
    stamp = q.tally[_STAMP]
    resting = q.elements[pivot]
    for k in range(q.start[pivot] + resting, q.start[pivot] + q.length[pivot]):
        i = pool[k]
        weight = -q.weight[i]
        for p in range(q.start[i], q.start[i] + q.elements[i]):
            e = pool[p]
            seen = outside[e]
            whole = stamp + q.degree[e]
            if resting and ABSORBED < seen < stamp:  # resting variables do not know their elements
                for r in range(q.start[e], q.start[e] + q.elements[e]):
                    whole -= q.weight[pool[r]] < 0
            outside[e] = ((seen if seen >= stamp else whole) - weight) * (seen != ABSORBED)


@inner(inline=True)
def _prune_lists(q: Quotient, buckets: Buckets, pivot: int) -> int:
    """Drop what the new element covers from its variables' lists, and bound their degrees."""
    pool = q.pool
    stamp = q.tally[_STAMP]
    scanned = 0
    for k in range(q.start[pivot] + q.elements[pivot], q.start[pivot] + q.length[pivot]):
        i = pool[k]
        first = end = q.start[i]
        degree = checksum = 0
        scanned += q.length[i]
        for p in range(first, first + q.elements[i]):
            e = pool[p]
            beyond = q.outside[e] - stamp
            # Or else absorbed. Arithmetic, because a branch would be mispredicted.
            alive = beyond > 0
            q.outside[e] = (beyond + stamp) * alive
            pool[end] = e
            degree = degree + beyond * alive
            checksum = checksum + e * alive
            end = end + alive
        variables = end
        for p in range(first + q.elements[i], first + q.length[i]):
            j = pool[p]
            weight = max(q.weight[j], 0)
            degree += weight
            checksum += j if weight else 0
            pool[end] = j
            end += weight > 0
        if end == first:
            # Nothing outside the new element: eliminating i with the pivot adds no fill.
            _absorb(q, pivot, i)
            continue
        # The list lost the pivot or one of its elements, so there is room to put the pivot first.
        pool[end] = pool[variables]
        pool[variables] = pool[first]
        pool[first] = pivot
        q.elements[i] = variables - first + 1
        q.length[i] = end - first + 1
        q.degree[i] = min(q.degree[i], degree)
        slot = buckets.slot[i] = checksum & (len(buckets.by_hash) - 1)
        buckets.after[i] = buckets.by_hash[slot]
        buckets.by_hash[slot] = i
    return scanned


@inner(inline=True)
def _merge_twins(q: Quotient, buckets: Buckets, pivot: int) -> None:
    """Merge the new element's variables whose lists are equal."""
    pool = q.pool
    outside = q.outside
    for k in range(q.start[pivot] + q.elements[pivot], q.start[pivot] + q.length[pivot]):
        if q.weight[pool[k]] == 0:
            continue
        slot = buckets.slot[pool[k]]
        i = buckets.by_hash[slot]
        buckets.by_hash[slot] = NONE
        while i != NONE and buckets.after[i] != NONE:
            stamp = q.tally[_STAMP]
            q.tally[_STAMP] += 1
            for p in range(q.start[i] + 1, q.start[i] + q.length[i]):
                outside[pool[p]] = stamp
            before = i
            j = buckets.after[i]
            while j != NONE:
                p = q.start[j] + 1
                end = q.start[j] + q.length[j]
                alike = q.length[j] == q.length[i] and q.elements[j] == q.elements[i]
                while alike and p < end and outside[pool[p]] == stamp:
                    p += 1
                if alike and p == end:
                    _absorb(q, i, j)
                    buckets.after[before] = buckets.after[j]
                else:
                    before = j
                j = buckets.after[j]
            i = buckets.after[i]


@inner(inline=True)
def _rescore(q: Quotient, buckets: Buckets, pivot: int, by_fill: bool) -> None:
    """Close the new element, and put its variables back in the buckets."""
    first = end = q.start[pivot]
    size = 0
    for k in range(first, first + q.length[pivot]):
        i = q.pool[k]
        q.pool[end] = i
        end += q.weight[i] != 0
        size -= q.weight[i]
    left = q.tally[_LEFT] + q.weight[pivot]
    lowest = q.tally[_LOWEST]
    q.weight[pivot] = 0
    q.degree[pivot] = size
    q.length[pivot] = end - first
    for k in range(first, end):
        i = q.pool[k]
        weight = q.weight[i] = -q.weight[i]
        if k < first + q.elements[pivot]:
            continue
        degree = q.degree[i] = min(q.degree[i] + size, left) - weight
        score = _fill_score(degree, size - weight, weight) if by_fill else degree
        _insert(buckets, i, score)
        lowest = min(lowest, score)
    q.tally[_LEFT] = left
    q.tally[_LOWEST] = lowest
