"""The parts of one step of elimination, in the order in which they run."""

from dikin.kernels.runtime.array_types import wide
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.symbolic.greedy.buckets import RESTING, Buckets, fill_score, insert, remove
from dikin.kernels.symbolic.greedy.quotient import (
    ABSORBED,
    CLIQUE,
    EFFORT,
    ENTRIES,
    FREE,
    LEFT,
    LOWEST,
    NONE,
    STAMP,
    UNORDERED,
    Quotient,
    absorb,
)

# A step eliminates one more variable for each so many list entries that the last step scanned,
COSTLY_STEP = 3000
# but at most one for each so many neighbours of the pivot.
DEGREE_PER_COMPANION = 16
# Together, the companions may bring in this share of their element's weight from outside it.
COMPANION_SLACK = 0.3


@inner(inline=True)
def choose_companions(q: Quotient, buckets: Buckets, pivot: int) -> None:
    """Chain to the pivot, through `buckets.after`, the variables to be eliminated with it.

    They are the next best ones, as long as they share the pivot's newest element.
    """
    n = len(q.start)
    last = pivot
    if q.tally[EFFORT] > COSTLY_STEP and q.elements[pivot] > 0:
        element = q.pool[q.start[pivot]]
        wanted = min(q.degree[pivot] // DEGREE_PER_COMPANION, q.tally[EFFORT] // COSTLY_STEP)
        allowed = COMPANION_SLACK * q.degree[element]
        score = q.tally[LOWEST]
        highest = min(2 * score, len(buckets.after) - n - 2)
        while wanted > 0 and score <= highest:
            i = wide(buckets.after[n + 1 + score])
            if i == n:
                score += 1
                continue
            allowed -= q.degree[i] + q.weight[i] - q.degree[element]
            if q.elements[i] == 0 or q.pool[q.start[i]] != element or allowed < 0:
                break
            remove(buckets, i)
            buckets.after[last] = i
            last = i
            wanted -= 1
    buckets.after[last] = NONE


@inner(inline=True)
def form_element(q: Quotient, buckets: Buckets, pivot: int) -> None:
    """The pivot's list becomes the union of its neighbours and those of its companions."""
    pool = q.pool
    weight = q.weight
    in_place = q.elements[pivot] == 0
    first = end = q.start[pivot] if in_place else q.tally[FREE]
    node = pivot
    while node != NONE:
        weight[node] = -weight[node]
        node = buckets.after[node]
    resting = 0
    node = pivot
    while node != NONE:
        own = q.start[node]
        elements = q.elements[node]
        for k in range(elements + 1):
            if k < elements:
                e = pool[own + k]
                begin = q.start[e]
                stop = begin + q.length[e] * (q.outside[e] != ABSORBED)
                q.outside[e] = ABSORBED
            else:
                begin = own + elements
                stop = own + q.length[node]
            for p in range(begin, stop):
                i = pool[p]
                if weight[i] > 0:
                    weight[i] = -weight[i]
                    pool[end] = i
                    end += 1
                    if buckets.slot[i] == RESTING:  # These come first.
                        pool[end - 1] = pool[first + resting]
                        pool[first + resting] = i
                        resting += 1
                    else:
                        remove(buckets, i)
        if node != pivot:
            absorb(q, pivot, node)
        node = buckets.after[node]
    q.start[pivot] = first
    q.length[pivot] = end - first
    q.elements[pivot] = resting
    if not in_place:
        q.tally[FREE] = end


@inner(inline=True)
def measure_elements(q: Quotient, pivot: int) -> None:
    """Find the weight that each neighbouring element has outside the new one."""
    pool = q.pool
    outside = q.outside
    stamp = q.tally[STAMP]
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
                    whole += min(q.weight[pool[r]], 0)
            outside[e] = ((seen if seen >= stamp else whole) - weight) * (seen != ABSORBED)


@inner(inline=True)
def prune_lists(q: Quotient, buckets: Buckets, pivot: int) -> int:
    """Drop what the new element covers from its variables' lists, and bound their degrees."""
    pool = q.pool
    stamp = q.tally[STAMP]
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
            absorb(q, pivot, i)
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
def merge_twins(q: Quotient, buckets: Buckets, pivot: int) -> None:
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
            stamp = q.tally[STAMP]
            q.tally[STAMP] += 1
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
                    absorb(q, i, j)
                    buckets.after[before] = buckets.after[j]
                else:
                    before = j
                j = buckets.after[j]
            i = buckets.after[i]


@inner(inline=True)
def rescore(q: Quotient, buckets: Buckets, pivot: int, by_fill: bool) -> None:
    """Close the new element, and put its variables back in the buckets."""
    first = end = q.start[pivot]
    size = 0
    for k in range(first, first + q.length[pivot]):
        i = q.pool[k]
        q.pool[end] = i
        end += q.weight[i] != 0
        size -= q.weight[i]
    left = q.tally[LEFT] + q.weight[pivot]
    q.tally[UNORDERED] += q.weight[pivot]
    lowest = q.tally[LOWEST]
    q.weight[pivot] = 0
    q.degree[pivot] = q.tally[CLIQUE] = size
    q.tally[ENTRIES] += size
    q.length[pivot] = end - first
    for k in range(first, end):
        i = q.pool[k]
        weight = q.weight[i] = -q.weight[i]
        if k < first + q.elements[pivot]:
            continue
        degree = q.degree[i] = min(q.degree[i] + size, left) - weight
        score = fill_score(degree, size - weight, weight) if by_fill else degree
        insert(buckets, i, score)
        lowest = min(lowest, score)
    q.tally[LEFT] = left
    q.tally[LOWEST] = lowest
