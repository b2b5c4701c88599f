import numpy as np
import pytest
import scipy.sparse as sp

from dikin.kernels.basis.factor import BasisFactor
from dikin.kernels.linalg.sparse import from_scipy, to_scipy


def factor_of(A):
    return BasisFactor(from_scipy(sp.csc_array(A)), A.shape[0])


def random_columns(random, m, n, density):
    return random.standard_normal((m, n)) * (random.random((m, n)) < density)


def assert_solves(factor, random):
    m = len(factor.basic)
    B = to_scipy(factor.matrix, m)[:, factor.basic]
    for rhs in (
        random.standard_normal(m),
        np.eye(m)[random.integers(m)],
        1e-30 * random.standard_normal(m),
    ):
        for M, x in ((B, factor.solve(rhs)), (B.T, factor.solve_transposed(rhs))):
            assert np.abs(M @ x - rhs).max() <= 1e-9 * (abs(M) @ np.abs(x)).max()


@pytest.mark.parametrize(("m", "n"), [(1, 1), (7, 7), (60, 60), (60, 25), (60, 200), (200, 200)])
@pytest.mark.parametrize("density", [0.01, 0.05, 0.3, 1.0])
def test_a_basis_keeps_as_many_candidates_as_their_rank(m, n, density):
    random = np.random.default_rng(m + n)
    A = random_columns(random, m, n, density)
    factor = factor_of(A)
    basic = factor.factor(np.arange(n))
    assert len(set(basic)) == m
    assert np.count_nonzero(basic < n) == np.linalg.matrix_rank(A)
    assert_solves(factor, random)


def test_dependent_and_repeated_columns_give_way_to_unit_columns():
    random = np.random.default_rng(0)
    A = random.standard_normal((30, 20)) @ random_columns(random, 20, 29, 0.4)
    factor = factor_of(A)
    assert np.count_nonzero(factor.factor([*range(29), 3]) < 29) == 20
    assert_solves(factor, random)


def test_an_arrow_is_factored_without_fill():
    A = 4 * np.eye(300)
    A[0] = 1.0
    A[:, 0] = 1.0
    factor = factor_of(A)
    factor.factor(np.arange(300))
    assert factor.nonzeros == np.count_nonzero(A)


def test_a_small_pivot_is_passed_over_though_it_would_save_fill():
    random = np.random.default_rng(0)
    A = 1e-9 * np.eye(4) + np.array([[0, 1, 0, 0], [1, 1, 1, 1], [0, 1, 2, 1], [0, 1, 1, 3]])
    factor = factor_of(A)
    basic = factor.factor(np.arange(4))
    b = random.standard_normal(4)
    assert np.allclose(factor.solve(b), np.linalg.solve(A[:, basic], b), rtol=1e-13, atol=0)


@pytest.mark.parametrize(("m", "density"), [(20, 0.5), (150, 0.02), (400, 0.003)])
def test_solves_stay_right_through_updates(m, density):
    random = np.random.default_rng(m)
    factor = factor_of(random_columns(random, m, 3 * m, density))
    factor.factor(np.arange(m // 2))
    columns = to_scipy(factor.matrix, m).toarray().T
    most = 0
    for step, j in enumerate(random.integers(4 * m, size=400)):
        if columns[j].any():
            factor.replace(np.abs(factor.solve(columns[j])).argmax(), j)
            assert j in factor.basic
        most = max(most, factor.lu.scalars["updates"])
        if step % 20 == 0:
            assert_solves(factor, random)
    assert 20 < most < 400


def test_an_update_that_would_be_singular_is_repaired():
    factor = factor_of(np.array([[1.0, 2.0, 0.0], [1.0, 2.0, 1.0]]))
    basic = factor.factor([0, 2])
    factor.replace(list(basic).index(2), 1)
    assert np.count_nonzero(factor.basic < 3) == 1
    assert_solves(factor, np.random.default_rng(0))
