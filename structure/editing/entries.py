"""Entries that are added to a matrix, as new rows or new columns."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.arrays import as_csc, as_floats, require_finite
from dikin.kernels.linalg.sparse import Compressed, from_scipy, if_canonical, line_of_entries
from dikin.kernels.runtime.array_types import Floats, Indices, Matrix
from dikin.kernels.runtime.compiler import kernel, unchecked


class Entries(NamedTuple):
    """No place has two of them, and those of one column are in the order of their rows."""

    row: Indices
    column: Indices
    value: Floats


def entries_of(A: Matrix, *, vector_is_row: bool) -> tuple[Entries, tuple[int, int]]:
    """A checked copy of the argument `A`, and its shape. A vector is one row or one column."""
    if by_row := if_canonical(A, "csr"):
        return Entries(_lines(by_row), by_row.index, by_row.value), A.shape
    if not sp.issparse(A):
        A = as_floats(A, "A")
    if A.ndim == 1:
        A = A.reshape((1, A.shape[0]) if vector_is_row else (A.shape[0], 1))
    if isinstance(A, np.ndarray) and A.ndim == 2:
        require_finite(A, "A")
        (row, column) = A.nonzero()
        return Entries(row.astype(np.int32), column.astype(np.int32), A[row, column]), A.shape
    by_column = if_canonical(A) or from_scipy(as_csc(A, "A"))
    return Entries(by_column.index, _lines(by_column), by_column.value), A.shape


def _lines(matrix: Compressed) -> Indices:
    """The line of each entry. One line is the usual case, and needs no pass."""
    if len(matrix.start) == 2:
        return np.zeros(len(matrix.index), np.int32)
    return line_of_entries(matrix)


def merged(A: Compressed, columns: int, blocks: list[Entries]) -> Compressed:
    """The matrix with these entries, each of which lies below the earlier ones of its column."""
    new = (
        blocks[0] if len(blocks) == 1 else Entries(*map(np.concatenate, zip(*blocks, strict=True)))
    )
    count = len(A.index) + len(new.value)
    result = Compressed(np.zeros(columns + 2, np.int64), np.empty(count, np.int32), np.empty(count))
    _merge(A, new, result)
    return Compressed(result.start[:-1], result.index, result.value)


@unchecked
@kernel
def _merge(A: Compressed, new: Entries, result: Compressed) -> None:
    start = result.start  # one entry too long: start[j + 1] is column j's cursor
    for j in range(len(A.start) - 1):
        start[j + 2] = A.start[j + 1] - A.start[j]
    for j in new.column:
        start[j + 2] += 1
    for j in range(2, len(start)):
        start[j] += start[j - 1]
    for j in range(len(A.start) - 1):
        q = start[j + 1]
        for p in range(A.start[j], A.start[j + 1]):
            result.index[q] = A.index[p]
            result.value[q] = A.value[p]
            q += 1
        start[j + 1] = q
    for p in range(len(new.value)):
        q = start[new.column[p] + 1]
        result.index[q] = new.row[p]
        result.value[q] = new.value[p]
        start[new.column[p] + 1] = q + 1
