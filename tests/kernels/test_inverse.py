"""Triangular solves, many right-hand sides and the selected inverse."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from dikin.kernels import Cholesky
from dikin.kernels.symbolic import schedule
from tests.kernels.matrices import definite_matrix, laplacian, seeded, seeds

densities = st.sampled_from([0.5, 2, 4, 30])


@seeded
@given(seeds, st.integers(0, 330), densities, st.integers(0, 70), st.sampled_from("CF"))
def test_the_halves_of_a_solve_are_those_of_numpys_factor(seed, n, per_column, sides, order):
    random = np.random.default_rng(seed)
    M = definite_matrix(random, n, per_column)
    factor = Cholesky(sp.csc_array(M), threads=1 + seed % 3)
    p = factor.permutation
    L = np.linalg.cholesky(M[p][:, p])
    for b in (np.asarray(random.standard_normal((n, sides)), order=order), random.random(n)):
        given_b = b.copy()
        np.testing.assert_allclose(L @ factor.forward(b), b[p], atol=1e-10)
        np.testing.assert_allclose(L.T @ factor.backward(b)[p], b, atol=1e-10)
        np.testing.assert_allclose(M @ factor.solve(b), b, atol=1e-10)
        assert np.array_equal(b, given_b)


@seeded
@given(seeds, st.integers(0, 330), densities)
def test_the_selected_inverse_is_numpys_inverse_on_the_pattern(seed, n, per_column):
    M = definite_matrix(np.random.default_rng(seed), n, per_column)
    factor = Cholesky(sp.csc_array(np.tril(M)), threads=1 + seed % 3)
    inverse = np.linalg.inv(M)
    np.testing.assert_allclose(factor.inverse_diagonal(), inverse.diagonal(), rtol=1e-9)
    Z = factor.selected_inverse()
    assert isinstance(Z, sp.csc_array)
    assert Z.nnz == np.count_nonzero(M)
    np.testing.assert_allclose(Z.toarray(), inverse * (M != 0), atol=1e-10)


@pytest.mark.parametrize("threads", [1, 2, 6])
def test_the_inverse_diagonal_of_a_grid_agrees_with_its_eigenvectors(threads, monkeypatch):
    monkeypatch.setattr(schedule, "ROUND", 1e7)
    side = 24
    angles = np.pi * np.arange(1, side + 1) / (side + 1)
    line = 2 - 2 * np.cos(angles)
    squares = np.sin(np.outer(np.arange(1, side + 1), angles)) ** 2 * 2 / (side + 1)
    reciprocals = 1 / (line[:, None, None] + line[:, None] + line)
    exact = np.einsum("ai,bj,ck,ijk->abc", squares, squares, squares, reciprocals, optimize=True)
    factor = Cholesky(laplacian(side, side, side), threads=threads)
    np.testing.assert_allclose(factor.inverse_diagonal(), exact.ravel(), rtol=1e-11)


def test_after_updates_the_selected_inverse_has_their_pattern_too():
    M = laplacian(9).toarray()
    factor = Cholesky(M)
    v = np.eye(9)[0] - np.eye(9)[5]
    factor.update(v)
    M += np.outer(v, v)
    np.testing.assert_allclose(factor.selected_inverse().toarray(), np.linalg.inv(M) * (M != 0))
