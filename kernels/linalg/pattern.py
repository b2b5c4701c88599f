"""New values for a matrix whose pattern has been analysed."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_csc
from dikin.kernels.linalg.sparse import from_scipy, if_canonical, line_of_entries
from dikin.kernels.linalg.vectors import finite_vector
from dikin.kernels.runtime.array_types import Floats, Matrix, Offsets


class Pattern:
    """A private copy of a matrix in sorted columns, and the map there from its own ``data``."""

    def __init__(self, matrix: Matrix, name: str) -> None:
        self._given = None
        if (columns := if_canonical(matrix)) is not None:
            self.shape = matrix.shape
        else:
            canonical = as_csc(matrix, name)
            columns = from_scipy(canonical)
            self.shape = canonical.shape
            if sp.issparse(matrix) and matrix.format in ("csc", "csr", "coo"):
                self._given = matrix.tocoo(copy=True).coords
        self.columns = columns
        self.start = columns.start
        self.index = columns.index

    @cached_property
    def _keys(self) -> Offsets:
        return self._key(self.index, line_of_entries(self.columns))

    @cached_property
    def _places(self) -> Offsets:
        assert self._given is not None
        return np.searchsorted(self._keys, self._key(*self._given))

    def _key(self, rows: ArrayLike, columns: ArrayLike) -> Offsets:
        return np.asarray(np.asarray(columns, np.int64) * self.shape[0] + rows)

    def values(self, values: Matrix, name: str) -> Floats:
        """From an array like the original ``matrix.data``, or from a matrix on the same pattern."""
        if sp.issparse(values) or np.ndim(values) == 2:
            return self.entries(as_csc(values, name), name)
        if self._given is None:
            return finite_vector(values, name, len(self.index))
        given = finite_vector(values, name, len(self._places))
        return np.bincount(self._places, given, len(self.index)).astype(np.float64, copy=False)

    def entries(self, matrix: sp.csc_array, name: str) -> Floats:
        """A canonical matrix's entries on this pattern.

        It may lack some, which are then zero, but add none.
        """
        if matrix.shape != self.shape:
            raise ValueError(
                f"{name} must have the analysed shape {self.shape}, not {matrix.shape}"
            )
        if np.array_equal(matrix.indptr, self.start) and np.array_equal(matrix.indices, self.index):
            return np.asarray(matrix.data)
        rows, columns = matrix.tocoo().coords
        keys = self._key(rows, columns)
        places = np.searchsorted(self._keys, keys)
        new = np.append(self._keys, -1)[places] != keys
        if new.any():
            k = int(np.argmax(new))
            raise ValueError(
                f"the pattern has changed: {name}[{rows[k]}, {columns[k]}] "
                "was not in the one analysed"
            )
        entries = np.zeros(len(self.index))
        entries[places] = matrix.data
        return entries
