import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.kernels.backends import direct
from dikin.kernels.backends.system import System
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import from_scipy
from tests import programs


@pytest.fixture(autouse=True)
def even_on_small_factors(monkeypatch):
    monkeypatch.setattr(direct, "SINGLE_FROM", 0.0)


def filling(m, entries, threads=1):
    """A matrix whose factor fills in, so that it has wide panels with gaps between their rows."""
    random = np.random.default_rng(m)
    rows = random.integers(m, size=3 * m * entries)
    columns = np.repeat(np.arange(3 * m), entries)
    sparse = sp.csc_array((random.standard_normal(len(rows)), (rows, columns)), shape=(m, 3 * m))
    A = sp.hstack([sparse, sp.eye_array(m)], format="csc")
    return A, direct.Direct()._build(SparseOperator(from_scipy(A), m, threads), "auto")


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("m", "entries"), [(333, 9), (605, 3), (1100, 2)])
def test_the_error_is_that_of_single_precision_and_refinement_removes_it(m, entries, threads):
    A, backend = filling(m, entries, threads)
    d = np.random.default_rng(0).uniform(0.5, 2, A.shape[1])
    M = (A * d**2 @ A.T).toarray()
    r = np.ones(m)
    exact = np.linalg.solve(M, r)
    system = System(backend)
    backend.allow_single(True)
    system.factor(d)
    rough = np.empty(m)
    backend.solve(r, rough)
    assert 1e-11 < np.abs(rough - exact).max() / np.abs(exact).max() < 1e-5
    assert system.solve(r) == pytest.approx(exact, rel=1e-9, abs=1e-13)


def test_a_factor_that_barely_fits_gets_no_copy(monkeypatch):
    _, backend = filling(333, 9)
    monkeypatch.setattr(direct, "usable_memory", lambda: 1.4 * backend.info.bytes)
    backend.allow_single(True)
    assert not backend.single


def test_numbers_beyond_its_range_bring_double_precision_back():
    A, backend = filling(333, 9)
    system = System(backend)
    backend.allow_single(True)
    system.factor(np.full(A.shape[1], 1e25))
    y = system.solve(np.ones(333))
    assert not backend.single
    assert 1e50 * (A @ (A.T @ y)) == pytest.approx(1)


@pytest.mark.parametrize("linear_solver", ["cholesky", "augmented"])
def test_primal_dual_begins_in_single_precision_and_ends_as_accurately(linear_solver, monkeypatch):
    used = []
    factor = direct.FactoredBackend._factor_sparse

    def noted(backend, weights, diagonal):
        used.append(backend.single)
        factor(backend, weights, diagonal)

    monkeypatch.setattr(direct.FactoredBackend, "_factor_sparse", noted)
    lp, optimum = programs.planted(0, 500, 700, density=0.02)
    programs.assert_optimal(lp, dikin.solve(lp, linear_solver=linear_solver), optimum)
    assert used[1]
    assert used[1:] == sorted(used[1:], reverse=True)
    used.clear()
    dikin.solve(lp, method="dual-affine", linear_solver=linear_solver, max_iter=3)
    assert used
    assert not any(used)
