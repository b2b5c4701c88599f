"""Compressed sparse storage as compiled code sees it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.kernels.arrays import Floats, Indices, Offsets
from dikin.kernels.compiler import kernel


class Compressed(NamedTuple):
    """A matrix by columns or by rows: line k holds ``index[p]``, ``value[p]`` for p in start[k]:start[k+1]."""

    start: Offsets
    index: Indices  # type: ignore[assignment]
    value: Floats


def from_scipy(matrix: sp.csc_array) -> Compressed:
    """A writable copy of a matrix's arrays, in the types that kernels take."""
    return Compressed(
        matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data.astype(np.float64)
    )


def to_scipy(columns: Compressed, rows: int) -> sp.csc_array:
    return sp.csc_array((columns.value, columns.index, columns.start), shape=(rows, len(columns.start) - 1))


def transpose(matrix: Compressed, lines: int) -> Compressed:
    """The same matrix stored the other way, in `lines` sorted lines."""
    result = Compressed(
        np.zeros(lines + 2, np.int64), np.empty_like(matrix.index), np.empty_like(matrix.value)
    )
    _transpose(matrix, result)
    return Compressed(result.start[:-1], result.index, result.value)


@kernel
def _transpose(matrix: Compressed, result: Compressed) -> None:
    start = result.start  # one entry too long: start[i + 1] is line i's cursor, and ends as its end
    for p in range(len(matrix.index)):
        start[matrix.index[p] + 2] += 1
    for i in range(2, len(start)):
        start[i] += start[i - 1]
    for k in range(len(matrix.start) - 1):
        for p in range(matrix.start[k], matrix.start[k + 1]):
            i = matrix.index[p]
            q = start[i + 1]
            start[i + 1] = q + 1
            result.index[q], result.value[q] = k, matrix.value[p]
