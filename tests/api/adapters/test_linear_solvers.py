"""dikin in place of qdldl, and inside qtqp and Pyomo's interior-point method."""

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.adapters import qdldl
from tests.kernels.matrices import definite_matrix, random_matrix


def kkt(seed, n=50, m=20, delta=0.01):
    random = np.random.default_rng(seed)
    A = random_matrix(random, m, n) + np.eye(m, n)
    return sp.csc_array(np.block([[definite_matrix(random, n), A.T], [A, -delta * np.eye(m)]]))


@pytest.mark.parametrize("upper", [False, True])
def test_the_stand_in_for_qdldl_agrees_with_it(upper):
    theirs = pytest.importorskip("qdldl")
    K = kkt(0)
    given = sp.csc_matrix(sp.triu(K) if upper else K)
    solvers = [module.Solver(given, upper=upper) for module in (qdldl, theirs)]
    b = np.arange(70.0)
    for scale in (1, -2):
        for solver in solvers:
            solver.update(scale * given, upper=upper)
            L, d, p = solver.factors()
            L = L.toarray() + np.eye(70)
            np.testing.assert_allclose(L * d @ L.T, scale * K.toarray()[p][:, p], atol=1e-10)
        np.testing.assert_allclose(solvers[0].solve(b), solvers[1].solve(b), rtol=1e-8)


def test_the_stand_in_for_qdldl_raises_its_kinds_of_error():
    with pytest.raises(RuntimeError, match="needs pivoting"):
        qdldl.Solver(sp.csc_array([[0.0, 1], [1, 0]]))
    with pytest.raises(ValueError, match="square"):
        qdldl.Solver(sp.csc_array((2, 3)))


def test_qtqp_takes_the_same_path_as_on_scipys_solver():
    qtqp = pytest.importorskip("qtqp")
    from dikin.adapters.qtqp import LinearSolver

    random = np.random.default_rng(0)
    A = sp.csc_matrix(np.vstack([random_matrix(random, 30, 40, 6), -np.eye(40)]))
    problem = qtqp.QTQP(
        a=A,
        b=A @ np.ones(40) + (np.arange(70) >= 5),
        c=random.standard_normal(40),
        z=5,
        p=sp.csc_matrix(definite_matrix(random, 40)),
    )
    ours, theirs = (
        problem.solve(linear_solver=choice, verbose=False, collect_stats=True)
        for choice in (LinearSolver, qtqp.LinearSolver.SCIPY)
    )
    assert ours.status == theirs.status == qtqp.SolutionStatus.SOLVED
    assert len(ours.stats) == len(theirs.stats) > 3
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-7)


def test_qtqps_products_and_solves_follow_each_new_diagonal():
    pytest.importorskip("qtqp")
    from dikin.adapters.qtqp import LinearSolver

    K = np.array([[2.0, 1.0, 3.0], [1.0, 4.0, 0.0], [3.0, 0.0, -1.0]])
    x = np.array([1, -2, 5])
    solver = LinearSolver()
    solver.set_kkt(sp.csr_matrix(np.triu(K)))
    np.testing.assert_allclose(solver @ x, K @ x)
    for diagonal in ([2.0, 4.0, -1.0], [7.0, 1.0, -1e-3]):
        np.fill_diagonal(K, diagonal)
        solver.update_diag(np.array(diagonal))
        solver.factorize()
        np.testing.assert_allclose(solver @ x, K @ x)
        np.testing.assert_allclose(solver.solve(K @ x), x)
    with pytest.raises(ValueError, match=r"shape \(3,\), not \(2,\)"):
        solver.solve(np.ones(2))
    with pytest.raises((TypeError, ValueError), match="mask"):
        solver.solve(np.ma.array(np.ones(3), mask=[0, 1, 0]))


def test_qtqps_solver_keeps_a_tiny_pivot_that_has_its_sign():
    pytest.importorskip("qtqp")
    from dikin.adapters.qtqp import LinearSolver

    eps = np.finfo(float).eps
    solver = LinearSolver()
    solver.set_kkt(sp.csr_matrix([[1.0, 1.0], [0.0, 1.0 + eps]]))
    solver.factorize()
    np.testing.assert_allclose(solver.solve(np.array([0.0, eps])), [-1, 1])


@pytest.fixture
def pyomo_solver():
    pytest.importorskip("pyomo")
    from dikin.adapters.pyomo_linear import LinearSolver

    return LinearSolver()


def test_pyomos_block_systems_are_solved_with_their_inertia(pyomo_solver):
    from pyomo.contrib.pynumero.sparse import BlockMatrix, BlockVector

    for seed in (0, 1):  # the second has another pattern
        K = kkt(seed, delta=0)
        blocks = BlockMatrix(2, 2)
        blocks.set_block(0, 0, sp.coo_matrix(K[:50, :50]))
        blocks.set_block(1, 0, sp.coo_matrix(K[50:, :50]))
        blocks.set_block(0, 1, sp.coo_matrix(K[:50, 50:]))
        rhs = BlockVector(2)
        rhs.set_blocks([np.ones(50), np.zeros(20)])
        x, results = pyomo_solver.solve(blocks, rhs)
        assert results.status.name == "successful"
        assert pyomo_solver.get_inertia() == (50, 20, 0)
        np.testing.assert_allclose(K[50:, :50] @ x.get_block(0), 0, atol=1e-12)
        np.testing.assert_allclose(K @ x.flatten(), rhs.flatten(), atol=1e-12)


def test_pyomo_is_told_of_a_singular_matrix(pyomo_solver):
    from pyomo.contrib.interior_point.interior_point import try_factorization_and_reallocation

    K = sp.coo_matrix(np.ones((3, 3)))
    assert try_factorization_and_reallocation(K, pyomo_solver, 2, 3)[0].name == "singular"
    assert pyomo_solver.get_inertia() == (1, 0, 2)
    with pytest.raises(RuntimeError, match="singular"):
        pyomo_solver.do_numeric_factorization(K)


def test_pyomos_method_corrects_the_inertia_through_it(pyomo_solver):
    from pyomo.contrib.interior_point.interior_point import InteriorPointSolver

    class Concave:
        """What `factorize` asks of a model. Pyomo's own class needs a compiled library."""

        def n_eq_constraints(self):
            return 1

        def n_ineq_constraints(self):
            return 0

        def regularize_hessian(self, kkt, coef, copy_kkt):
            return kkt + sp.diags_array([coef, coef, 0])

    method = InteriorPointSolver(pyomo_solver)
    method.set_interface(Concave())
    method._iter = 0
    shift = method.factorize(sp.coo_array([[-0.5, 0, 1], [0, -0.5, 1], [1, 1, 0]]))
    assert shift > 0.5
    assert pyomo_solver.get_inertia() == (2, 1, 0)
