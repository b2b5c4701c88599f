"""The dual method's first basis."""

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.kernels.linalg.sparse import to_scipy
from dikin.solvers.simplex.crash import HEAVIEST, crashed_tableau
from tests.programs import assert_optimal


def inventory(periods, kept):
    """Stock has no cost, and a share of it is `kept` for the next period. Demand is one."""
    stock = kept * sp.eye_array(periods, k=-1) - sp.eye_array(periods)
    A = sp.hstack([stock, sp.eye_array(periods)])
    return dikin.LinearProgram(np.repeat([0, 1], periods), A, row_lower=1, row_upper=1)


def squared_rows_of_inverse(tableau):
    B = to_scipy(tableau.factor.matrix, tableau.shape[0])[:, tableau.basic].toarray()
    return (np.linalg.inv(B) ** 2).sum(axis=1)


@pytest.mark.parametrize("seed", range(10))
def test_columns_without_cost_replace_equations_and_leave_the_reduced_costs(seed):
    random = np.random.default_rng(seed)
    A = sp.random_array((40, 90), density=0.05, rng=random)
    c = random.uniform(1, 2, 90) * (random.random(90) < 0.5)
    is_equation = np.arange(40) < 25
    lp = dikin.LinearProgram(c, A, row_lower=np.where(is_equation, 1, -np.inf), row_upper=1)
    tableau = crashed_tableau(lp._model)
    columns = tableau.basic[tableau.basic < 90]
    assert len(columns) > 5
    assert not c[columns].any()
    assert set(90 + np.flatnonzero(~is_equation)) <= set(tableau.basic)
    assert tableau.factor.repairs == 0
    np.testing.assert_array_equal(tableau.reduced_costs(tableau.v.cost), tableau.v.cost)


def test_the_weights_are_exact_where_no_two_paths_meet():
    lp = inventory(30, 1.0)
    tableau = crashed_tableau(lp.replace(A=lp.A[:, np.r_[29:-1:-1, 30:60]])._model)
    assert (tableau.basic < 30).all()
    weights = tableau.weights.dual_weights[tableau.basic]
    np.testing.assert_allclose(weights, squared_rows_of_inverse(tableau))


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("kept", [0.75, 1.3])
def test_a_long_chain_of_gains_leaves_the_basis_well_conditioned(kept, backwards):
    lp = inventory(300, kept)
    if backwards:
        lp = lp.replace(A=lp.A[:, np.r_[299:-1:-1, 300:600]])
    tableau = crashed_tableau(lp._model)
    assert squared_rows_of_inverse(tableau).max() < 10 * HEAVIEST
    optimum = 300 if kept < 1 else sum(kept**-t for t in range(300))
    assert_optimal(lp, dikin.solve(lp, method="dual-simplex", presolve=False), optimum)
