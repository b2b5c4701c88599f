"""The one test that every backend passes, against dense NumPy."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from dikin.kernels.backends.choices import as_choice
from dikin.kernels.backends.foreign import LinearSolver
from dikin.kernels.backends.protocol import Backend
from dikin.kernels.backends.system import System
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.parameters import check_count
from dikin.kernels.linalg.sparse import from_scipy
from dikin.kernels.runtime.array_types import Floats

# These bound the backward error of a solve. The augmented backends regularise by about 1e-8.
UNREFINED = 1e-6
REFINED = 1e-12
# These bound the error in A·x = g, and that in x itself, relative to the size of the data.
IN_ROWS = 1e-11
IN_X = 1e-7
IN_PROJECTION = 1e-8


def check_linear_solver(linear_solver: str | LinearSolver, seed: int = 0) -> None:
    """Test a linear solver against dense NumPy, as dikin's own backends are tested.

    The matrices are small and random. Some have dependent rows, an empty row or dense columns.
    The solver's plain answers must have a backward error of at most 1e-6. With refinement that must
    fall to 1e-12, also where d has zeros or spans sixteen orders of magnitude.

    Raises
    ------
    AssertionError
        It names the matrix, the check that failed and the size of the error.
    """
    choice = as_choice(linear_solver, "linear_solver")
    check_count(seed, "seed")
    for name, A in _matrices(np.random.default_rng(seed)):
        backend = choice._build(SparseOperator(from_scipy(sp.csc_array(A)), len(A), 1), "auto")
        try:
            check_backend(backend, A, seed)
        except AssertionError as error:
            raise AssertionError(f"on a matrix with {name}, {error}") from None


def _matrices(random: np.random.Generator) -> Iterator[tuple[str, Floats]]:
    m = 30
    scattered = random.standard_normal((m, 2 * m)) * (random.random((m, 2 * m)) < 3 / m)
    A = np.hstack([np.eye(m), scattered])
    yield "full row rank", A
    yield "dense columns", np.hstack([A, random.standard_normal((m, 3))])
    yield "dependent rows", np.vstack([A, A[0], A[1] - 2 * A[2]])
    yield "an empty row and column", np.pad(A, ((0, 1), (0, 1)))


def check_backend(backend: Backend, A: Floats, seed: int = 0, *, stable: bool = True) -> None:
    """Test a backend that has analysed the dense matrix A.

    A backend that is not backward stable may fail on a wide d, but must then report its residual.
    """
    random = np.random.default_rng(seed)
    m, n = map(int, A.shape)
    system = System(backend)
    _check_products(backend, A, random)
    _check_unrefined(backend, A, random)
    for regularized, dropped in ((0, 0), (0, 0), (1, 0), (1, 1), (0, 1)):
        d = _scaling(random, n) * (random.random(n) > 0.2 * dropped)
        regularization = random.uniform(0.1, 1, m) * regularized
        system.factor(d.copy(), regularization if regularized else None)
        _check_solves(system, A, d, regularization, random)
    columns = random.choice(n, min(n, 3), replace=False).astype(np.int64)
    d[columns] = _scaling(random, len(columns))
    system.update(columns, d[columns], free=False)
    _check_solves(system, A, d, regularization, random)
    _require(backend.info.residual, IN_ROWS, "the residual that is reported")
    for orders in (8, 16):
        _check_wide_scaling(system, A, orders, random, stable)


def backward_error(
    A: Floats, d: Floats, regularization: Floats | float, y: Floats, r: Floats
) -> float:
    AD = A * d
    size = np.abs(AD) @ (np.abs(AD).T @ np.abs(y)) + regularization * np.abs(y) + np.abs(r)
    return _largest(AD @ (AD.T @ y) + regularization * y - r) / max(_largest(size), 1e-300)


def _scaling(random: np.random.Generator, n: int, orders: int = 2) -> Floats:
    """A positive vector that spans this many orders of magnitude."""
    return np.power(10.0, random.uniform(-orders / 2, orders / 2, n))


def _largest(v: Floats) -> float:
    return float(np.abs(v).max(initial=0))


def _require(error: float | None, limit: float, subject: str) -> None:
    if error is None or not error <= limit:
        raise AssertionError(f"{subject} is {error}, but must be at most {limit:.2g}")


def _check_products(backend: Backend, A: Floats, random: np.random.Generator) -> None:
    y = random.standard_normal(len(A))
    x = random.standard_normal(len(A.T))
    operator = backend.A
    for product, expected in (
        (operator.matvec(x), A @ x),
        (operator.rmatvec(y), A.T @ y),
        (operator.abs_matvec(x), np.abs(A) @ np.abs(x)),
        (operator.abs_rmatvec(y), np.abs(A).T @ np.abs(y)),
    ):
        limit = REFINED * (1 + _largest(expected))
        _require(_largest(product - expected), limit, "the error of a product with A")


def _check_unrefined(backend: Backend, A: Floats, random: np.random.Generator) -> None:
    """Refinement would hide a backend that solves the wrong system, so this goes around it."""
    m, n = map(int, A.shape)
    subject = "the backward error of an unrefined solve"
    for _ in range(2):
        regularization = random.uniform(0.1, 1, m)
        backend.factor(_scaling(random, n), regularization)
        d = backend.d  # `rank-one` may keep entries of an earlier scaling
        f = random.standard_normal(n)
        g = random.standard_normal(m)
        y = np.empty(m)
        backend.solve(g, y)
        _require(backward_error(A, d, regularization, y, g), UNREFINED, subject)
        x, y = backend.solve_augmented(f, g)
        _require(backward_error(A, d, regularization, y, g + A @ (d * d * f)), UNREFINED, subject)
        terms = _largest(d * d * (np.abs(A.T) @ np.abs(y) + np.abs(f)))
        _require(_largest(x - d * d * (A.T @ y - f)), UNREFINED * terms, "the error of a plain x")


def _check_wide_scaling(
    system: System, A: Floats, orders: int, random: np.random.Generator, stable: bool
) -> None:
    """As late in an interior-point method, d spans this many orders of magnitude."""
    d = _scaling(random, A.shape[1], orders)
    system.factor(d.copy())
    r = (A * d) @ random.standard_normal(len(d))
    error = backward_error(A, d, 0.0, system.solve(r), r)
    if stable or (system.backend.info.residual or 0.0) <= REFINED:
        _require(error, REFINED, f"the backward error for a d that spans {orders} orders")


def _check_solves(
    system: System, A: Floats, d: Floats, regularization: Floats, random: np.random.Generator
) -> None:
    m, n = map(int, A.shape)
    AD = A * d
    M = AD @ AD.T + np.diag(regularization)
    R = random.standard_normal((3, m)) @ M  # these are consistent, even if M is singular
    Y = R.copy()
    system.solve_many(Y, True)
    for y, r in [(system.solve(R[0]), R[0]), *zip(Y, R, strict=True)]:
        error = backward_error(A, d, regularization, y, r)
        _require(error, REFINED, "the backward error of a refined solve")

    f = random.standard_normal(n)
    g = R[0]
    x, y = system.solve_augmented(f, g)
    expected = d * d * (A.T @ np.linalg.lstsq(M, g + A @ (d * d * f), rcond=1e-13)[0] - f)
    size = 1 + _largest(expected) + _largest(g)
    _require(_largest(x - expected), IN_X * size, "the error of x")
    _require(_largest(x - d * d * (A.T @ y - f)), IN_X * size, "the error in x = D²·(Aᵀy − f)")
    _require(_largest(A @ x + regularization * y - g), IN_ROWS * size, "the error in A·x = g")

    if not regularization.any():
        v = random.standard_normal(n)
        expected = v - np.linalg.pinv(AD, 1e-11) @ (AD @ v)
        _require(_largest(system.project(v) - expected), IN_PROJECTION, "the error of a projection")
