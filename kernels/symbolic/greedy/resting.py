"""Variables of high degree, which are left out of the elimination until they matter.

Such a variable would have its long list scanned whenever a neighbour goes, which is quadratic.
So it *rests*: it counts in its neighbours' degrees, but its own list is left stale.
"""

from dikin.kernels.runtime.array_types import Indices, wide
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.symbolic.greedy.buckets import RESTING, WAKING, Buckets, fill_score, insert
from dikin.kernels.symbolic.greedy.quotient import (
    ABSORBED,
    AT_REST,
    LONGEST,
    LOWEST,
    STAMP,
    UNORDERED,
    Quotient,
)

# A variable rests if its degree is above this count, and above this many times the mean.
RESTING_DEGREE = 48
RESTING_RATIO = 4.0
# Variables wake when a pivot's degree reaches this share of the longest list allowed.
WAKING_SHARE = 0.5
# Each waking allows lists this many times as long, so there are few wakings.
WAKING_GROWTH = 2


@inner
def wake(q: Quotient, buckets: Buckets, by_fill: bool, count: int) -> None:
    """Allow longer lists, and wake the variables whose lists would now be short enough.

    Their lists are rebuilt in place, and they get their exact degrees.
    """
    pool = q.pool
    slot = buckets.slot
    shortest = _measure_resting(q, slot, count)
    longest = WAKING_GROWTH * q.tally[LONGEST]
    if q.tally[AT_REST] == q.tally[UNORDERED]:
        longest = max(longest, WAKING_GROWTH * shortest)
    for i in range(count):
        if slot[i] == RESTING and q.degree[i] <= longest:
            slot[i] = WAKING
            end = q.start[i]
            for p in range(q.start[i], q.start[i] + q.length[i]):
                pool[end] = pool[p]
                end += q.weight[pool[p]] > 0
            q.length[i] = end - q.start[i]
    for e in range(len(slot)):
        if q.weight[e] == 0 and q.outside[e] != ABSORBED and q.length[e] > 0:
            end = q.start[e]
            for p in range(q.start[e], q.start[e] + q.elements[e]):
                i = pool[p]
                if slot[i] == RESTING:
                    pool[p] = pool[end]
                    pool[end] = i
                    end += 1
                else:
                    # The variable has lost a neighbour for each of its elements, so there is room.
                    pool[q.start[i] + q.length[i]] = pool[q.start[i] + q.elements[i]]
                    pool[q.start[i] + q.elements[i]] = e
                    q.elements[i] += 1
                    q.length[i] += 1
            q.elements[e] = end - q.start[e]
    for i in range(count):
        if slot[i] == WAKING:
            weight = wide(q.weight[i])
            degree = q.degree[i] = _exact_degree(q, i)
            slot[i] = 0
            q.tally[AT_REST] -= weight
            insert(buckets, i, fill_score(degree, 0, weight) if by_fill else degree)
    q.tally[LONGEST] = longest
    q.tally[LOWEST] = 0


@inner(inline=True)
def _measure_resting(q: Quotient, slot: Indices, count: int) -> int:
    """Put in each resting variable's `degree` the length of its list, were that up to date.

    Returns the least of those lengths.
    """
    for i in range(len(slot)):
        if slot[i] == RESTING:
            length = 0
            for p in range(q.start[i], q.start[i] + q.length[i]):
                length += q.weight[q.pool[p]] > 0
            q.degree[i] = length
    for e in range(len(slot)):
        if q.weight[e] == 0 and q.outside[e] != ABSORBED and q.length[e] > 0:
            if q.length[e] == q.elements[e] == 1:
                q.outside[e] = ABSORBED  # It joins its one variable to nothing.
                continue
            for p in range(q.start[e], q.start[e] + q.elements[e]):
                q.degree[q.pool[p]] += 1
    shortest = len(slot)
    for i in range(count):
        if slot[i] == RESTING:
            shortest = min(shortest, q.degree[i])
    return shortest


@inner(inline=True)
def _exact_degree(q: Quotient, i: int) -> int:
    stamp = q.outside[i] = q.tally[STAMP]
    q.tally[STAMP] += 1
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
