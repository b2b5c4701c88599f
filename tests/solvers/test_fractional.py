"""`solve_fractional`, against vertices enumerated by hand and against HiGHS."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from dikin.solvers import solve_fractional


def test_a_unit_denominator_is_karmarkars_canonical_form():
    result = solve_fractional([0, 1, 0], 1, [[1, 1, -2]])
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, [2 / 3, 0, 1 / 3], atol=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_the_ratio_is_least_and_y_proves_it(seed):
    random = np.random.default_rng(seed)
    A = random.standard_normal((6, 15))
    c = random.standard_normal(15)
    g = random.random(15) + 0.1
    A -= A.mean(axis=1, keepdims=True)
    result = solve_fractional(c, g, sp.csr_array(A))
    z = linprog(c, A_eq=np.vstack([A, g]), b_eq=np.eye(7)[-1]).fun
    assert (result.objective, c @ result.x, g @ result.x) == pytest.approx((z, z, 1), abs=1e-7)
    np.testing.assert_allclose(A @ result.x, 0, atol=1e-7)
    np.testing.assert_allclose(result.reduced_costs, c - z * g - A.T @ result.y, atol=1e-6)
    assert result.reduced_costs.min() > -1e-7


def test_an_affine_ratio_over_a_polytope_is_solved_by_homogenising():
    # (x + 2)/(3x + 1) over x + slack = 4 falls all the way to x = 4.
    result = solve_fractional([1, 0, 2], [3, 0, 1], [[1, 1, -4]])
    assert (result.objective, result.x[0] / result.x[-1]) == pytest.approx((6 / 13, 4))


def test_a_cone_with_no_positive_denominator_has_a_proof():
    A = np.array([[1.0, 1.0, 0.0]])
    g = np.array([1.0, 2.0, 0.0])
    result = solve_fractional([1, 1, 1], g, A)
    assert (result.status, result.y.shape) == ("infeasible", (1,))
    assert (A.T @ result.ray + g).max() <= 1e-9


def test_a_ratio_without_a_lower_bound_has_a_ray():
    result = solve_fractional([0, -1, 0], [1, 0, 0], [[1, 1, -1]])
    assert result.status == "unbounded"
    np.testing.assert_allclose(result.ray / result.ray.max(), [0, 1, 1], atol=1e-7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"g": [1, 1]}, "g must have shape"),
        ({"g": [1, np.nan, 1]}, r"g\[1\]"),
        ({"g": 0}, "g is zero"),
        ({"tol": 0}, "tol"),
        ({"method": "karmarkar"}, "unknown method"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        solve_fractional(**{"c": [0, 1, 0], "g": 1, "A": [[1, 1, -2]]} | changes)
