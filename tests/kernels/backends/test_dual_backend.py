import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import dikin
from dikin.kernels.backends import auto
from dikin.kernels.backends.conformance import check_backend
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import from_scipy
from dikin.kernels.symbolic.common.budget import unlimited
from tests.kernels.matrices import random_matrix, seeded, seeds
from tests.programs import assert_optimal


@pytest.mark.parametrize("candidate", [auto._dual, auto._whole])
@seeded
@given(seeds, st.integers(1, 60), st.integers(0, 3), st.booleans())
def test_the_formulations_for_tall_matrices_conform(candidate, seed, m, equations, dense_row):
    random = np.random.default_rng(seed)
    A = np.hstack([random_matrix(random, m, 40), np.eye(m)[:, equations:], -2 * np.eye(m)[:, -1:]])
    if dense_row:
        A[-1, :40] = 1.0
    operator = SparseOperator(from_scipy(sp.csc_array(A)), m, 1)
    _, _, build, formulation = candidate(operator, "auto", unlimited)
    check_backend(build(formulation), A, seed, stable=candidate is not auto._dual)


def test_many_inequalities_in_few_columns_are_solved_through_the_dual():
    random = np.random.default_rng(0)
    m = 12_000
    n = 400
    A = sp.csc_array(
        (random.uniform(0.5, 2, 3 * m), (np.arange(3 * m) // 3, random.integers(0, n, 3 * m)))
    )
    x = random.random(n)
    y = random.random(m) * (random.random(m) < 0.05)
    lp = dikin.LinearProgram(A.T @ y, A, row_lower=A @ x - (y == 0))
    result = dikin.solve(lp, presolve=False)
    assert_optimal(lp, result, lp.c @ x)
    assert (result.info.method, result.info.order) == ("dual", n)
