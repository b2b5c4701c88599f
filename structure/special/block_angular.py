"""Block-angular form: blocks of rows that share no column, and linking rows that join them.

The best such form is NP-hard to find. Rows are taken in several orders, each of which puts likely
linking rows last, and a union-find forest scores every prefix of each order in nearly linear time.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import Compressed, from_scipy
from dikin.kernels.runtime.array_types import Flags, Floats, Offsets
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.kernels.runtime.interruption import holding_ctrl_c
from dikin.structure.models.constraining import constraining
from dikin.structure.models.model import Model
from dikin.structure.special.networks import NO_NETWORK, network_of_rows

with holding_ctrl_c():
    from scipy.sparse.csgraph import connected_components

LINKING = -1
# A form's score is the area that it covers in A, with a linking row counted this many times over.
# At one, it would pay to shatter two equal blocks by taking out up to half of the rows.
LINKING_WEIGHT = 2


def find_blocks(model: Model) -> Offsets | None:
    """Each row's block, or LINKING; None unless there are two blocks or more.

    An empty row is in no block.
    """
    matrix = constraining(model)
    used = np.flatnonzero(np.bincount(matrix.indices))
    matrix = matrix[used][:, np.diff(matrix.indptr) > 0]
    (m, n) = matrix.shape
    A = SparseOperator(from_scipy(matrix), len(used), threads=1)
    least = float(m * n)
    inside = np.arange(m)
    orders = _orders(A, (model.row_lower < model.row_upper)[used]) if m else ()
    for order in orders:
        scores = LINKING_WEIGHT * n * (m - 1.0 - np.arange(m))
        _add_areas(A.by_row, order, np.arange(n), np.zeros(n), np.ones(n), scores)
        if scores.min() < least:
            least = scores.min()
            inside = order[: np.argmin(scores) + 1]
    blocks = np.full(len(model.row_lower), LINKING)
    blocks[used[inside]] = independent_blocks(matrix[inside])
    return blocks if blocks.max(initial=0) > 0 else None


def independent_blocks(A: sp.csc_array) -> Offsets:
    """For each row, the number of its set, among the smallest sets that share no column."""
    graph = sp.block_array([[None, sp.csc_array(A.shape)], [A.T, None]])
    component = connected_components(graph, directed=False)[1]
    return np.unique(component[: A.shape[0]], return_inverse=True)[1]


def blocks_of_columns(A: sp.csc_array, blocks: Offsets) -> Offsets:
    """The highest block that each column is in, or LINKING if it is in none."""
    highest = np.full(A.shape[1], LINKING)
    np.maximum.at(highest, np.repeat(np.arange(A.shape[1]), np.diff(A.indptr)), blocks[A.indices])
    return highest


def _orders(A: SparseOperator, inequality: Flags) -> Iterator[Offsets]:
    """Yield orders of the rows that put likely linking rows last.

    Linking rows tend to come last or first, to be long, to be inequalities, or to lie outside any
    network.
    """
    length = np.diff(A.by_row.start)
    rows = np.arange(A.rows.size)
    yield rows
    yield rows[::-1].copy()
    yield np.argsort(length, kind="stable")
    yield np.lexsort((length, inequality))
    yield np.lexsort((length, network_of_rows(A) == NO_NETWORK))


@kernel
def _add_areas(
    A: Compressed, order: Offsets, above: Offsets, height: Floats, width: Floats, scores: Floats
) -> None:
    """Add to each score the blocks' area, once the rows so far have joined their columns."""
    area = 0.0
    for k in range(len(order)):
        root = _root(above, A.index[A.start[order[k]]])
        area -= height[root] * width[root]
        for p in range(A.start[order[k]] + 1, A.start[order[k] + 1]):
            other = _root(above, A.index[p])
            if other != root:
                area -= height[other] * width[other]
                if width[root] < width[other]:
                    root, other = other, root
                above[other] = root
                height[root] += height[other]
                width[root] += width[other]
        height[root] += 1
        area += height[root] * width[root]
        scores[k] += area


@inner
def _root(above: Offsets, column: int) -> int:
    """The root of a column's tree. Joining by width keeps the path logarithmic."""
    root = above[column]
    while above[root] != root:
        root = above[root]
    return int(root)
