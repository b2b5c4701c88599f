"""First separators of the coarsest graph, by greedy graph growing (Karypis and Kumar, 1998)."""

import numpy as np

from dikin.kernels.runtime.array_types import Indices, wide
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.kernels.runtime.scramble import LARGEST, random_below
from dikin.kernels.symbolic.dissection.heap import Heap, remove_top, sift_up
from dikin.kernels.symbolic.dissection.refinement import Workspace, refine
from dikin.kernels.symbolic.dissection.separator import LEFT, RIGHT, SEPARATOR, Separator
from dikin.kernels.symbolic.dissection.weighted import Weighted

# One region is grown to each of these shares of the graph's weight.
SHARES = (0.45, 0.3)


def first_separator(graph: Weighted, total: int, seed: int, work: Workspace) -> Separator:
    """The best of several refined separators of a connected graph of weight `total`."""
    n = len(graph.weight)
    whole = np.zeros(n, np.int32)
    found = []
    for k, share in enumerate(SHARES):
        side = np.empty(n, np.int32)
        _grow(graph, seed + k, int(share * total), side, work.heap, work.members, whole)
        found.append(Separator(refine(graph, side, work), side))
    return min(found, key=lambda separator: separator.cost)


@unchecked
@kernel
def _grow(
    graph: Weighted,
    seed: int,
    wanted: int,
    side: Indices,
    heap: Heap,
    inside: Indices,
    whole: Indices,
) -> None:
    """Grow the left side from a random node to the weight `wanted`. Its rim is the separator.

    The next node is the one with the largest share of its edges `inside` the region. The strength
    of all its edges is `whole`, which is computed here if it is zero.
    """
    has_strengths = len(graph.strength) > 0
    for i in range(len(side)):
        side[i] = RIGHT
        inside[i] = 0
        if whole[i] == 0:
            for p in range(graph.start[i], graph.start[i + 1]):
                whole[i] += graph.strength[p] if has_strengths else 1
    first = random_below(seed, len(side))
    side[first] = SEPARATOR
    sift_up(heap, 0, first, 0)
    size = 1
    while size > 0 and wanted > 0:
        i = heap.node[0]
        size -= 1
        remove_top(heap, size)
        side[i] = LEFT
        wanted -= graph.weight[i]
        for p in range(graph.start[i], graph.start[i + 1]):
            j = wide(graph.neighbour[p])
            if side[j] == LEFT:
                continue
            if side[j] == RIGHT:
                side[j] = SEPARATOR
                heap.place[j] = size
                size += 1
            inside[j] += graph.strength[p] if has_strengths else 1
            sift_up(heap, wide(heap.place[j]), j, int(LARGEST * (inside[j] / whole[j])))
