"""`LDL`, for sparse quasi-definite matrices."""

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_vector, require
from dikin.kernels.linalg.vectors import nonnegative
from dikin.kernels.runtime.array_types import Matrix
from dikin.kernels.symbolic.ordering import Ordering
from dikin.kernels.symmetric import SymmetricFactor


class LDL(SymmetricFactor):
    """The factorisation L·D·Lᵀ of K + diag(signs·regularization), without pivoting.

    That matrix must be quasi-definite: positive definite on the rows with sign +1, and negative
    definite on the others. It can then be factored in any order (Vanderbei, 1995).

    Parameters
    ----------
    K : sparse or dense matrix
        Read from its lower triangle. Explicit zeros stay in the pattern.
    signs : array of +1 and −1
    regularization : scalar or array
        Not negative. A block of zeros on the diagonal needs one.
    ordering, threads
        As for `Cholesky`.

    Raises
    ------
    FactorizationError
        If a pivot does not have its sign. Its ``pivot`` is that row.
    """

    _name = "K"
    _property = "quasi-definite with these signs and this regularization"

    def __init__(
        self,
        K: Matrix,
        signs: ArrayLike,
        regularization: ArrayLike = 0.0,
        *,
        ordering: Ordering = "auto",
        threads: int | None = None,
    ) -> None:
        self._read(K, ordering, threads)
        self._signs = as_vector(signs, "signs", self._order).copy()
        require(np.abs(self._signs) == 1, self._signs, "signs", "1 or -1")
        self._analyse(
            self._triangle.data,
            self._signs * nonnegative(regularization, "regularization", self._order),
        )
