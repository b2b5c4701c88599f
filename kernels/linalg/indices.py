"""Checks of a SciPy matrix's indices, made before SciPy's compiled code can crash on them."""

from itertools import chain
from typing import Any

import numpy as np

from dikin.kernels.runtime.array_types import Matrix


def check_indices(matrix: Matrix) -> None:
    """Raise a ValueError that says what is wrong with the arrays of a two-dimensional matrix."""
    rows, columns = matrix.shape
    match matrix.format:
        case "csr":
            _check_compressed(matrix, rows, columns, 1)
        case "csc":
            _check_compressed(matrix, columns, rows, 1)
        case "bsr":
            _check_blocks(matrix)
        case "coo":
            for name, indices, size in zip(
                ("row", "col"), matrix.coords, matrix.shape, strict=True
            ):
                _check_range(indices, name, size)
                if indices.shape != matrix.data.shape:
                    raise ValueError(f"{name} and data must have the same length")
        case "lil":
            if len(matrix.rows) != rows or [*map(len, matrix.rows)] != [*map(len, matrix.data)]:
                raise ValueError("rows and data must hold equally long lists, one for each row")
            _check_range(np.array([*chain(*matrix.rows)]), "rows", columns)
        case "dok":
            for axis, indices in enumerate(zip(*matrix.keys(), strict=True)):
                _check_range(np.array(indices), "keys", matrix.shape[axis])
        case "dia":
            offsets = matrix.offsets
            if matrix.data.ndim != 2 or offsets.shape != matrix.data.shape[:1]:
                raise ValueError("data must have one row for each of the offsets")
            if offsets.dtype.kind not in "iu" or len(np.unique(offsets)) < len(offsets):
                raise ValueError("the offsets must be distinct integers")


def _check_blocks(matrix: Matrix) -> None:
    sides = matrix.data.shape[1:]
    if len(sides) != 2 or 0 in sides or np.mod(matrix.shape, sides).any():
        raise ValueError(f"blocks of shape {sides} do not tile the matrix")
    _check_compressed(matrix, matrix.shape[0] // sides[0], matrix.shape[1] // sides[1], 3)


def _check_compressed(matrix: Matrix, lines: int, length: int, data_axes: int) -> None:
    start = matrix.indptr
    if start.shape != (lines + 1,) or start.dtype.kind not in "iu":
        raise ValueError(f"indptr must hold {lines + 1} integers")
    if matrix.data.ndim != data_axes or matrix.indices.shape != matrix.data.shape[:1]:
        raise ValueError("indices and data must have the same length")
    if start[0] != 0 or (start[1:] < start[:-1]).any() or start[-1] > len(matrix.indices):
        raise ValueError(f"indptr must rise from 0 to at most the {len(matrix.indices)} entries")
    _check_range(matrix.indices[: start[-1]], "indices", length)


def _check_range(indices: Any, name: str, size: int) -> None:
    if indices.ndim != 1 or (len(indices) and indices.dtype.kind not in "iu"):
        raise ValueError(f"{name} must be a vector of integers")
    if len(indices) and not 0 <= indices.min() <= indices.max() < size:
        wrong = indices[(indices < 0) | (indices >= size)][0]
        raise ValueError(f"{name} holds {wrong}, but must be between 0 and {size - 1}")
