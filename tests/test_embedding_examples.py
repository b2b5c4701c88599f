import numpy as np
import pytest
from scipy.optimize import brentq, linprog

from examples import (
    cvxopt_kktsolver,
    gaussian_field,
    inertia_correction,
    interior_point,
    least_squares,
)


def test_the_short_interior_point_method_finds_the_optimum():
    A, b, c = interior_point.transportation()
    x, y = interior_point.interior_point(A, b, c)
    assert [c @ x, b @ y] == pytest.approx([linprog(c, A_eq=A, b_eq=b).fun] * 2, rel=1e-7)


def test_cvxopt_finds_the_optimum_with_dikin_as_its_kktsolver():
    c, G, h = cvxopt_kktsolver.random_polytope()
    answer = cvxopt_kktsolver.solve(c, G, h)
    assert answer["status"] == "optimal"
    assert answer["primal objective"] == pytest.approx(
        linprog(c, G, h, bounds=(None, None)).fun, rel=1e-6
    )


def test_the_chain_hangs_as_a_catenary_although_it_starts_as_an_arch():
    shape, shifted = inertia_correction.hang(links=40, span=0.7)
    a = brentq(lambda a: 2 * a * np.sinh(0.35 / a) - 1, 0.05, 5)
    catenary = a * (np.cosh((shape[:, 0] - 0.35) / a) - np.cosh(0.35 / a))
    np.testing.assert_allclose(shape[:, 1], catenary, atol=1e-3)
    assert shifted > 0


def test_least_squares_agrees_with_numpy_on_a_matrix_of_deficient_rank():
    A, b = least_squares.levelling()
    x, rank = least_squares.least_squares(A, b)
    expected, _, expected_rank, _ = np.linalg.lstsq(A.toarray(), b)
    np.testing.assert_allclose(A @ x, A @ expected, atol=1e-9)
    assert rank == expected_rank == A.shape[1] - 1


def test_the_gaussian_field_has_the_moments_of_the_dense_inverse():
    Q, information = gaussian_field.posterior()
    mean, variances, samples = gaussian_field.summarise(Q, information)
    covariance = np.linalg.inv(Q.toarray())
    np.testing.assert_allclose(mean, covariance @ information, atol=1e-9)
    np.testing.assert_allclose(variances, covariance.diagonal(), rtol=1e-9)
    np.testing.assert_allclose(samples.var(axis=1), variances, rtol=0.2)
