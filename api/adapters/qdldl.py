"""A stand-in for the package `qdldl`, which it does not need.

::

    from dikin.adapters import qdldl

    solver = qdldl.Solver(K)
    x = solver.solve(b)
"""

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.adapters.unpivoted import AnySigns
from dikin.kernels import FactorizationError
from dikin.kernels.linalg.arrays import as_floats
from dikin.kernels.runtime.array_types import Floats, Matrix, Offsets

__all__ = ["Solver"]


class ZeroPivotError(FactorizationError, RuntimeError):
    """qdldl raises a `RuntimeError` for this."""


class Solver:
    """L·D·Lᵀ of a quasi-definite matrix, which is read from its upper triangle.

    With `upper`, the caller promises that the matrix has no other entries.
    """

    def __init__(self, A: Matrix, upper: bool = False) -> None:
        lower = _lower_triangle(A, upper)
        try:
            self._factor = AnySigns(lower)
        except FactorizationError as error:
            raise ZeroPivotError(str(error), error.pivot) from None

    def update(self, Anew: Matrix, upper: bool = False) -> None:
        """Factor a matrix with the same pattern."""
        try:
            self._factor.refactor(_lower_triangle(Anew, upper))
        except FactorizationError as error:
            raise ZeroPivotError(str(error), error.pivot) from None

    def solve(self, b: ArrayLike) -> Floats:
        """The solution, as a vector. A single column counts as a vector."""
        b = as_floats(b, "b")
        return self._factor.solve(b[:, 0] if b.shape[1:] == (1,) else b)

    def factors(self) -> tuple[sp.csc_matrix, Floats, Offsets]:
        """L, d and p, such that ``A[p][:, p]`` is (I + L)·diag(d)·(I + L)ᵀ."""
        factor = self._factor
        L = sp.csc_matrix(sp.tril(factor.triangle(), -1))
        return L, factor.pivots(), factor.permutation.astype(np.int64)


def _lower_triangle(A: Matrix, upper: bool) -> Matrix:
    if not sp.issparse(A):
        raise TypeError(f"A must be a SciPy sparse matrix, not {type(A).__name__}")
    if A.shape[0] != A.shape[-1] or A.shape[0] == 0:
        raise ValueError(f"A must be square and not empty, but has shape {A.shape}")
    return (A if upper else sp.triu(A)).T
