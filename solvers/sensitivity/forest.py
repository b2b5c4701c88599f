"""The part of a basis that is a forest, as that of a network or of a stock over time is.

Suppose that forward substitution finds basic variable k from row i, and that k's column is
α·eᵢ + β·eₚ. Then B⁻¹eᵢ = eₖ/α − (β/α)·B⁻¹eₚ, where the two terms share no entry. So a ratio test on
B⁻¹eᵢ follows from that on B⁻¹eₚ in constant time, however long the path from i is. Row p is the
parent of row i.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import kernel


class Forest(NamedTuple):
    """An entry for each row that has a parent. A child comes before its parent."""

    row: Indices
    parent: Indices
    place: Indices  # k, as a position in the basis
    own_rate: Floats  # 1/α
    parent_rate: Floats  # −β/α


def forest_of(columns: Compressed, basic: Indices) -> Forest:
    m = len(basic)
    row, parent, place = np.empty((3, m), np.int32)
    room = Forest(row, parent, place, np.empty(m), np.empty(m))
    size = _substitute(columns, basic, room, *np.zeros((3, m), np.int64))
    return Forest._make(array[:size] for array in room)


@kernel
def _substitute(
    columns: Compressed,
    basic: Indices,
    forest: Forest,
    count: Offsets,
    total: Offsets,
    due: Offsets,
) -> int:
    """Take out each row that has one basic variable left. Return how many of them have parents.

    A row's `total` is the sum of the places of the variables that it has left.
    """
    start, index, value = columns
    for k in range(len(basic)):
        for p in range(start[basic[k]], start[basic[k] + 1]):
            count[index[p]] += 1
            total[index[p]] += k
    top = 0
    for i in range(len(basic)):
        if count[i] == 1:
            due[top] = i
            top += 1
    size = 0
    while top > 0:
        top -= 1
        i = due[top]
        k = total[i]
        first = start[basic[k]]
        end = start[basic[k] + 1]
        for p in range(first, end):
            count[index[p]] -= 1
            total[index[p]] -= k
            if count[index[p]] == 1:
                due[top] = index[p]
                top += 1
        if end - first == 2:
            own = first if index[first] == i else end - 1
            other = end - 1 if index[first] == i else first
            forest.row[size] = i
            forest.parent[size] = index[other]
            forest.place[size] = k
            forest.own_rate[size] = 1 / value[own]
            forest.parent_rate[size] = -value[other] / value[own]
            size += 1
    return size
