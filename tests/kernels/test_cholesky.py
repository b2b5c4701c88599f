import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from dikin.kernels import LDL, Cholesky, FactorizationError
from dikin.kernels.runtime import memory
from tests.kernels.matrices import definite_matrix, laplacian, random_matrix, seeded, seeds

ORDERINGS = ["auto", "minimum-degree", "minimum-fill", "nested-dissection"]


def assert_factors(factor, M):
    p = factor.permutation
    np.testing.assert_allclose(factor.L.toarray(), np.linalg.cholesky(M[p][:, p]), atol=1e-10)
    np.testing.assert_allclose(M @ factor.solve(b := np.arange(len(M)) + 1.0), b, atol=1e-8)


@seeded
@given(
    seeds,
    st.integers(0, 260),
    st.sampled_from([0.5, 2, 4, 30]),
    st.sampled_from(ORDERINGS),
    st.integers(1, 5),
)
def test_the_factor_equals_numpys(seed, n, per_column, ordering, threads):
    random = np.random.default_rng(seed)
    M = definite_matrix(random, n, per_column)
    factor = Cholesky(sp.csc_array(M), ordering=ordering, threads=threads)
    assert_factors(factor, M)
    assert factor.logdet() == pytest.approx(np.linalg.slogdet(M)[1])
    assert factor.info.nonzeros == factor.L.nnz
    B = random.standard_normal((n, 5))
    np.testing.assert_allclose(M @ factor.solve(B), B, atol=1e-10)


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_a_large_grid_is_solved_to_rounding(threads):
    M = laplacian(24, 24, 24)
    factor = Cholesky(M, threads=threads)
    B = np.random.default_rng(0).standard_normal((M.shape[0], 3))
    assert np.abs(M @ factor.solve(B) - B).max() < 1e-12
    assert np.abs(M @ factor.solve(B[:, 0]) - B[:, 0]).max() < 1e-12
    eigenvalues = 2 - 2 * np.cos(np.pi * np.arange(1, 25) / 25)
    assert factor.logdet() == pytest.approx(
        np.log(eigenvalues[:, None, None] + eigenvalues[:, None] + eigenvalues).sum()
    )


def test_the_callers_permutation_gives_its_own_fill():
    M = definite_matrix(np.random.default_rng(0), 60)
    p = np.random.default_rng(1).permutation(60)
    assert Cholesky(M, ordering=p).L.nnz == np.count_nonzero(np.linalg.cholesky(M[p][:, p]))


@pytest.mark.parametrize(
    "form", [sp.csc_array, sp.csr_matrix, sp.coo_array, sp.lil_array, sp.dok_array, np.asarray]
)
def test_only_the_lower_triangle_is_read(form):
    M = definite_matrix(np.random.default_rng(0), 20)
    with pytest.warns(UserWarning, match="read from its lower triangle"):
        factor = Cholesky(form(np.tril(M) + np.triu(np.full_like(M, np.nan), 1)))
    assert_factors(factor, M)
    for other in (form, sp.csr_array):
        factor.refactor(other(np.tril(2 * M)))
        assert_factors(factor, 2 * M)


def test_an_upper_triangle_alone_gives_a_warning():
    with pytest.warns(UserWarning, match="lower triangle"):
        Cholesky(np.array([[2.0, 1], [0, 2]]))


def test_duplicates_are_summed_and_explicit_zeros_stay_in_the_pattern():
    coords = ([0, 0, 1, 1], [0, 0, 0, 1])
    factor = Cholesky(sp.coo_array(([1, 3, 0, 9], coords)))
    assert_factors(factor, np.diag([4.0, 9]))
    factor.refactor(sp.csc_array([[4.0, 1], [1, 9]]))
    assert_factors(factor, np.array([[4.0, 1], [1, 9]]))


def test_a_new_entry_is_refused_and_the_factor_kept():
    M = laplacian(6).toarray()
    factor = Cholesky(sp.csc_array(M))
    changed = M.copy()
    changed[5, 0] = changed[0, 5] = 0.1
    with pytest.raises(ValueError, match=r"M\[5, 0\] is new"):
        factor.refactor(sp.csc_array(changed))
    assert_factors(factor, M)


@seeded
@given(seeds, st.integers(1, 150))
def test_an_indefinite_matrix_names_its_pivot(seed, n):
    random = np.random.default_rng(seed)
    M = definite_matrix(random, n)
    bad = M.copy()
    row = int(random.integers(n))
    bad[row, row] = -1.0
    factor = Cholesky(M)
    for attempt in (Cholesky, factor.refactor):
        with pytest.raises(FactorizationError, match=f"row {row} ") as failure:
            attempt(bad)
        assert failure.value.pivot == row
    with pytest.raises(np.linalg.LinAlgError, match="refactor"):
        factor.solve(np.ones(n))
    factor.refactor(M)
    assert_factors(factor, M)


@seeded
@given(seeds, st.integers(1, 220), st.integers(1, 20), st.booleans())
def test_updates_and_downdates_equal_a_new_factor(seed, n, rank, adds_fill):
    random = np.random.default_rng(seed)
    B = random_matrix(random, n, n + rank)
    M = B @ B.T + np.eye(n)
    V = (
        random_matrix(random, n, rank)
        if adds_fill
        else B[:, :rank] * random.uniform(0.5, 2, (n, rank))
    )
    factor = Cholesky(sp.csc_array(M))
    factor.update(sp.csc_array(V))
    assert_factors(factor, M + V @ V.T)
    factor.downdate(V[:, 0])
    assert_factors(factor, M + V[:, 1:] @ V[:, 1:].T)
    assert adds_fill or factor.info.factorizations == 1
    factor.refactor(sp.csc_array(3 * M))
    assert_factors(factor, 3 * M)


def test_fill_after_many_updates_keeps_them_all():
    M = laplacian(8).toarray()
    factor = Cholesky(M)
    step = np.eye(8)[2] + np.eye(8)[3]
    far = np.eye(8)[0] + np.eye(8)[7]
    for _ in range(1100):
        factor.update(0.1 * step)
    factor.update(far)
    assert_factors(factor, M + 11 * np.outer(step, step) + np.outer(far, far))


@pytest.mark.parametrize("adds_fill", [False, True])
def test_a_failed_downdate_changes_nothing(adds_fill):
    random = np.random.default_rng(0)
    B = random_matrix(random, 150, 150)
    factor = Cholesky(M := B @ B.T + np.eye(150))
    before = factor.L.toarray()
    with pytest.raises(FactorizationError) as failure:
        factor.downdate(np.ones(150) if adds_fill else B[:, :12] * np.append(np.full(11, 0.5), 100))
    assert 0 <= failure.value.pivot < 150
    assert np.array_equal(factor.L.toarray(), before)
    factor.downdate(B[:, 3])
    assert_factors(factor, M - np.outer(B[:, 3], B[:, 3]))


def test_a_factor_too_large_for_memory_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(memory, "usable_memory", lambda: 8e9)
    n = 400_000
    arrow = sp.coo_array(
        (np.ones(2 * n), (np.tile(np.arange(n), 2), np.append(np.zeros(n, int), np.arange(n))))
    )
    with pytest.raises(MemoryError, match=r"80,000,200,000 nonzeros, needs 64\d\.\d+ GB.*8\.00 GB"):
        Cholesky(arrow, ordering=np.arange(n))


@seeded
@given(seeds, st.integers(1, 120), st.integers(0, 120), st.sampled_from(ORDERINGS))
def test_ldl_solves_a_quasi_definite_system(seed, m, n, ordering):
    random = np.random.default_rng(seed)
    A = random_matrix(random, m, n)
    shuffle = random.permutation(m + n)
    K = np.block([[definite_matrix(random, m), A], [A.T, np.zeros((n, n))]])[shuffle][:, shuffle]
    signs = np.repeat([1, -1], [m, n])[shuffle]
    B = random.standard_normal((m + n, 2))
    factor = LDL(sp.csc_array(K), signs, 0.01, ordering=ordering)
    np.testing.assert_allclose((K + np.diag(0.01 * signs)) @ factor.solve(B), B, atol=1e-8)
    factor.refactor(sp.csc_array(2 * K))
    np.testing.assert_allclose(
        (2 * K + np.diag(0.01 * signs)) @ factor.solve(B[:, 0]), B[:, 0], atol=1e-8
    )


def test_ldl_names_the_pivot_with_the_wrong_sign():
    with pytest.raises(FactorizationError, match="quasi-definite") as failure:
        LDL(np.diag([1.0, -1, 2]), [1, -1, -1])
    assert failure.value.pivot == 2


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: Cholesky(np.ones((2, 3))), ValueError, "square"),
        (lambda: Cholesky(np.array([[1, 0], [np.nan, 1]])), ValueError, r"M\[1, 0\] is nan"),
        (lambda: Cholesky(np.eye(2) * 1j), TypeError, "real"),
        (lambda: Cholesky(np.eye(2), ordering=[0, 0]), ValueError, "only once"),
        (lambda: Cholesky(np.eye(2), ordering="amd"), ValueError, "minimum-degree"),
        (lambda: Cholesky(np.eye(2)).solve([1, 2, 3]), ValueError, r"b must have shape \(2,\)"),
        (lambda: Cholesky(np.eye(2)).refactor(np.eye(3)), ValueError, "order 2"),
        (lambda: Cholesky(np.eye(2)).update([1, np.inf]), ValueError, r"V\[1, 0\] is inf"),
        (lambda: Cholesky(np.eye(2)).update([1, 2, 3]), ValueError, "2 rows"),
        (lambda: LDL(np.eye(2), [1, 0]), ValueError, r"signs\[1\]"),
        (lambda: LDL(np.eye(2), [1, 1], -1), ValueError, "regularization"),
    ],
)
def test_bad_input_is_named(call, error, text):
    with pytest.raises(error, match=text):
        call()
