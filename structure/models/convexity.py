"""The checks that a quadratic objective is symmetric and convex, up to the rounding of its data."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from dikin.kernels.cholesky import Cholesky
from dikin.kernels.linalg.arrays import as_csc
from dikin.kernels.linalg.errors import FactorizationError
from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.structure.models.printing import printable

# A computed entry is taken to be wrong by this many units of its last place, beside the geometric
# mean of the diagonal entries in its row and column.
COMPUTED_ERROR = 1e3
# No entry is taken to be wrong by more than this share of that mean.
LARGEST_ERROR = 1e-6
# Entries with these numbers of decimal places may have been rounded for print.
PRINTED_PLACES = range(5, 13)
# Two mirror entries may always differ by this share of that mean.
ASYMMETRY = 1e-10
# An entry below this share of the largest is what cancellation has left of a zero.
CANCELLED = 1e-15


def checked_hessian(Q: Matrix, n: int, maximize: bool, names: Sequence[str] | None) -> sp.csc_array:
    """An exactly symmetric copy of Q, which must be semidefinite for the objective's sense."""
    matrix = as_csc(Q, "Q")
    if matrix.shape != (n, n):
        raise ValueError(
            f"Q must have a row and a column for each of the {n} entries of c, "
            f"but has shape {matrix.shape}"
        )
    error = _relative_error(Q)
    matrix = _symmetrized(matrix, error)
    error = max(error, _printing_error(matrix.data))
    j = _concave_column(-matrix if maximize else matrix, error)
    if j is not None:
        sense, kind = ("maximise", "negative") if maximize else ("minimise", "positive")
        raise ValueError(
            f"the objective is not {'concave' if maximize else 'convex'}: to {sense} it, Q must be "
            f"{kind} semidefinite, and column {printable(names[j]) if names else j} shows that it "
            "is not"
        )
    return matrix


def _relative_error(Q: Matrix) -> float:
    """The error that entries of Q's type may have from their computation."""
    is_single = str(getattr(Q, "dtype", "")) in ("float16", "float32")
    precision = np.finfo(np.float32 if is_single else np.float64)
    return min(LARGEST_ERROR, COMPUTED_ERROR * float(precision.eps))


def _symmetrized(Q: sp.csc_array, error: float) -> sp.csc_array:
    """The mean of Q and its transpose, without explicit zeros. They may differ only by rounding."""
    difference = sp.tril(Q - Q.T, -1, format="coo")
    if difference.nnz:
        root = np.sqrt(np.abs(Q.diagonal()))
        rows, columns = difference.coords
        allowed = max(error, ASYMMETRY) * root[rows] * root[columns]
        differs = np.abs(difference.data) > allowed + CANCELLED * np.abs(Q.data).max()
        if differs.any():
            k = np.argmax(differs)
            raise ValueError(_asymmetry(Q, int(rows[k]), int(columns[k])))
        Q = sp.csc_array(0.5 * Q + 0.5 * Q.T)
    Q.eliminate_zeros()
    Q.sort_indices()
    return Q


def _asymmetry(Q: sp.csc_array, i: int, j: int) -> str:
    message = (
        f"Q is not symmetric: Q[{i}, {j}] is {Q[i, j]}, but Q[{j}, {i}] is {Q[j, i]}. "
        "Symmetrise it as (Q + Q.T) / 2, which keeps xᵀQx"
    )
    if sp.tril(Q, -1).count_nonzero() and sp.triu(Q, 1).count_nonzero():
        return message
    return f"{message}. If Q is one triangle of the matrix that you mean, add its mirror image"


def _concave_column(Q: sp.csc_array, error: float) -> int | None:
    """A column at which Cholesky's method fails, although Q is shifted by its possible errors."""
    if Q.nnz == 0:
        return None
    Q = Q / np.abs(Q.data).max()
    diagonal = Q.diagonal()
    if diagonal.min() < -CANCELLED:
        return int(np.argmin(diagonal))
    # An error of at most ε in each entry of a column moves the eigenvalues by at most the column's
    # length times ε, by Gershgorin's theorem. That holds for Q scaled to a unit diagonal too.
    shift = np.diff(Q.indptr) * (error * diagonal + CANCELLED) + CANCELLED
    if (abs(Q).sum(axis=0) <= 2 * diagonal + shift).all():
        return None
    try:
        _QuietCholesky(Q + sp.diags_array(shift))
    except FactorizationError as failure:
        return failure.pivot
    return None


class _QuietCholesky(Cholesky):
    def _check_pivots(self) -> None:
        """Give no warning of tiny pivots, as those of a singular Q are only the shifts."""


def _printing_error(values: Floats) -> float:
    """The error, beside the largest of them, of numbers that seem to be rounded for print."""
    sizes = np.abs(values)
    if len(sizes) == 0 or sizes.max() > 1 / CANCELLED:
        return 0.0
    for places in range(PRINTED_PLACES.stop):
        if np.array_equal(np.round(sizes, places), sizes):
            is_printed = places in PRINTED_PLACES
            return min(LARGEST_ERROR, 0.5 * 10.0**-places / sizes.max()) if is_printed else 0.0
    return 0.0
