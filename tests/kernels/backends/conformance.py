"""The one test that every backend passes, against dense NumPy."""

import numpy as np

from dikin.kernels.backends.fallbacks import Fallbacks
from dikin.kernels.backends.system import System

UNREFINED = 1e-6  # the augmented backends regularise by about 1e-8
WIDE = 1e-12
# These eliminate blocks that may be nearly singular, and are not backward stable. Where refinement
# cannot make up for that they must report it, and under `auto` a stable backend must take over.
UNSTABLE = ("dual", "block-cholesky")


def backward_error(A, d, regularization, y, r):
    AD = A * d
    size = np.abs(AD) @ (np.abs(AD).T @ np.abs(y)) + regularization * np.abs(y) + np.abs(r)
    return np.abs(AD @ (AD.T @ y) + regularization * y - r).max(initial=0) / max(
        size.max(initial=0), 1e-300
    )


def check_backend(backend, A, seed=0):
    """`backend` has analysed the dense matrix A, whose rows may be dependent."""
    random = np.random.default_rng(seed)
    (m, n) = A.shape
    system = System(backend)
    assert np.allclose(backend.A.matvec(x := random.standard_normal(n)), A @ x)
    assert np.allclose(backend.A.rmatvec(y := random.standard_normal(m)), A.T @ y)
    assert np.allclose(backend.A.abs_matvec(x), np.abs(A) @ np.abs(x))
    assert np.allclose(backend.A.abs_rmatvec(y), np.abs(A).T @ np.abs(y))
    for regularized, dropped in (
        (False, False),
        (False, False),
        (True, False),
        (True, True),
        (False, True),
    ):
        d = 10 ** random.uniform(-1, 1, n) * (random.random(n) > 0.2 * dropped)
        regularization = random.uniform(0.1, 1, m) * regularized
        system.factor(d.copy(), regularization if regularized else None)
        _check_solves(system, A, d, regularization, random)
    columns = random.choice(n, min(n, 3), replace=False).astype(np.int64)
    d[columns] = 10 ** random.uniform(-1, 1, len(columns))
    system.update(columns, d[columns], free=False)
    _check_solves(system, A, d, regularization, random)
    assert backend.info.residual <= 1e-11
    _check_unrefined(backend, A, random)
    for orders in (8, 16):
        _check_wide_scaling(system, A, orders, random)


def _check_unrefined(backend, A, random):
    """Refinement would hide a backend that solves the wrong system, so this goes around it."""
    m, n = A.shape
    regularization = random.uniform(0.1, 1, m)
    backend.factor(10 ** random.uniform(-1, 1, n), regularization)
    d = backend.d  # `rank-one` may keep entries of an earlier scaling
    f = random.standard_normal(n)
    g = random.standard_normal(m)
    y = np.empty(m)
    backend.solve(g, y)
    assert backward_error(A, d, regularization, y, g) <= UNREFINED
    x, y = backend.solve_augmented(f, g)
    assert backward_error(A, d, regularization, y, g + A @ (d * d * f)) <= UNREFINED
    terms = d * d * (np.abs(A.T) @ np.abs(y) + np.abs(f))
    assert (np.abs(x - d * d * (A.T @ y - f)) <= UNREFINED * terms.max(initial=0)).all()


def _check_wide_scaling(system, A, orders, random):
    """As late in an interior-point method, d² spans twice this many orders of magnitude."""
    d = 10 ** random.uniform(-orders / 2, orders / 2, A.shape[1])
    system.factor(d.copy())
    r = (A * d) @ random.standard_normal(len(d))
    y = system.solve(r)
    info = system.backend.info
    if backward_error(A, d, 0.0, y, r) > WIDE:
        assert info.method in UNSTABLE
        assert not isinstance(system.backend, Fallbacks)
        assert info.residual > WIDE


def _check_solves(system, A, d, regularization, random):
    (m, n) = A.shape
    AD = A * d
    M = AD @ AD.T + np.diag(regularization)
    R = random.standard_normal((3, m)) @ M  # consistent, even if M is singular
    assert backward_error(A, d, regularization, system.solve(R[0]), R[0]) <= 1e-12
    system.solve_many(Y := R.copy(), True)
    assert (
        max(backward_error(A, d, regularization, y, r) for y, r in zip(Y, R, strict=True)) <= 1e-12
    )

    f = random.standard_normal(n)
    g = R[0]
    x, y = system.solve_augmented(f, g)
    expected = d * d * (A.T @ np.linalg.lstsq(M, g + A @ (d * d * f), rcond=1e-13)[0] - f)
    size = 1 + np.abs(expected).max(initial=0) + np.abs(g).max(initial=0)
    np.testing.assert_allclose(x, expected, rtol=0, atol=1e-7 * size)
    np.testing.assert_allclose(x, d * d * (A.T @ y - f), rtol=0, atol=1e-7 * size)
    np.testing.assert_allclose(A @ x + regularization * y, g, rtol=0, atol=1e-11 * size)

    if not regularization.any():
        v = random.standard_normal(n)
        np.testing.assert_allclose(
            system.project(v), v - np.linalg.pinv(AD, 1e-11) @ (AD @ v), rtol=0, atol=1e-8
        )
