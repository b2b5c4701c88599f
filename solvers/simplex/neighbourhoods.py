"""An order of the columns in which those that share rows come near each other."""

import numpy as np

from dikin.kernels.linalg.sparse import Compressed, transpose
from dikin.kernels.runtime.array_types import Flags, Indices
from dikin.kernels.runtime.compiler import kernel


def by_neighbourhood(A: Compressed, is_ignored: Flags, longest: int) -> Indices:
    """Order the columns by breadth-first search through the rows that are not ignored.

    The search does not go on from a column of more than `longest` entries, which would join
    parts that are otherwise far apart.
    """
    n = len(A.start) - 1
    order = np.empty(n, np.int32)
    rows = transpose(A, len(is_ignored))
    _search(A, rows, longest, is_ignored.copy(), np.zeros(n, bool), order)
    return order


@kernel
def _search(
    columns: Compressed,
    rows: Compressed,
    longest: int,
    is_row_done: Flags,
    is_listed: Flags,
    order: Indices,
) -> None:
    count = 0
    root = 0
    for head in range(len(order)):
        if head == count:
            while is_listed[root]:
                root += 1
            is_listed[root] = True
            order[count] = root
            count += 1
        j = order[head]
        if columns.start[j + 1] - columns.start[j] > longest:
            continue
        for p in range(columns.start[j], columns.start[j + 1]):
            i = columns.index[p]
            if is_row_done[i]:
                continue
            is_row_done[i] = True
            for q in range(rows.start[i], rows.start[i + 1]):
                neighbour = rows.index[q]
                if not is_listed[neighbour]:
                    is_listed[neighbour] = True
                    order[count] = neighbour
                    count += 1
