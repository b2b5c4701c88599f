import sys
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import example, given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info

from dikin.kernels import PCG, SMW, Augmented, NormalEquations, RankOne
from dikin.kernels.backends import cholmod
from dikin.kernels.backends.conformance import backward_error, check_backend
from tests.kernels.matrices import METHODS, needs_cholmod, random_matrix, seeded, seeds, wide_matrix


@pytest.mark.parametrize("method", METHODS, ids=str)
@seeded
@given(seeds, st.integers(0, 45), st.integers(0, 2), st.booleans())
@example(seed=0, m=27, dense=1, dependent=True)
@example(seed=0, m=44, dense=0, dependent=False)
def test_every_backend_conforms(method, seed, m, dense, dependent):
    random = np.random.default_rng(seed)
    A = np.hstack([random_matrix(random, m, 2 * m + 2, dense=dense), np.eye(m)])
    if dependent and m > 3:
        A[0], A[1], A[2] = 0.0, A[3], A[3] - 2 * A[-1]
    check_backend(NormalEquations(A, method)._system.backend, A, seed)


@seeded
@given(seeds, st.integers(1, 12))
def test_smw_is_backward_stable_with_a_singular_sparse_part_and_d_over_16_orders(seed, dense):
    random = np.random.default_rng(seed)
    m = 120
    A = np.hstack(
        [
            random_matrix(random, m, dense, dense=dense),
            np.eye(m)[:, dense:],
            random_matrix(random, m, m, 2),
        ]
    )
    lost = dense // 2
    A[:lost, dense:] = 0.0  # rows that only dense columns touch
    # And rows that repeat others but for those.
    A[lost:dense, dense:] = A[m - dense + lost :, dense:]
    d = 10 ** random.uniform(-8, 8, A.shape[1])
    system = NormalEquations(A, SMW(dense_from=m))
    system.factor(d)
    assert system.info.dense_columns == dense
    assert np.linalg.matrix_rank(A[:, dense:]) < m
    for r in (random.standard_normal(m), (A * d) @ random.standard_normal(len(d))):
        assert backward_error(A, d, 0.0, system.solve(r), r) <= 1e-12


@pytest.mark.parametrize("method", ["smw", "augmented", "auto"])
def test_dense_columns_do_not_fill_the_factor(method):
    m = 2000
    system = NormalEquations(sp.hstack([sp.eye_array(m), np.ones((m, 3))]), method)
    assert system.info.dense_columns == 3
    assert system.info.nonzeros < 5 * m


def test_auto_says_why_it_chose():
    info = NormalEquations(wide_matrix(0, 50)).info
    assert (info.method, "dense" in info.reason) == ("cholesky", True)
    info = NormalEquations(sp.hstack([sp.eye_array(900), np.ones((900, 2))])).info
    assert "least predicted work" in info.reason
    assert info.method in info.reason


def test_auto_moves_to_a_safer_backend_when_refinement_fails(monkeypatch):
    random = np.random.default_rng(0)
    A = np.hstack([np.eye(400), random.standard_normal((400, 3))])
    system = NormalEquations(A)
    assert system.info.method == "augmented"
    system.factor(d := np.ones(403))
    factor = system._system.backend.current.sparse
    monkeypatch.setattr(factor, "solve", lambda b, out: out.fill(np.nan))
    y = system.solve(r := random.standard_normal(400))
    assert backward_error(A, d, 0.0, y, r) <= 1e-14
    assert (system.info.method, system.info.factorizations) == ("smw", 2)
    assert "refinement failed on augmented" in system.info.reason


@pytest.mark.parametrize("method", ["augmented", "auto", Augmented(dense_from=6)], ids=str)
@seeded
@given(seeds)
def test_an_infinite_d_is_a_free_column(method, seed):
    random = np.random.default_rng(seed)
    m = 30
    A = np.hstack(
        [random_matrix(random, m, 6, 6) + np.eye(m, 6), random_matrix(random, m, m), np.eye(m)]
    )
    d = np.append(np.full(6, np.inf), 10 ** random.uniform(-2, 2, 2 * m))
    f = random.standard_normal(len(d))
    g = random.standard_normal(m)
    expected = np.linalg.solve(
        np.block([[np.diag(-1 / d**2), A.T], [A, np.zeros((m, m))]]), np.append(f, g)
    )
    system = NormalEquations(A, method)
    system.factor(d)
    np.testing.assert_allclose(
        np.append(*system.solve_augmented(f, g)), expected, atol=1e-9 * np.abs(expected).max()
    )


def test_rank_one_updates_only_the_entries_that_have_drifted():
    A = wide_matrix(1, 300)
    random = np.random.default_rng(1)
    system = NormalEquations(A, RankOne(drift=1.5))
    system.factor(d := random.uniform(0.5, 2, 900))
    d = 7 * d * random.uniform(0.9, 1.1, 900)
    d[[5, 50, 500]] *= [3, 0.2, 10]
    system.factor(d)
    assert (system.info.factorizations, system.info.updates, system.info.cg_steps) == (1, 3, 0)

    v = random.standard_normal(900)
    inexact = system.project(v, refine=False)
    assert np.abs(A @ (d * inexact)).max() < 1e-10
    assert 1e-3 < np.abs(inexact - system.project(v)).max() < 1
    assert system.info.cg_steps > 0


@pytest.mark.parametrize(("refactor", "factorizations"), [("when-cheaper", 2), ("on-failure", 1)])
def test_rank_one_refactors_when_that_is_cheaper(refactor, factorizations):
    A = wide_matrix(2, 200)
    random = np.random.default_rng(2)
    system = NormalEquations(A, RankOne(refactor=refactor))
    system.factor(np.ones(600))
    system.factor(d := 10 ** random.uniform(-1, 1, 600))
    assert (
        backward_error(A.toarray(), d, 0.0, system.solve(r := random.standard_normal(200)), r)
        <= 1e-14
    )
    assert system.info.factorizations == factorizations


@pytest.mark.parametrize("method", ["cholesky", "rank-one"])
def test_an_update_changes_the_factor_itself_and_one_that_cancels_refactors(method):
    A = wide_matrix(3, 400)
    random = np.random.default_rng(3)
    system = NormalEquations(A, method)
    d = np.ones(1200)
    r = random.standard_normal(400)
    system.factor(d)
    d[columns := random.choice(1200, 11, replace=False)] = random.uniform(0, 3, 11)
    system.update(columns, d[columns])
    assert (system.info.factorizations, system.info.updates) == (1, 11)
    assert backward_error(A.toarray(), d, 0.0, system.solve(r, refine=False), r) <= 1e-13
    system.update(7, 1e9)
    system.update(7, d[7])
    assert system.info.factorizations == 2
    assert backward_error(A.toarray(), d, 0.0, system.solve(r, refine=False), r) <= 1e-13


def _cg_steps(A, method, d):
    system = NormalEquations(A, method)
    system.factor(d)
    r = np.random.default_rng(0).standard_normal(A.shape[0])
    assert backward_error(A.toarray(), d, 0.0, system.solve(r, refine=False), r) <= 1e-12
    return system.info


def test_a_fuller_preconditioner_takes_fewer_steps():
    A = wide_matrix(4, 300)
    d = 10 ** np.random.default_rng(4).uniform(-0.7, 0.7, 900)
    diagonal = _cg_steps(A, PCG("diagonal"), d)
    loose, tight, complete = (
        _cg_steps(A, PCG("incomplete-cholesky", drop), d) for drop in (0.1, 0.001, 0.0)
    )
    assert diagonal.factorizations == 0
    assert diagonal.cg_steps > loose.cg_steps > tight.cg_steps > complete.cg_steps
    assert complete.cg_steps <= 2
    assert loose.nonzeros < tight.nonzeros < complete.nonzeros


def test_the_sparse_part_leaves_about_one_step_for_each_dense_column():
    A = sp.hstack([wide_matrix(5, 300), np.random.default_rng(5).standard_normal((300, 4))])
    info = _cg_steps(A, PCG("sparse-part"), np.ones(904))
    assert info.dense_columns == 4
    assert 4 < info.cg_steps <= 16


def test_a_stale_factor_is_kept_until_cg_gets_slow():
    A = wide_matrix(6, 300)
    random = np.random.default_rng(6)
    system = NormalEquations(A, "pcg")
    r = random.standard_normal(300)
    for spread, factorizations in ((0, 1), (1e-4, 1), (3, 2)):
        system.factor(d := 10 ** random.uniform(-spread, spread, 900))
        assert backward_error(A.toarray(), d, 0.0, system.solve(r), r) <= 1e-13
        assert system.info.factorizations == factorizations


def test_an_absent_cholmod_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "sksparse", None)
    with pytest.raises(ImportError, match=r"libsuitesparse-dev.*pip install scikit-sparse"):
        NormalEquations(np.eye(2), "cholmod")


@pytest.mark.parametrize(
    ("make", "error", "text"),
    [
        (lambda: PCG(preconditioner="jacobi"), ValueError, "jacobi.*diagonal"),
        (lambda: PCG(drop_tolerance=0.1), ValueError, "only with"),
        (lambda: PCG(max_steps=0), ValueError, "max_steps"),
        (lambda: RankOne(drift=0.5), ValueError, "drift"),
        (lambda: RankOne(refactor="never"), ValueError, "on-failure"),
        (lambda: SMW(dense_from=2.5), TypeError, "dense_from"),
        (lambda: Augmented(dense_from=-1), ValueError, "dense_from"),
    ],
)
def test_a_bad_parameter_is_named(make, error, text):
    with pytest.raises(error, match=text):
        make()


@needs_cholmod
def test_cholmod_takes_wide_indices_for_a_large_factor(monkeypatch):
    monkeypatch.setattr(cholmod, "MOST_NARROW_ENTRIES", 10)
    A = wide_matrix(0, 30).toarray()
    for ordering in ("auto", "minimum-degree"):
        backend = NormalEquations(A, "cholmod", ordering)._system.backend
        assert backend.B.indices.dtype == np.int64
        check_backend(backend, A)


@needs_cholmod
def test_cholmod_is_a_good_guest_in_a_solve(monkeypatch):
    """The matrix is dense, because only a supernodal factor calls the BLAS."""
    A = np.random.default_rng(0).standard_normal((90, 120))
    system = NormalEquations(A, "cholmod", threads=1)
    system.factor(np.ones(120))
    binding = system._system.backend.binding

    def out_of_memory(r):
        blas = [library for library in threadpool_info() if library["user_api"] == "blas"]
        assert {library["num_threads"] for library in blas} == {1}
        assert warnings.filters is filters
        raise binding.cholmod.CholmodOutOfMemoryError

    out_of_memory.solve = out_of_memory
    filters = warnings.filters
    monkeypatch.setattr(binding, "factor", out_of_memory)
    with pytest.raises(MemoryError, match="CHOLMOD"):
        system.solve(np.ones(90))
