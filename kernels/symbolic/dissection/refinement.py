"""Improving a vertex separator by moves in the manner of Fiduccia and Mattheyses.

A node that moves from the separator to one side pulls in its neighbours on the other side. Its gain
is its weight less theirs. A pass takes the best move again and again, uphill too, and then returns
to the best separator that it saw. All moves of one pass go to the same side (Hendrickson and
Rothberg, 1998), so gains only rise and no node moves back.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Indices, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.symbolic.dissection.heap import Heap, remove_top, sift_up
from dikin.kernels.symbolic.dissection.separator import (
    LARGEST_SIDE,
    LEFT,
    RIGHT,
    SEPARATOR,
    separator_cost,
)
from dikin.kernels.symbolic.dissection.weighted import Weighted

MOST_PASSES = 10
# Refinement ends after two passes in a row that each save less than this share of the cost.
LEAST_SAVING = 0.01
# A pass ends after this many fruitless moves for each node of the separator, or this many in all.
PATIENCE_PER_NODE = 3
MOST_PATIENCE = 300
# After the first few, it also ends if the separator has grown by this factor.
LEAST_PATIENCE = 20
HOPELESS = 3


class Workspace(NamedTuple):
    heap: Heap
    members: Indices  # of the separator
    log: Indices  # the nodes that a pass has moved into the separator or out of it
    weights: Offsets  # of the two sides and the separator


def new_workspace(n: int) -> Workspace:
    """Workspace for graphs of up to n nodes."""
    node, gain, place, members = index_arrays(4, n)
    log = np.empty(2 * n, np.int32)
    return Workspace(Heap(node, gain, place), members, log, np.empty(3, np.int64))


@unchecked
@kernel
def refine(graph: Weighted, side: Indices, work: Workspace) -> float:
    """Improve the separator in place, and return its cost."""
    left = right = separator = count = 0
    for i in range(len(side)):
        weight = graph.weight[i]
        left += weight * (side[i] == LEFT)
        right += weight * (side[i] == RIGHT)
        if side[i] == SEPARATOR:
            separator += weight
            work.members[count] = i
            count += 1
    work.weights[LEFT] = left
    work.weights[RIGHT] = right
    work.weights[SEPARATOR] = separator
    cost = separator_cost(left, right, separator)
    target = LEFT if left < right else RIGHT
    failed = False
    for _ in range(MOST_PASSES):
        before = cost
        cost, count = _move_towards(graph, side, work, target, count, cost)
        if cost < (1 - LEAST_SAVING) * before:
            failed = False
        elif failed:
            break
        else:
            failed = True
        target = LEFT + RIGHT - target
    return cost


@inner
def _move_towards(
    graph: Weighted, side: Indices, work: Workspace, target: int, count: int, best: float
) -> tuple[float, int]:
    """One pass over a separator of `count` nodes and cost `best`. Returns the new two."""
    heap = work.heap
    weight = graph.weight
    other = LEFT + RIGHT - target
    growing = work.weights[target]
    shrinking = work.weights[other]
    separator = work.weights[SEPARATOR]
    largest = LARGEST_SIDE * (growing + shrinking + separator)
    for k in range(count):
        i = wide(work.members[k])
        gain = wide(weight[i])
        for p in range(graph.start[i], graph.start[i + 1]):
            j = wide(graph.neighbour[p])
            gain -= weight[j] * (side[j] == other)
        sift_up(heap, k, i, gain)
    size = count
    patience = min(PATIENCE_PER_NODE * count, MOST_PATIENCE)
    logged = kept = fruitless = 0
    while size > 0 and fruitless < patience:
        i = wide(heap.node[0])
        hopeless = fruitless > LEAST_PATIENCE and separator > HOPELESS * work.weights[SEPARATOR]
        if hopeless or growing + weight[i] > largest:
            break
        size -= 1
        remove_top(heap, size)
        side[i] = target
        growing += weight[i]
        separator -= weight[i]
        work.log[logged] = i
        logged += 1
        for p in range(graph.start[i], graph.start[i + 1]):
            j = wide(graph.neighbour[p])
            if side[j] == other:
                _pull_in(graph, side, heap, size, j)
                size += 1
                shrinking -= weight[j]
                separator += weight[j]
                work.log[logged] = j
                logged += 1
        cost = separator_cost(growing, shrinking, separator)
        fruitless += 1
        if cost < best:
            best = cost
            kept = logged
            fruitless = 0
            work.weights[target] = growing
            work.weights[other] = shrinking
            work.weights[SEPARATOR] = separator
    for k in range(logged - 1, kept - 1, -1):
        i = wide(work.log[k])
        side[i] = SEPARATOR if side[i] == target else other
    members = 0
    for k in range(count + kept):
        i = wide(work.members[k] if k < count else work.log[k - count])
        if side[i] == SEPARATOR:
            work.members[members] = i
            members += 1
    return best, members


@inner(inline=True)
def _pull_in(graph: Weighted, side: Indices, heap: Heap, size: int, node: int) -> None:
    """Move a node into the separator and the heap. Its neighbours there gain its weight."""
    other = side[node]
    side[node] = SEPARATOR
    weight = gain = wide(graph.weight[node])
    for p in range(graph.start[node], graph.start[node + 1]):
        j = wide(graph.neighbour[p])
        gain -= graph.weight[j] * (side[j] == other)
        if side[j] == SEPARATOR:
            place = wide(heap.place[j])
            sift_up(heap, place, j, heap.gain[place] + weight)
    sift_up(heap, size, node, gain)
