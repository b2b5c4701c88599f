"""The one test that every backend passes, against dense NumPy."""

import numpy as np

from dikin.kernels.backends.system import System


def backward_error(A, d, regularization, y, r):
    AD = A * d
    size = np.abs(AD) @ (np.abs(AD).T @ np.abs(y)) + regularization * np.abs(y) + np.abs(r)
    return np.abs(AD @ (AD.T @ y) + regularization * y - r).max(initial=0) / max(
        size.max(initial=0), 1e-300
    )


def check_backend(backend, A, seed=0):
    """`backend` has analysed the dense matrix A, whose rows may be dependent."""
    random, (m, n), system = np.random.default_rng(seed), A.shape, System(backend)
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


def _check_solves(system, A, d, regularization, random):
    (m, n), AD = A.shape, A * d
    M = AD @ AD.T + np.diag(regularization)
    R = random.standard_normal((3, m)) @ M  # consistent, even if M is singular
    assert backward_error(A, d, regularization, system.solve(R[0]), R[0]) <= 1e-12
    system.solve_many(Y := R.copy(), True)
    assert (
        max(backward_error(A, d, regularization, y, r) for y, r in zip(Y, R, strict=True)) <= 1e-12
    )

    f, g = random.standard_normal(n), R[0]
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
