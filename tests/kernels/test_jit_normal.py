"""The functions of `jit` on normal equations, under each backend that has a state."""

import numba
import numpy as np
import pytest

from dikin.kernels import SMW, Augmented, Cholesky, NormalEquations, jit

METHODS = ["auto", "cholesky", SMW(dense_from=20), SMW(dense_from=99), "augmented", Augmented(20)]
RANDOM = np.random.default_rng(0)
M, N = 40, 103
A = np.hstack(
    [
        np.eye(M),
        RANDOM.standard_normal((M, 60)) * (RANDOM.random((M, 60)) < 0.05),
        RANDOM.standard_normal((M, 3)),
    ]
)
D = RANDOM.uniform(0.5, 2, N)
F = RANDOM.standard_normal((N, 2))
G = RANDOM.standard_normal((M, 2))
CLOSE = {"rtol": 0, "atol": 1e-10}


def check(system, d, regularization):
    """Both compiled code and Python solve with this matrix."""
    state = system.state
    K = np.block([[-np.diag(d**-2), A.T], [A, np.eye(M) * regularization]])
    inverse = np.linalg.inv(A * d**2 @ A.T + np.eye(M) * regularization)
    for f, g in ((F, G), (F[:, 0].copy(), G[:, 0].copy())):
        jit.solve(state, y := g.copy(), y)
        np.testing.assert_allclose(y, inverse @ g, **CLOSE)
        jit.solve_augmented(state, x := f.copy(), y := g.copy(), x, y)
        expected = np.linalg.solve(K, np.concatenate([f, g]))
        np.testing.assert_allclose(np.concatenate([x, y]), expected, **CLOSE)
        jit.project(state, p := f.copy(), p)
        np.testing.assert_allclose(p, f - (A * d).T @ inverse @ (A * d) @ f, **CLOSE)
    x, y = system.solve_augmented(F, G, refine=False)
    np.testing.assert_allclose(np.vstack([x, y]), np.linalg.solve(K, np.vstack([F, G])), atol=1e-5)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_compiled_code_and_python_share_one_factor(method):
    system = NormalEquations(A, method)
    assert jit.factor(system.state, D) == 0
    check(system, D, 0.0)

    d = D.copy()
    columns = np.array([70, 3, 102, 50])
    d[columns] = [0.1, 3.0, 0.2, 4.0]
    jit.update(system.state, columns, d[columns])
    check(system, d, 0.0)

    jit.regularize(system.state, 0.5)
    check(system, d, 0.0)
    jit.update(system.state, columns, D[columns])
    check(system, D, 0.5)

    jit.regularize(system.state, D[:M])
    jit.factor(system.state, d)
    check(system, d, D[:M])

    system.factor(2 * D, 0.25)
    check(system, 2 * D, 0.25)
    system.update([5], [7.0])
    check(system, np.where(np.arange(N) == 5, 7.0, 2 * D), 0.25)


def test_one_compiled_function_serves_every_backend():
    @numba.njit
    def shortest(state, d, g, x, y):
        jit.regularize(state, 0)
        jit.factor(state, d)
        x[:] = 0.0
        jit.solve_augmented(state, x, g, x, y)

    for method in METHODS:
        shortest(NormalEquations(A, method).state, D, G[:, 0], x := np.empty(N), np.empty(M))
        np.testing.assert_allclose(x, D * (np.linalg.pinv(A * D) @ G[:, 0]), **CLOSE)
    assert len(shortest.signatures) == 1


def test_a_symmetric_factor_takes_several_right_hand_sides():
    jit.solve(Cholesky(A @ A.T).state, G, Y := np.empty_like(G))
    np.testing.assert_allclose(Y, np.linalg.solve(A @ A.T, G), **CLOSE)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (jit.update, (np.array([N]), np.ones(1)), "columns must be between"),
        (jit.update, (np.array([0, -1]), np.ones(2)), "columns must be between"),
        (jit.update, (np.array([0, 1]), np.array([1.0, -1.0])), "must not be negative"),
        (jit.update, (np.array([0]), np.ones(2)), "the same length"),
        (jit.regularize, (-1.0,), "not negative"),
        (jit.regularize, (np.ones(N),), "length"),
        (jit.project, (np.ones(M), np.ones(N)), "length"),
        (jit.solve, (G, np.empty((M, 3))), "equally many columns"),
    ],
)
def test_a_refused_call_changes_nothing(call, arguments, message):
    system = NormalEquations(A, "cholesky")
    system.factor(D)
    with pytest.raises(ValueError, match=message):
        call(system.state, *arguments)
    jit.update(system.state, np.array([0]), D[:1])
    check(system, D, 0.0)
