"""A binary heap of integers with the least on top, in an array that its caller owns."""

from dikin.kernels.runtime.array_types import Indices, wide
from dikin.kernels.runtime.compiler import inner


@inner(inline=True)
def push(heap: Indices, size: int, item: int) -> int:
    """Add the item, and return the new size."""
    at = size
    while at > 0 and heap[(at - 1) // 2] > item:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = item
    return size + 1


@inner(inline=True)
def pop(heap: Indices, size: int) -> tuple[int, int]:
    """Remove the least item, and return it with the new size."""
    least = wide(heap[0])
    size = size - 1
    last = heap[size]
    at = 0
    while 2 * at + 1 < size:
        left = 2 * at + 1
        child = left + 1 if left + 1 < size and heap[left + 1] < heap[left] else left
        if heap[child] >= last:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = last
    return least, size
