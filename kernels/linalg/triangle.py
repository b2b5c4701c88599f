"""The lower triangle of a caller's symmetric matrix, found in the matrix's own data."""

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.arrays import as_floats, as_sparse
from dikin.kernels.runtime.array_types import Floats, Matrix, Offsets


class LowerTriangle:
    """``data[places]`` are the entries at `coords`.

    Duplicates stay apart, and are summed in assembly.
    """

    def __init__(self, matrix: Matrix, name: str) -> None:
        matrix = as_sparse(matrix, name)
        if matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"{name} must be square, not of shape {matrix.shape}")
        self.order = matrix.shape[0]
        self.data = matrix.data
        self._format = matrix.format
        self._structure = _structure(matrix)
        rows, columns = matrix.tocoo().coords
        self.places = np.flatnonzero(rows >= columns)
        self.coords = rows[self.places], columns[self.places]
        self.looks_upper = bool((rows < columns).any() and not (rows > columns).any())
        self._require_finite(self.data, name)

    def values(self, matrix: Matrix, name: str) -> Floats:
        """Another matrix's lower triangle, laid out like `data`."""
        if getattr(matrix, "format", None) == self._format and matrix.shape == (
            self.order,
            self.order,
        ):
            data = as_floats(matrix.data, name)
            if data.shape == self.data.shape and all(
                map(np.array_equal, _structure(matrix), self._structure)
            ):
                self._require_finite(data, name)
                return data
        other = LowerTriangle(matrix, name)
        if other.order != self.order:
            raise ValueError(f"{name} must have the analysed order {self.order}, not {other.order}")
        keys, first = np.unique(self._keys(), return_index=True)
        self._refuse(np.setdiff1d(other._keys(), keys), name, "is new")
        if sp.issparse(matrix):
            # A dense matrix cannot say which of its zeros belong to the pattern.
            self._refuse(
                np.setdiff1d(keys, other._keys()), name, "is missing; store an explicit zero there"
            )
        data = np.zeros(len(self.data))
        np.add.at(
            data, self.places[first[np.searchsorted(keys, other._keys())]], other.data[other.places]
        )
        return data

    def _keys(self) -> Offsets:
        return np.asarray(self.coords[0].astype(np.int64) * self.order + self.coords[1])

    def _refuse(self, keys: Offsets, name: str, fault: str) -> None:
        if len(keys):
            row, column = divmod(int(keys[0]), self.order)
            raise ValueError(f"the pattern has changed: {name}[{row}, {column}] {fault}")

    def _require_finite(self, data: Floats, name: str) -> None:
        if not np.isfinite(data).all() and not (finite := np.isfinite(data[self.places])).all():
            k = int(np.argmin(finite))
            raise ValueError(
                f"{name}[{self.coords[0][k]}, {self.coords[1][k]}] is {data[self.places[k]]}, "
                "but must be finite"
            )


def _structure(matrix: Matrix) -> tuple[Offsets, Offsets]:
    return (matrix.row, matrix.col) if matrix.format == "coo" else (matrix.indptr, matrix.indices)
