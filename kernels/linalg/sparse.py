"""Compressed sparse storage as compiled code sees it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.arrays import MAX_ENTRIES, MAX_ORDER
from dikin.kernels.runtime.array_types import Flags, Floats, Indices, Matrix, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked


class Compressed(NamedTuple):
    """A matrix by columns or by rows, each of which is called a line.

    Line k holds ``index[p]`` and ``value[p]`` for p in ``range(start[k], start[k + 1])``.
    """

    start: Offsets
    index: Indices  # type: ignore[assignment]
    value: Floats


def from_scipy(matrix: sp.csc_array) -> Compressed:
    """A writable copy of a matrix's arrays, in the types that kernels take."""
    return Compressed(
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int32),
        matrix.data.astype(np.float64),
    )


def if_canonical(matrix: Matrix, layout: str = "csc") -> Compressed | None:
    """A copy of a valid matrix that needs no conversion, without the cost of SciPy's checks.

    Its `layout` must be "csc" or "csr".
    """
    if (
        getattr(matrix, "format", None) != layout
        or len(matrix.shape) != 2
        or type(matrix.data) is not np.ndarray
        or matrix.data.size > MAX_ENTRIES
        or matrix.data.dtype != np.float64
    ):
        return None
    copy = from_scipy(matrix)
    (length, lines) = matrix.shape if layout == "csc" else matrix.shape[::-1]
    sound = (
        length <= MAX_ORDER
        and len(copy.start) == lines + 1
        and copy.index.ndim == copy.value.ndim == 1
        and (matrix.indices.dtype == np.int32 or (copy.index == matrix.indices).all())
        and _is_canonical(*copy, int(length))
    )
    return copy if sound else None


@unchecked
@kernel
def _is_canonical(start: Offsets, index: Indices, value: Floats, length: int) -> bool:
    sound = start[0] == 0 and start[-1] == len(index) == len(value)
    for k in range(len(start) - 1):
        if not (sound and start[k] <= start[k + 1] <= len(index)):
            return False
        last = -1
        for p in range(start[k], start[k + 1]):
            sound &= (last < index[p]) & (index[p] < length) & (value[p] - value[p] == 0)
            last = index[p]
    return bool(sound)


def to_scipy(columns: Compressed, rows: int) -> sp.csc_array:
    return sp.csc_array(
        (columns.value, columns.index, columns.start), shape=(rows, len(columns.start) - 1)
    )


def transpose(matrix: Compressed, lines: int) -> Compressed:
    """The same matrix stored the other way, in `lines` sorted lines."""
    result = Compressed(
        np.zeros(lines + 2, np.int64), np.empty_like(matrix.index), np.empty_like(matrix.value)
    )
    _transpose(matrix, result)
    return Compressed(result.start[:-1], result.index, result.value)


@unchecked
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
            result.index[q] = k
            result.value[q] = matrix.value[p]


def take_lines(matrix: Compressed, lines: Indices) -> Compressed:
    lines = np.array(lines, np.int32)
    return _copied(matrix, lines, np.zeros(len(lines), np.bool_))


def without_lines(matrix: Compressed, lines: Indices) -> Compressed:
    """The matrix with these lines emptied."""
    if len(lines) == 0:
        return matrix
    is_emptied = np.zeros(len(matrix.start) - 1, np.bool_)
    is_emptied[lines] = True
    return _copied(matrix, np.arange(len(is_emptied), dtype=np.int32), is_emptied)


def _copied(matrix: Compressed, lines: Indices, is_emptied: Flags) -> Compressed:
    start = np.zeros(len(lines) + 1, np.int64)
    size = _place_lines(matrix, lines, is_emptied, start)
    copy = Compressed(start, np.empty(size, np.int32), np.empty(size))
    _copy_lines(matrix, lines, copy)
    return copy


@unchecked
@kernel
def _place_lines(matrix: Compressed, lines: Indices, is_emptied: Flags, start: Offsets) -> int:
    end = 0
    for k in range(len(lines)):
        end += 0 if is_emptied[k] else matrix.start[lines[k] + 1] - matrix.start[lines[k]]
        start[k + 1] = end
    return end


@unchecked
@kernel
def _copy_lines(matrix: Compressed, lines: Indices, copy: Compressed) -> None:
    for k in range(len(lines)):
        source = matrix.start[lines[k]]
        for p in range(copy.start[k], copy.start[k + 1]):
            copy.index[p] = matrix.index[source]
            copy.value[p] = matrix.value[source]
            source += 1


def with_unit_lines(matrix: Compressed, at: Offsets, value: Floats | float = 1.0) -> Compressed:
    """The matrix with one more line for each of these indices, which is its only entry."""
    return Compressed(
        np.concatenate([matrix.start, matrix.start[-1] + np.arange(1, len(at) + 1)]),
        np.concatenate([matrix.index, at], dtype=np.int32),
        np.concatenate([matrix.value, np.full(len(at), value)]),
    )


def without_zeros(matrix: Compressed) -> Compressed:
    if np.count_nonzero(matrix.value) == len(matrix.value):
        return matrix
    kept = np.flatnonzero(matrix.value)
    start = np.searchsorted(kept, matrix.start).astype(np.int64)
    return Compressed(start, matrix.index[kept], matrix.value[kept])


def line_of_entries(matrix: Compressed) -> Indices:
    return np.repeat(
        np.arange(len(matrix.start) - 1, dtype=np.int32), matrix.start[1:] - matrix.start[:-1]
    )
