"""A binary heap of nodes, with the largest gain on top. Gains only ever rise."""

from typing import NamedTuple

from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.compiler import inner


class Heap(NamedTuple):
    """The heap's size is kept by its user."""

    node: Indices  # at each place
    gain: Indices  # at each place
    place: Indices  # of each node


@inner(inline=True)
def sift_up(heap: Heap, place: int, node: int, gain: int) -> None:
    """Put a node at this place or above it. Among equal gains, the latest comes first."""
    while place > 0:
        parent = (place - 1) >> 1
        if heap.gain[parent] > gain:
            break
        heap.node[place] = heap.node[parent]
        heap.gain[place] = heap.gain[parent]
        heap.place[heap.node[place]] = place
        place = parent
    heap.node[place] = node
    heap.gain[place] = gain
    heap.place[node] = place


@inner(inline=True)
def remove_top(heap: Heap, size: int) -> None:
    """Take the top node off the heap, which then has `size` nodes."""
    node = heap.node[size]
    gain = heap.gain[size]
    place = 0
    child = 1
    while child < size:
        child += heap.gain[child + 1] > heap.gain[child]
        if heap.gain[child] < gain or child == size:
            break
        heap.node[place] = heap.node[child]
        heap.gain[place] = heap.gain[child]
        heap.place[heap.node[place]] = place
        place = child
        child = 2 * place + 1
    heap.node[place] = node
    heap.gain[place] = gain
    heap.place[node] = place
