import pytest
from scipy.optimize import linprog

from examples import cvxopt_kktsolver, interior_point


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
