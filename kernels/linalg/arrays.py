"""The conversion of a caller's data to the array types that kernels take.

Compiled code checks no bounds and has one signature, so everything is checked and converted here.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from dikin.kernels.linalg.indices import check_indices
from dikin.kernels.runtime.array_types import Flags, Floats, Indices, Matrix

_PLAIN = frozenset({int, float, np.int64, np.float64, np.ndarray})  # types that have no mask
_DOUBLE = np.dtype(np.float64)
MAX_ORDER = 2**31 - 2  # row and column numbers are 32-bit
MAX_ENTRIES = 2**31 - 2  # and so are the numbers by which an assembly finds a matrix's entries


def as_array(value: Any, name: str) -> NDArray[Any]:
    """Convert like `np.asarray`, which would silently use whatever lies under a mask."""
    parts = value if isinstance(value, (list, tuple)) else [value]
    is_plain = _PLAIN.issuperset(map(type, parts))
    if not is_plain and any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, parts))):
        for part in filter(np.ma.is_masked, parts):
            raise ValueError(
                f"{name} has {np.count_nonzero(part.mask)} masked entries; "
                "say what they stand for, with the array's method filled"
            )
    try:
        return np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None


def as_floats(value: ArrayLike, name: str) -> Floats:
    """A contiguous, writable float64 array: `value` itself if it is one already."""
    if type(value) is np.ndarray and value.dtype is _DOUBLE and value.flags.carray:
        return value
    array = as_array(value, name)
    if array.dtype != _DOUBLE:
        if array.dtype.kind not in "biufO":
            raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
        try:
            array = array.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise TypeError(f"{name} must hold real numbers: {error}") from None
    return array if array.flags.carray else array.copy(order="C")


def as_vector(value: ArrayLike, name: str, length: int, *, scalar: bool = False) -> Floats:
    """`value` as a vector of the given length. With `scalar`, one number stands for all entries."""
    array = as_floats(value, name)
    if scalar and array.ndim == 0:
        return np.full(length, array)
    if array.shape != (length,):
        raise ValueError(f"{name} must have shape ({length},), not {array.shape}")
    return array


def require(holds: Flags, array: NDArray[Any], name: str, rule: str) -> None:
    """Raise a ValueError that names the first entry of `array` at which `holds` is false."""
    if not holds.all():
        at = np.unravel_index(np.argmin(holds), holds.shape)
        place = f"[{', '.join(map(str, at))}]" if at else ""
        raise ValueError(f"{name}{place} is {array[at]}, but must be {rule}")


def require_finite(array: Floats, name: str) -> None:
    require(np.isfinite(array), array, name, "finite")


def as_sparse(matrix: Matrix, name: str) -> Matrix:
    """A private, valid float64 copy.

    CSC, CSR and COO keep the order of their data; all else becomes CSC.
    """
    if not sp.issparse(matrix):
        matrix = as_floats(matrix, name)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {matrix.dtype}")
    if max(matrix.shape) > MAX_ORDER:
        raise ValueError(f"{name} has shape {matrix.shape}; the limit is {MAX_ORDER} each way")
    if sp.issparse(matrix):
        _check_sparse(matrix, name)
    if getattr(matrix, "format", "") in ("csc", "csr", "coo"):
        copy = matrix.copy()
    else:
        copy = sp.csc_array(matrix, copy=True)
    _check_entries(copy, name)
    copy.data = copy.data.astype(np.float64, copy=False)
    return copy


def _check_sparse(matrix: Matrix, name: str) -> None:
    if matrix.format in ("csc", "csr", "coo"):
        _check_entries(matrix, name)
        as_array(matrix.data, f"{name}.data")
    try:
        check_indices(matrix)
    except ValueError as error:
        raise ValueError(f"{name} is not a valid sparse matrix: {error}") from None


def _check_entries(matrix: Matrix, name: str) -> None:
    if matrix.data.size > MAX_ENTRIES:
        raise ValueError(f"{name} has {matrix.data.size:,} entries; the limit is {MAX_ENTRIES:,}")


def as_csc(matrix: Matrix, name: str) -> sp.csc_array:
    """A private copy in canonical form: float64, sorted, duplicates summed, explicit zeros kept."""
    csc = sp.csc_array(as_sparse(matrix, name))
    csc.sum_duplicates()
    finite = np.isfinite(csc.data)
    if not finite.all():
        p = int(np.argmin(finite))
        column = np.searchsorted(csc.indptr, p, side="right") - 1
        raise ValueError(f"{name}[{csc.indices[p]}, {column}] is {csc.data[p]}, but must be finite")
    return csc


def index_arrays(count: int, length: int) -> list[Indices]:
    """Allocate uninitialised index arrays.

    Unpacking the rows of one matrix instead would take longer than analysing a tiny problem.
    """
    return [np.empty(length, np.int32) for _ in range(count)]
