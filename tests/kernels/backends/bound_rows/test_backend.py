"""The backend that keeps bound rows out of the factor, against dense and exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import null_space

from dikin.kernels.backends.augmented import Augmented
from dikin.kernels.backends.bound_rows.backend import BoundRowsBackend
from dikin.kernels.backends.choices import CHOICES
from dikin.kernels.backends.fallbacks import Fallbacks
from dikin.kernels.backends.smw import SMW
from dikin.kernels.backends.system import System
from dikin.kernels.linalg.sparse import to_scipy
from dikin.structure.special.upper_bounds import classify_rows
from tests.bound_forms import GENERAL_ROWS, KINDS, operator, planted

INNER = CHOICES | {"smw": SMW(dense_from=5), "augmented": Augmented(dense_from=5)}


def implicit(A, inner="cholesky"):
    A = operator(A)
    return BoundRowsBackend(A, classify_rows(A, np.zeros(A.columns.size)).gather(A), INNER[inner])


def projector(F):
    basis = null_space(F)
    return basis @ basis.T


def dense_solution(A, d, regularization, f, g):
    return np.linalg.solve(
        np.block([[np.diag(-1 / d**2), A.T], [A, np.diag(regularization)]]), np.r_[f, g]
    )


def exact_solution(A, d, f, g):
    """x and y of the augmented system, by elimination in rational numbers."""
    A, d, f, g = (np.vectorize(Fraction)(v) for v in (A, d, f, g))
    K = np.c_[(A * d**2) @ A.T, g + A @ (d**2 * f)]
    for k in range(len(K)):
        K[k] /= K[k, k]
        K -= np.outer(K[:, k] * (np.arange(len(K)) != k), K[k])
    return (d**2 * (A.T @ K[:, -1] - f)).astype(float), K[:, -1].astype(float)


@pytest.mark.parametrize("kind", KINDS)
def test_3_6_the_projection_is_that_of_the_projected_rows_after_that_of_the_bound_rows(kind):
    _, A, special, _ = planted(kind, 0)
    d = np.random.default_rng(0).uniform(0.1, 3, A.shape[1])
    system = System(backend := implicit(A))
    system.factor(d)
    P_M = projector(A[special] * d)
    H_hat = (A[~special] * d) @ P_M
    P_A = np.array([system.project(v, refine=False) for v in np.eye(len(d))])
    assert np.abs(P_A - projector(H_hat) @ P_M).max() < 1e-11
    assert np.abs(P_A - projector(A * d)).max() < 1e-11

    B = to_scipy(backend.inner.A.by_column, GENERAL_ROWS).toarray() * backend.inner.d
    assert np.abs(B @ B.T - H_hat @ H_hat.T).max() < 1e-11
    assert backend.info.order == GENERAL_ROWS


@pytest.mark.parametrize("inner", ["cholesky", "smw"])
@pytest.mark.parametrize("kind", KINDS)
def test_solves_with_a_regularization_need_no_refinement(kind, inner):
    A = planted(kind, 1).A
    random = np.random.default_rng(1)
    (m, n) = A.shape
    backend = implicit(A, inner)
    for regularization in (random.random(m), np.zeros(m)):
        d = random.uniform(0.1, 3, n)
        f = random.standard_normal(n)
        g = random.standard_normal(m)
        backend.factor(d, regularization)
        expected = dense_solution(A, d, regularization, f, g)
        assert np.concatenate(backend.solve_augmented(f, g)) == pytest.approx(expected, abs=1e-9)
        expected = np.linalg.solve((A * d**2) @ A.T + np.diag(regularization), g)
        backend.solve(g, g)
        assert g == pytest.approx(expected, abs=1e-9)
    assert backend.info.method == inner


@pytest.mark.parametrize("inner", ["augmented", "pcg", "rank-one"])
@pytest.mark.parametrize("kind", KINDS)
def test_an_inner_backend_that_solves_a_nearby_system_is_refined_in_a_few_steps(kind, inner):
    A = planted(kind, 1).A
    random = np.random.default_rng(1)
    (m, n) = A.shape
    system = System(implicit(A, inner))
    for regularization in (random.random(m), np.zeros(m)):
        d = random.uniform(0.1, 3, n)
        f = random.standard_normal(n)
        g = random.standard_normal(m)
        system.factor(d, regularization)
        expected = dense_solution(A, d, regularization, f, g)
        assert np.concatenate(system.solve_augmented(f, g)) == pytest.approx(expected, abs=1e-9)
    assert system.backend.info.method == inner
    assert system.backend.info.refinement_steps <= 6


def test_the_inner_backends_fallback_takes_over_with_the_bound_rows_still_out():
    A = planted("mixed", 6).A
    random = np.random.default_rng(6)
    (m, n) = A.shape
    backend = implicit(A, "augmented")
    assert not backend.recover("refinement failed")
    backend.inner = Fallbacks(
        backend.inner, lambda failed: INNER["cholesky"]._build(failed.A, "auto")
    )
    assert backend.recover("refinement failed")
    info = backend.info
    d = random.uniform(0.1, 3, n)
    f = random.standard_normal(n)
    g = random.standard_normal(m)
    backend.factor(d, np.zeros(m))
    assert np.concatenate(backend.solve_augmented(f, g)) == pytest.approx(
        dense_solution(A, d, 0 * g, f, g), abs=1e-9
    )
    assert (info.method, info.order, info.factorizations) == ("cholesky", GENERAL_ROWS, 1)
    assert "refinement failed on augmented" in info.reason


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_nothing_cancels_as_d_spreads_over_twenty_orders(kind, seed):
    """Each bound row has a huge key, as near an optimum, which leaves the explicit factor no
    correct digit.
    """
    _, A, special, _ = planted(kind, seed)
    random = np.random.default_rng(seed)
    backend = implicit(A)
    d = 10 ** random.uniform(-10, 0, A.shape[1])
    (start, member, _) = backend.rows.members
    d[~A[special].any(axis=0)] = 1.0
    d[member[random.integers(start[:-1], start[1:])]] = 10 ** random.uniform(8, 10, special.sum())
    f = random.standard_normal(len(d))
    g = random.standard_normal(len(A))
    backend.factor(d, np.zeros(len(A)))
    for found, expected in zip(
        backend.solve_augmented(f, g), exact_solution(A, d, f, g), strict=True
    ):
        assert np.abs(found - expected).max() < 1e-10 * np.abs(expected).max()


@pytest.mark.parametrize("tiny", [1e-12, 0.0])
def test_a_row_may_pin_its_parent(tiny):
    A = planted("variable", 2).A
    random = np.random.default_rng(2)
    backend = implicit(A)
    d = random.uniform(0.5, 2, A.shape[1])
    rows = backend.rows
    f = random.standard_normal(len(d))
    g = random.standard_normal(len(A))
    for i in rows.family_start[:-1]:
        d[rows.members.index[rows.members.start[i] : rows.members.start[i + 1]]] = tiny
    backend.factor(d, np.zeros(len(A)))
    for found, expected in zip(
        backend.solve_augmented(f, g), exact_solution(A, d, f, g), strict=True
    ):
        assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_dependent_rows_and_dropped_columns_leave_the_projection_right(kind):
    _, A, special, _ = planted(kind, 3)
    random = np.random.default_rng(3)
    A = np.vstack([A, random.uniform(1, 2, special.sum()) @ A[special]])
    d = random.uniform(0.5, 2, A.shape[1])
    v = random.standard_normal(A.shape[1])
    d[A[np.argmax(special)] != 0] = 0.0
    system = System(implicit(A))
    system.factor(d)
    assert system.project(v) == pytest.approx(projector(A * d) @ v, abs=1e-9)


def test_every_row_may_be_a_bound_row():
    _, A, special, _ = planted("mixed", 4)
    A, v = A[special], np.arange(float(A.shape[1]))
    system = System(implicit(A))
    system.factor(np.ones(len(v)))
    assert system.project(v) == pytest.approx(projector(A) @ v, abs=1e-10)
    assert system.backend.info.order == 0


def test_new_values_are_taken_up():
    A = planted("mixed", 5).A
    random = np.random.default_rng(5)
    backend = implicit(A)
    g = random.standard_normal(len(A))
    values = backend.A.by_column.value
    backend.A.set_values(values * random.uniform(1, 2, len(values)))
    backend.values_changed()
    backend.factor(np.ones(A.shape[1]), np.zeros(len(A)))
    A = to_scipy(backend.A.by_column, len(A)).toarray()
    assert A @ backend.solve_augmented(None, g)[0] == pytest.approx(g, abs=1e-10)
    backend.A.set_values(0 * values)
    with pytest.raises(ValueError, match="a zero among its members"):
        backend.values_changed()
