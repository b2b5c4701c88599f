"""`pcg`: conjugate gradients for a caller's own matrix."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_csc, as_floats
from dikin.kernels.linalg.conjugate_gradients import Product, conjugate_gradients
from dikin.kernels.linalg.errors import FactorizationError
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.parameters import check_count, check_number
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import from_scipy
from dikin.kernels.linalg.symmetry import check_symmetry
from dikin.kernels.linalg.vectors import finite_vector
from dikin.kernels.runtime.array_types import Floats

STEPS_PER_UNKNOWN = 10  # the default limit; rounding makes the n steps of exact arithmetic too few


# A curvature below minus this share of the operator's size is more than rounding. So is a curvature
# of zero, if the product is over the square root of this share.
NEGATIVE_CURVATURE = 1e-10


class PCGResult(NamedTuple):
    x: Floats
    converged: bool
    iterations: int
    residual: float  # ‖b − M x‖₂ / ‖b‖₂, computed afresh


def pcg(
    M: Any,
    b: ArrayLike,
    *,
    preconditioner: Any = None,
    x0: ArrayLike | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
) -> PCGResult:
    """Solve M x = b by preconditioned conjugate gradients.

    Parameters
    ----------
    M : matrix, ``LinearOperator`` or function of a vector
        Symmetric and positive definite. A matrix is read from its lower triangle.
    preconditioner : optional
        An approximation to M⁻¹: a matrix, a ``LinearOperator``, a function, or a factor such as a
        `Cholesky`.
    x0 : array, optional
    tol : float
        The relative residual wanted. `converged` is true only if the true residual meets it.
    max_iter : int, optional
        By default, ten for each unknown.

    Raises
    ------
    FactorizationError
        If M or the preconditioner proves not to be positive definite. If CG only breaks down by
        rounding, as it may on a semidefinite M, the best iterate is returned.
    """
    b = as_floats(b, "b")
    n = b.size
    b = finite_vector(b, "b", n)
    space = Space(n)
    check_number(tol, "tol", closed=True)
    check_count(max_iter, "max_iter", optional=True)
    multiply = _Watched(_as_product(M, "M", n), space)
    approximate = _Watched(
        np.copy if preconditioner is None else _as_product(preconditioner, "preconditioner", n),
        space,
    )

    def precondition(r: Floats, out: Floats) -> None:
        out[:] = approximate(r)

    size = _norm(b, space)
    left = STEPS_PER_UNKNOWN * n if max_iter is None else max_iter
    x = np.zeros(n) if x0 is None else finite_vector(x0, "x0", n) * (size > 0)
    r = b - multiply.product(x)
    residual = _norm(r, space)
    steps = 0
    # CG starts again wherever its recurrence has drifted from the true residual.
    while residual > tol * size and steps < left:
        outcome = conjugate_gradients(
            multiply, precondition, r / residual, space, tol * size / residual, left - steps
        )
        steps += outcome.steps
        if not outcome.definite and (multiply.is_indefinite() or approximate.is_indefinite()):
            raise FactorizationError("M, or the preconditioner, is not positive definite")
        trial = x + residual * outcome.x
        r = b - multiply.product(trial)
        if not _norm(r, space) < residual:
            break
        x = trial
        residual = _norm(r, space)
    return PCGResult(x, residual <= tol * size, steps, residual / size if size else 0.0)


class _Watched:
    """An operator that can say afterwards whether it was the cause of a breakdown."""

    def __init__(self, product: Product, space: Space) -> None:
        self.product = product
        self.space = space
        self.size = 0.0  # a lower bound on its norm

    def __call__(self, v: Floats) -> Floats:
        self.last = v, self.product(v)
        if self.size == 0:
            self.size = _norm(self.last[1], self.space) / (_norm(v, self.space) or 1.0)
        return self.last[1]

    def is_indefinite(self) -> bool:
        """Judge by the last product. If M is semidefinite and vᵀM·v is zero, M·v is zero too."""
        v, product = self.last
        length = _norm(v, self.space)
        if self.size == 0 or length == 0:
            return length > 0
        image = product / length / self.size
        curvature = self.space.dot(v / length, image)
        is_null = _norm(image, self.space) ** 2 <= NEGATIVE_CURVATURE
        return curvature < -NEGATIVE_CURVATURE or (curvature <= 0 and not is_null)


def _norm(v: Floats, space: Space) -> float:
    largest = space.largest(v) or 1.0
    return largest * math.sqrt(space.dot(v / largest, v / largest))


def _as_product(given: Any, name: str, n: int) -> Product:
    if getattr(given, "shape", (n, n)) != (n, n):
        raise ValueError(f"{name} must have shape ({n}, {n}), to match b, not {given.shape}")
    function = getattr(given, "solve", given)
    if callable(function):
        return lambda v: finite_vector(function(v.copy()), f"{name}'s product", n)
    matrix = as_csc(given, name)
    if matrix.shape != (n, n):
        raise ValueError(f"{name} must have shape ({n}, {n}), to match b, not {matrix.shape}")
    rows, columns = (indices.astype(np.int32) for indices in matrix.tocoo().coords)
    check_symmetry(rows, columns, as_floats(matrix.data, name), n, name)
    symmetric = sp.csc_array(sp.tril(matrix) + sp.tril(matrix, -1).T)
    return SparseOperator(from_scipy(symmetric), n, 1).rmatvec
