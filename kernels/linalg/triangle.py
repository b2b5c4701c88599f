"""The lower triangle of a caller's symmetric matrix, found in the matrix's own data."""

from functools import cached_property

import numpy as np

from dikin.kernels.linalg.arrays import as_floats, as_sparse, index_arrays
from dikin.kernels.linalg.errors import NewEntryError
from dikin.kernels.linalg.sparse import if_canonical
from dikin.kernels.linalg.symmetry import check_symmetry, is_surely_symmetric, mirror_weights
from dikin.kernels.linalg.vectors import LARGEST, all_between
from dikin.kernels.runtime.array_types import Floats, Indices, Matrix, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked


class LowerTriangle:
    """``data[places]`` are the entries at `coords`.

    Duplicates stay apart, and are summed in assembly. A factor may take `data` for its own.
    """

    def __init__(self, matrix: Matrix, name: str) -> None:
        if (canonical := if_canonical(matrix)) is not None:
            start, rows, self.data = canonical
            columns = np.empty_like(rows)
            _expand(start, columns)
        else:
            matrix = as_sparse(matrix, name)
            self.data = as_floats(matrix.data, name)
            rows, columns = (np.array(indices, np.int32) for indices in matrix.tocoo().coords)
        if matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"{name} must be square, not of shape {matrix.shape}")
        self.order = matrix.shape[0]
        self._layout = (matrix.format, matrix.shape, self.data.shape)
        self._structure = [(array.dtype, array.tobytes()) for array in _structure(matrix)]
        lower = index_arrays(3, len(rows))
        count = _select_lower(rows, columns, *lower)
        self.coords = lower[0][:count], lower[1][:count]
        self.places = lower[2][:count]
        self._all_coords = rows, columns
        self._weights = mirror_weights(rows, columns) if count < len(rows) else None
        self._check(self.data, name)

    @property
    def entries(self) -> tuple[Indices, Indices, Indices]:
        return *self.coords, self.places

    def values(self, matrix: Matrix, name: str) -> Floats:
        """Another matrix's lower triangle, laid out like `data`.

        It may lack some entries, as SciPy drops those that cancel, but it may add none.
        """
        if self._has_same_layout(matrix):
            data = as_floats(matrix.data, name)
            self._check(data, name)
            return data
        other = LowerTriangle(matrix, name)
        if other.order != self.order:
            raise ValueError(f"{name} must have the analysed order {self.order}, not {other.order}")
        keys, first = self._distinct_keys
        wanted = other._keys()
        found = np.searchsorted(keys, wanted)
        new = np.append(keys, -1)[found] != wanted
        if new.any():
            row, column = divmod(int(wanted[new].min()), self.order)
            raise NewEntryError(f"the pattern has changed: {name}[{row}, {column}] is new")
        sums = np.bincount(self.places[first[found]], other.data[other.places], len(self.data))
        return sums.astype(np.float64, copy=False)

    def _has_same_layout(self, matrix: Matrix) -> bool:
        kind, shape, entries = self._layout
        if getattr(matrix, "format", None) != kind or matrix.shape != shape:
            return False
        for array, (dtype, content) in zip(_structure(matrix), self._structure, strict=True):
            is_alike = array.dtype == dtype and array.nbytes == len(content)
            # `startswith` compares the memory, and unlike NumPy it allocates nothing.
            if not (is_alike and content.startswith(np.ascontiguousarray(array).data)):
                return False
        return bool(matrix.data.shape == entries)

    @cached_property
    def _distinct_keys(self) -> tuple[Offsets, Offsets]:
        """The sorted keys, and where each first occurs."""
        return np.unique(self._keys(), return_index=True)

    def _keys(self) -> Offsets:
        return np.asarray(self.coords[0].astype(np.int64) * self.order + self.coords[1])

    def _check(self, data: Floats, name: str) -> None:
        if self._weights is not None and is_surely_symmetric(self._weights, data):
            return
        if not all_between(data, -LARGEST, LARGEST):
            for k in np.flatnonzero(~np.isfinite(data[self.places]))[:1]:
                entry = f"{name}[{self.coords[0][k]}, {self.coords[1][k]}]"
                raise ValueError(f"{entry} is {data[self.places[k]]}, but must be finite")
        if self._weights is not None:
            check_symmetry(*self._all_coords, data, self.order, name)


def _structure(matrix: Matrix) -> tuple[Offsets, Offsets]:
    return (matrix.row, matrix.col) if matrix.format == "coo" else (matrix.indptr, matrix.indices)


@unchecked
@kernel
def _expand(start: Offsets, line: Indices) -> None:
    for k in range(len(start) - 1):
        for p in range(start[k], start[k + 1]):
            line[p] = k


@unchecked
@kernel
def _select_lower(
    rows: Indices, columns: Indices, lower_rows: Indices, lower_columns: Indices, places: Indices
) -> int:
    count = 0
    for p in range(len(rows)):
        lower_rows[count] = rows[p]
        lower_columns[count] = columns[p]
        places[count] = p
        count += rows[p] >= columns[p]
    return count
