"""Warnings about pivots that rounding has emptied."""

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.kernels import LDL, Cholesky, FactorizationError
from tests.kernels.matrices import laplacian


@pytest.mark.parametrize("factor", [Cholesky, lambda M: LDL(M, [1, 1])])
def test_a_singular_matrix_that_rounding_lets_through_gives_a_warning(factor):
    with pytest.warns(UserWarning, match="singular to working precision"):
        factor(np.full((2, 2), 49.0))


@pytest.mark.parametrize("orders", [0, 3, 8])
@pytest.mark.parametrize("side", [3, 10, 40, 150])
def test_no_graph_laplacian_is_factored_in_silence(side, orders):
    for seed in range(5):
        W = sp.tril(laplacian(side, side), -1)
        W.data = 10 ** np.random.default_rng(seed).uniform(0, orders + 0.3, W.nnz)
        L = sp.diags_array((W + W.T).sum(axis=0)) - W - W.T
        with pytest.raises((FactorizationError, UserWarning)):
            Cholesky(L)


def test_bad_scaling_and_a_small_shift_give_no_warning():
    M = laplacian(60, 60)
    scale = sp.diags_array(10 ** np.random.default_rng(0).uniform(-30, 30, 3600))
    nearly_singular = M + sp.diags_array(1e-11 - M.sum(axis=0))
    for matrix in (scale @ M @ scale, nearly_singular):
        assert np.isfinite(Cholesky(matrix).logdet())


def test_a_downdate_that_cancels_most_digits_gives_a_warning():
    M = np.array([[4.0, 1], [1, 3]])
    factor = Cholesky(M)
    factor.update([1e3, 1e3])
    factor.downdate([1e3, 1e3])
    factor.update([1e5, 1e5])
    with pytest.warns(UserWarning, match="the downdate cancelled"):
        factor.downdate([1e5, 1e5])
    np.testing.assert_allclose(M @ factor.solve([1, 2]), [1, 2], rtol=1e-3)
