import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

from dikin.kernels import Cholesky, FactorizationError, pcg
from tests.kernels.matrices import definite_matrix, laplacian, seeded, seeds

FORMS = [np.asarray, sp.csr_array, np.tril, aslinearoperator, lambda M: M.dot]


@seeded
@given(seeds, st.integers(1, 60), st.sampled_from(FORMS))
def test_pcg_equals_a_dense_solve(seed, n, form):
    random = np.random.default_rng(seed)
    M = definite_matrix(random, n)
    b = random.standard_normal(n)
    result = pcg(
        form(M),
        b,
        preconditioner=form(np.diag(1 / np.diag(M))),
        x0=random.standard_normal(n),
        tol=1e-12,
    )
    assert result.converged
    assert np.linalg.norm(M @ result.x - b) <= 1.1e-12 * np.linalg.norm(b)
    np.testing.assert_allclose(result.x, np.linalg.solve(M, b), atol=1e-8)


def test_it_takes_one_step_for_each_distinct_eigenvalue():
    assert pcg(np.diag(np.tile([1.0, 2, 7], 10)), np.ones(30)).iterations == 3


def test_a_factor_is_a_preconditioner():
    M = laplacian(20, 20)
    assert pcg(M, np.ones(400), preconditioner=Cholesky(M)).iterations == 1


@pytest.mark.parametrize("options", [{"max_iter": 3}, {"tol": 1e-30}])
def test_convergence_is_claimed_only_on_the_true_residual(options):
    M = laplacian(20, 20)
    b = np.random.default_rng(0).standard_normal(400)
    result = pcg(M, b, **options)
    assert not result.converged
    assert result.residual == pytest.approx(
        np.linalg.norm(b - M @ result.x) / np.linalg.norm(b), rel=0.5
    )


@pytest.mark.parametrize("size", [0.0, 1e-200, 1e200])
def test_any_size_of_right_hand_side_works(size):
    result = pcg(np.diag([1.0, 2]), [size, size])
    assert result.converged
    np.testing.assert_allclose(result.x, [size, size / 2])


def test_bad_input_is_named():
    with pytest.raises(FactorizationError, match="positive definite"):
        pcg(np.diag([1.0, -3]), [1, 1])
    with pytest.raises(ValueError, match=r"M must have shape \(3, 3\)"):
        pcg(np.eye(2), np.ones(3))
    with pytest.raises(ValueError, match="preconditioner's product"):
        pcg(np.eye(2), np.ones(2), preconditioner=lambda r: r[:1])
