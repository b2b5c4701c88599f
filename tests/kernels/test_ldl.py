import copy

import numba
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from dikin.kernels import LDL, FactorizationError, jit
from dikin.kernels.pivoting import factor as pivoted
from dikin.kernels.pivoting import workspace
from tests.kernels.matrices import definite_matrix, laplacian, random_matrix, seeded, seeds


def backward_error(K, x, b):
    return np.abs(K @ x - b).max() / (abs(K) @ np.abs(x) + np.abs(b)).max()


def saddle(H, A):
    return sp.block_array([[sp.csc_array(H), A.T], [sp.csc_array(A), None]], format="csc")


def symmetric_matrix(random, n, per_column, kind):
    B = random_matrix(random, n, n, per_column)
    if kind == "general":
        return B + B.T + np.diag(random.standard_normal(n))
    if kind == "zero diagonal":
        return np.tril(B, -1) + np.tril(B, -1).T
    if kind == "low rank":
        B = B[:, : n // 2 + 1]
        return B * random.choice([-1, 1], B.shape[1]) @ B.T
    A = B[: n // 2]
    repeated = np.vstack([A, random_matrix(random, n // 8, len(A), 0.5) @ A])
    return saddle(np.diag(random.choice([1.0, 1.0, -1.0, 0.0], n)), repeated).toarray()


def clear_inertia(K):
    """The inertia by dense eigenvalues, or None if some are neither zero nor clearly not."""
    values = np.linalg.eigvalsh(K) / max(np.abs(K).max(), 1e-300)
    if np.any((np.abs(values) > 1e-13) & (np.abs(values) < 1e-7)):
        return None
    return np.sum(values > 1e-9), np.sum(values < -1e-9), np.sum(np.abs(values) <= 1e-9)


KINDS = ["general", "zero diagonal", "low rank", "saddle"]


@settings(seeded, max_examples=200)
@given(seeds, st.integers(1, 220), st.sampled_from([1, 3, 8, 200]), st.sampled_from(KINDS))
def test_any_symmetric_matrix_gets_its_inertia_and_a_stable_solve(seed, n, per_column, kind):
    random = np.random.default_rng(seed)
    K = symmetric_matrix(random, n, per_column, kind)
    factor = LDL(sp.csc_array(K), threads=1 + seed % 3)
    if (inertia := clear_inertia(K)) is None or not K.any():
        return
    assert factor.inertia == inertia == jit.inertia(factor.state)
    B = K @ random.standard_normal((len(K), 3))
    for b in (B, B[:, 0]):
        assert backward_error(K, factor.solve(b, refine=False), b) <= 1e-10
        assert backward_error(K, factor.solve(b), b) <= 1e-12
    assert factor.info.residual <= 1e-12
    expected = (0, -np.inf) if inertia[2] else np.linalg.slogdet(K)
    assert factor.slogdet() == pytest.approx(tuple(expected), abs=1e-6)


@seeded
@given(seeds, st.sampled_from(KINDS))
def test_the_loose_pivoting_of_a_large_matrix_keeps_its_inertia_and_refined_solves(seed, kind):
    random = np.random.default_rng(seed)
    K = symmetric_matrix(random, 400, 2, kind)
    if kind == "zero diagonal":
        K += np.diag(10 ** random.uniform(-9, -2, 400) * random.choice([-1, 1], 400))
    factor = LDL(sp.csc_array(K))
    b = K @ random.standard_normal(len(K))
    assert backward_error(K, factor.solve(b), b) <= 1e-12
    assert clear_inertia(K) in (None, factor.inertia)


@seeded
@given(seeds, st.integers(2, 150))
def test_the_inertia_survives_any_scaling(seed, n):
    random = np.random.default_rng(seed)
    K = saddle(definite_matrix(random, n), random_matrix(random, n // 2, n) + np.eye(n // 2, n))
    scale = sp.diags_array(10 ** random.uniform(-8, 8, K.shape[0]))
    if (inertia := clear_inertia(K.toarray())) is not None:
        assert LDL(scale @ K @ scale).inertia == inertia


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_a_shifted_grid_has_the_known_count_of_negative_eigenvalues(threads):
    side = 22
    line = 2 - 2 * np.cos(np.pi * np.arange(1, side + 1) / (side + 1))
    eigenvalues = line[:, None, None] + line[:, None] + line
    M = laplacian(side, side, side)
    factor = LDL(M, threads=threads)
    b = np.arange(M.shape[0], dtype=float)
    for shift in (0.5, 5.9, 2.0):
        K = M - shift * sp.eye_array(M.shape[0])
        factor.refactor(K)
        assert factor.inertia == (np.sum(eigenvalues > shift), np.sum(eigenvalues < shift), 0)
        assert backward_error(K, factor.solve(b), b) <= 1e-14
    assert np.array_equal(LDL(K, threads=threads).solve(b), factor.solve(b))


def test_a_large_laplacian_has_one_zero_for_each_component():
    M = laplacian(150, 150)
    L = 0.3 * (M - sp.diags_array(M.sum(axis=0)))
    assert LDL(sp.block_diag([L, -L])).inertia == (150**2 - 1, 150**2 - 1, 2)


def test_many_children_of_one_front_do_not_all_wait_on_the_stack():
    random = np.random.default_rng(0)
    m = 120
    A = sp.csc_array(random_matrix(random, m, 20_000, 30))
    K = saddle(sp.eye_array(20_000), A)
    factor = LDL(K, threads=1)
    assert factor.inertia == (20_000, m, 0)
    assert len(factor.state.solver.values.L) < 8 * factor.info.nonzeros


def test_a_singular_system_without_a_solution_gives_a_warning():
    factor = LDL(np.ones((2, 2)))
    np.testing.assert_allclose(factor.solve([3.0, 3.0]).sum(), 3)
    with pytest.warns(UserWarning, match="singular, and b is not in its range"):
        factor.solve([1.0, 2.0])
    assert factor.info.residual > 0.1


def test_the_workspace_grows_when_pivots_are_delayed(monkeypatch):
    monkeypatch.setattr(workspace, "SPARE", 0)
    monkeypatch.setattr(pivoted, "ROOM", 1.05)
    monkeypatch.setattr(pivoted, "ROUND", 1e4)
    random = np.random.default_rng(0)
    B = sp.csc_array(random_matrix(random, 600, 600, 2))
    K = sp.block_array([[None, B], [B.T, None]], format="csc")
    easy = sp.csc_array(K + 100 * sp.eye_array(1200))
    hard = easy.copy()
    hard.setdiag(0.0)
    factor = LDL(easy)
    state = factor.state
    assert jit.factor(state, hard.data) > 0
    factor.refactor(hard)
    rank = np.linalg.matrix_rank(B.toarray())
    assert factor.inertia == (rank, rank, 1200 - 2 * rank)
    assert jit.factor(factor.state, hard.data) == 0
    with pytest.raises(ValueError, match="no factor"):
        jit.solve(state, np.ones(1200), np.empty(1200))


@numba.njit
def newton_step(state, entries, b, x):
    status = jit.factor(state, entries)
    jit.solve(state, b, x)
    return status, jit.inertia(state)


def test_compiled_code_pivots_and_the_object_sees_its_factor():
    random = np.random.default_rng(0)
    K = saddle(definite_matrix(random, 60), random_matrix(random, 25, 60) + np.eye(25, 60))
    factor = LDL(K)
    b = random.standard_normal(85)
    x = np.empty(85)
    assert newton_step(factor.state, -K.data, b, x) == (0, (25, 60, 0))
    assert backward_error(-K, x, b) <= 1e-12
    assert factor.inertia == (25, 60, 0)
    assert backward_error(-K, copy.deepcopy(factor).solve(b), b) <= 1e-14


def test_with_signs_the_inertia_and_determinant_are_those_of_the_regularized_matrix():
    K = np.array([[2.0, 1, 0], [1, 0, 0], [0, 0, 0]])
    factor = LDL(K, [1, -1, -1], 0.5)
    assert factor.inertia._asdict() == {"positive": 1, "negative": 2, "zero": 0}
    assert factor.slogdet() == pytest.approx(np.linalg.slogdet(K + np.diag([0.5, -0.5, -0.5])))


def test_a_solve_is_refined_only_after_growth():
    b = np.array([1.0, 2.0])
    factor = LDL(np.array([[1.0, 1], [1, -1]]), [1, -1], ordering=[0, 1])
    factor.solve(b)
    assert factor.info.residual is None
    factor.solve(b, refine=True)
    assert factor.info.residual <= 1e-15
    K = np.array([[1e-12, 1], [1, -1.1]])
    factor.refactor(K)
    assert backward_error(K, factor.solve(b, refine=False), b) > 1e-7
    assert backward_error(K, factor.solve(b), b) <= 1e-15
    assert factor.info.refinement_steps > 0


def test_a_bad_pivot_is_replaced_on_request_and_refined_away():
    K = np.array([[0.0, 1, 0], [1, -1, 2], [0, 2, 3]])
    with pytest.raises(FactorizationError):
        LDL(K, [1, -1, 1], ordering=[0, 1, 2])
    factor = LDL(K, [1, -1, 1], bad_pivots="replace", ordering=[0, 1, 2])
    assert factor.info.replaced_pivots == 1
    assert factor.inertia == (1, 1, 1) == jit.inertia(factor.state)
    assert jit.factor(factor.state, sp.csc_array(K).data) == 0
    np.testing.assert_allclose(K @ factor.solve(np.eye(3)), np.eye(3), atol=1e-14)


def test_an_empty_matrix_has_an_empty_factor():
    factor = LDL(np.zeros((0, 0)))
    assert factor.inertia == (0, 0, 0)
    assert factor.slogdet() == (1, 0)
    assert factor.solve(np.zeros(0)).shape == (0,)
    assert LDL(sp.csc_array((3, 3))).inertia == (0, 0, 3)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"regularization": 1e-8}, "regularization needs signs"),
        ({"bad_pivots": "replace"}, "bad_pivots needs signs"),
        ({"signs": [1, 1], "bad_pivots": "drop"}, "'raise' or 'replace'"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, text):
    with pytest.raises(ValueError, match=text):
        LDL(np.eye(2), **options)


def arrow(n, diagonal):
    """A small diagonal, bordered by two dense rows of constraints."""
    border = np.random.default_rng(0).uniform(1, 2, (2, n))
    return sp.block_array([[sp.diags_array(diagonal), border.T], [border, None]], format="csc")


def test_small_pivots_under_dense_rows_do_not_make_the_factor_dense():
    K = arrow(3000, np.full(3000, 1e-6))
    factor = LDL(K)
    b = K @ np.ones(3002)
    assert factor.inertia == (3000, 2, 0)
    assert factor.info.nonzeros < 5 * K.nnz
    assert backward_error(K, factor.solve(b), b) <= 1e-14


def test_a_large_matrix_gets_tighter_pivoting_where_growth_would_hide_a_sign():
    """With 1e-7 as a pivot, the terms in the last pivot would be 1e18 times its size."""
    block = np.array([[1e-7, 1, 1], [1, 1, 1], [1, 1, 1 - 1e-11]])
    padding = sp.diags_array([1e-14, 1, 1e-14], offsets=[-1, 0, 1], shape=(400, 400))
    K = sp.block_diag([block, padding], format="lil")
    K[3:60, 1:3] = 1e-14  # These rows keep the small pivot in a front of its own.
    K[1:3, 3:60] = 1e-14
    eigenvalues = np.linalg.eigvalsh(K.toarray())
    expected = (np.sum(eigenvalues > 0), np.sum(eigenvalues < 0), 0)
    assert LDL(K, ordering=np.arange(403)).inertia == expected
