"""A matrix as the incidence matrix of a network, whatever the scales of its rows and columns."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed, line_of_entries, transpose
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import kernel

# A cycle's gain may be this far from one, which is far above the rounding errors of a long cycle.
BALANCED = 1e-9


class NotANetworkError(ValueError):
    """A column cannot be an arc. The message continues a sentence whose subject is that column."""

    def __init__(self, column: int, fault: str) -> None:
        super().__init__(fault)
        self.column = column


class Incidence(NamedTuple):
    """A network in which node_scale[i]·A[i, j] is ±arc_scale[j], with + at arc j's tail.

    Each arc_scale is positive. An end that has no entry is at the root, which follows the rows.
    """

    tail: Indices
    head: Indices
    node_scale: Floats
    arc_scale: Floats


def incidence(A: Compressed, rows: int) -> Incidence:
    """The network of a matrix that is stored by columns, without explicit zeros."""
    sizes = np.diff(A.start)
    arc = line_of_entries(A)
    if (sizes > 2).any():
        j = int(np.argmax(sizes > 2))
        raise NotANetworkError(j, f"is in {sizes[j]:,} rows, and an arc has only two ends")
    node_scale = np.zeros(rows)
    _spread_scales(A, transpose(A, rows), node_scale, np.empty(rows, np.int32))
    with np.errstate(all="ignore"):
        entry = node_scale[A.index] * A.value
        arc_scale = np.ones(len(sizes))
        arc_scale[arc] = np.abs(entry)
        imbalance = np.abs(np.bincount(arc, entry, len(sizes)))
        unbalanced = ~(imbalance < BALANCED * arc_scale) & (sizes == 2)
    if unbalanced.any():
        j = int(np.argmax(unbalanced))
        raise NotANetworkError(j, "is on a cycle that does not conserve flow")
    tail, head = np.full((2, len(sizes)), rows, np.int32)
    tail[arc[entry > 0]] = A.index[entry > 0]
    head[arc[entry < 0]] = A.index[entry < 0]
    return Incidence(tail, head, node_scale, arc_scale)


@kernel
def _spread_scales(
    by_column: Compressed, by_row: Compressed, scale: Floats, queue: Indices
) -> None:
    """Scale the nodes breadth first, so that the arcs of a spanning forest balance.

    Ratios that are powers of two add no rounding.
    """
    done = end = 0
    for seed in range(len(scale)):
        if scale[seed] == 0:
            scale[seed] = 1.0
            queue[end] = seed
            end = end + 1
        while done < end:
            i = queue[done]
            done = done + 1
            for p in range(by_row.start[i], by_row.start[i + 1]):
                j = by_row.index[p]
                for q in range(by_column.start[j], by_column.start[j + 1]):
                    other = by_column.index[q]
                    if scale[other] == 0:
                        scale[other] = -scale[i] * by_row.value[p] / by_column.value[q]
                        if scale[other] != 0:
                            # A node whose scale underflowed starts a search of its own.
                            queue[end] = other
                            end = end + 1
