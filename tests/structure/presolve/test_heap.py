import heapq

import numba
import numpy as np

from dikin.structure.presolve.common.heap import pop, push


@numba.njit
def popped(items):
    """Push the items in turn, and pop one in place of each negative item."""
    heap = np.empty(len(items), np.int32)
    size = 0
    found = []
    for item in items:
        if item >= 0:
            size = push(heap, size, item)
        elif size:
            least, size = pop(heap, size)
            found.append(least)
    return found


def test_the_heap_gives_what_pythons_gives():
    items = np.r_[np.random.default_rng(0).integers(-40, 100, 2000), np.full(2000, -1)]
    heap = []
    expected = []
    for item in items:
        if item >= 0:
            heapq.heappush(heap, item)
        elif heap:
            expected.append(heapq.heappop(heap))
    assert popped(items) == expected
