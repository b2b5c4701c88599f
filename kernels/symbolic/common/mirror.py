"""The whole pattern of a symmetric matrix, from the entries of one triangle."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Indices, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.kernels.symbolic.common.graph import Graph


class Mirrored(NamedTuple):
    """Both triangles by rows, with the diagonal and with any duplicates."""

    start: Offsets
    column: Indices
    label: Indices


def mirror(order: int, rows: Indices, columns: Indices, labels: Indices) -> tuple[Mirrored, Graph]:
    """Each entry at both of its positions, with its label, and the graph of the matrix."""
    column, label, neighbour = index_arrays(3, 2 * len(rows))
    both = Mirrored(np.zeros(order + 2, np.int64), column, label)
    graph = Graph(np.zeros(order + 1, np.int64), neighbour)
    entries, edges = _mirror(rows, columns, labels, both, graph, np.empty(order, np.int32))
    both = Mirrored(both.start[:-1], column[:entries], label[:entries])
    return both, Graph(graph.start, neighbour[:edges])


@unchecked
@kernel
def _mirror(
    rows: Indices, columns: Indices, labels: Indices, both: Mirrored, graph: Graph, seen: Indices
) -> tuple[int, int]:
    """Fill in `both` and `graph`, and return their lengths."""
    n = len(seen)
    cursor = both.start[1:]  # cursor[i] runs from the start of row i to its end.
    for e in range(len(rows)):
        cursor[rows[e] + 1] += 1
        cursor[columns[e] + 1] += rows[e] != columns[e]
    for i in range(n):
        cursor[i + 1] += cursor[i]
        seen[i] = -1
    for e in range(len(rows)):
        i = rows[e]
        j = columns[e]
        both.column[cursor[i]] = j
        both.label[cursor[i]] = labels[e]
        cursor[i] += 1
        if i != j:
            both.column[cursor[j]] = i
            both.label[cursor[j]] = labels[e]
            cursor[j] += 1
    end = 0
    for i in range(n):
        seen[i] = i
        for p in range(both.start[i], both.start[i + 1]):
            j = both.column[p]
            graph.neighbour[end] = j
            end += seen[j] != i
            seen[j] = i
        graph.start[i + 1] = end
    return both.start[n], end
