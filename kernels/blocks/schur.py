"""The scenarios' terms YᵀY in the Schur complement, where Y = L⁻¹T is the border of their factors.

A sparse row of Y is multiplied out at once. Dense rows wait in a buffer, with those of further
batches, until there are enough for a product of matrices. So even scenarios of one row are level-3
work.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.blocks.analysis import Lines
from dikin.kernels.blocks.lanes import get, put
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.simd import Vector, multiply, multiply_add, splat, total

# A row with this share of the linking columns is dense. A sum over the lanes for each product costs
# about six times as much as the product.
DENSE_SHARE = 0.4
# The buffer is multiplied out once it has this many rows.
DEPTH = 32
# A register tile spans four columns of the buffer, so this many columns of zeros follow them.
SPARE_COLUMNS = 3


class Rows(NamedTuple):
    """The rows of Y, each of which ends a column of L. The buffer holds them by columns."""

    start: Offsets  # where each begins in L
    sparse: Indices
    dense: Indices
    batches: int  # how many the buffer holds
    width: int  # the number of linking columns


def plan_rows(L: Lines, width: int) -> Rows:
    m = len(L.start) - 1
    lengths = np.diff(np.append(0, np.cumsum(L.index >= m))[L.start])
    is_dense = lengths > DENSE_SHARE * width
    dense = np.flatnonzero(is_dense).astype(np.int32)
    sparse = np.flatnonzero(~is_dense & (lengths > 0)).astype(np.int32)
    batches = -(-DEPTH // len(dense)) if len(dense) else 1
    return Rows(L.start[1:] - lengths, sparse, dense, batches, width)


def buffer_size(rows: Rows) -> int:
    return (rows.width + SPARE_COLUMNS) * rows.batches * len(rows.dense)


@inner
def add_batch(
    pattern: Lines, rows: Rows, L: Floats, waiting: int, Y: Floats, schur: Floats
) -> None:
    """Add the sparse rows' products, and put the dense rows after those of `waiting` batches."""
    start, index, _ = pattern
    m = len(start) - 1
    for j in rows.sparse:
        for p in range(rows.start[j], start[j + 1]):
            entry = get(L, p)
            for q in range(p, start[j + 1]):
                schur[index[p] - m, index[q] - m] += total(multiply(entry, get(L, q)))
    depth = rows.batches * len(rows.dense)
    for k in range(len(rows.dense)):
        j = rows.dense[k]
        for p in range(rows.start[j], start[j + 1]):
            put(Y, (index[p] - m) * depth + waiting * len(rows.dense) + k, get(L, p))


@inner
def add_waiting(rows: Rows, waiting: int, Y: Floats, schur: Floats) -> None:
    """Add the buffer's products to the upper triangle, and to a few entries below it."""
    depth = rows.batches * len(rows.dense)
    if depth == 0:
        return
    for j in range(0, rows.width, 4):
        for i in range(0, min(j + 4, rows.width), 2):
            upper = lower = (splat(0.0), splat(0.0), splat(0.0), splat(0.0))
            for r in range(waiting * len(rows.dense)):
                at = j * depth + r
                four = (
                    get(Y, at),
                    get(Y, at + depth),
                    get(Y, at + 2 * depth),
                    get(Y, at + 3 * depth),
                )
                upper = _added(upper, get(Y, i * depth + r), four)
                lower = _added(lower, get(Y, (i + 1) * depth + r), four)
            _store(upper, schur[i], j)
            _store(lower, schur[i + 1], j)


Four = tuple[Vector, Vector, Vector, Vector]


@inner(inline=True)
def _added(sums: Four, factor: Vector, four: Four) -> Four:
    return (
        multiply_add(factor, four[0], sums[0]),
        multiply_add(factor, four[1], sums[1]),
        multiply_add(factor, four[2], sums[2]),
        multiply_add(factor, four[3], sums[3]),
    )


@inner(inline=True)
def _store(sums: Four, row: Floats, j: int) -> None:
    row[j] += total(sums[0])
    row[j + 1] += total(sums[1])
    row[j + 2] += total(sums[2])
    row[j + 3] += total(sums[3])
