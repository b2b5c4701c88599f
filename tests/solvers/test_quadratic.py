"""Quadratic programs, against planted optima and dense linear algebra."""

import copy

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.solvers.choices import METHODS
from dikin.structure.models.quadratic_program import with_hessian
from dikin.structure.reformulation.quadratic import OriginalQP
from tests import programs, quadratic
from tests.quadratic import KINDS, assert_optimal, planted
from tools import differential_quadratic


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_a_planted_optimum_is_found_in_both_senses(kind, presolve):
    for seed in range(5):
        qp, optimum = planted(seed, kind)
        result = dikin.solve(qp, presolve=presolve)
        assert_optimal(qp, result, optimum)
        assert result.reduced_costs == pytest.approx(qp.Q @ result.x + qp.c - qp.A.T @ result.y)
        mirrored = qp.replace(Q=-qp.Q, c=-qp.c, offset=-qp.offset, maximize=True)
        assert_optimal(mirrored, dikin.solve(mirrored, presolve=presolve), -optimum)


@pytest.mark.parametrize("solver", ["cholesky", "smw", "pcg", "rank-one", "augmented"])
def test_a_diagonal_q_keeps_every_backend(solver):
    qp, optimum = planted(1, "diagonal")
    result = dikin.solve(qp, linear_solver=solver)
    assert_optimal(qp, result, optimum)
    assert result.info.method == solver


def test_only_the_coupled_columns_are_in_the_border():
    qp, optimum = planted(2, "few columns")
    result = dikin.solve(qp, presolve=False)
    assert_optimal(qp, result, optimum)
    coupled = np.count_nonzero((qp.Q.diagonal() > 0) & (qp.lower < qp.upper))
    assert (result.info.method, result.info.dense_columns) == ("augmented", coupled)
    whole = dikin.solve(qp, presolve=False, linear_solver="augmented")
    assert_optimal(qp, whole, optimum)
    assert whole.info.dense_columns > coupled


def test_equations_alone_give_the_solution_of_the_kkt_system():
    random = np.random.default_rng(0)
    Q = quadratic.hessian("definite", 8)
    A = random.normal(size=(3, 8))
    b, c = random.normal(size=3), random.normal(size=8)
    both = np.linalg.solve(np.block([[Q, -A.T], [A, np.zeros((3, 3))]]), np.append(-c, b))
    twice = np.tile(b, 2)
    qp = dikin.QuadraticProgram(Q, c, [*A, *A], row_lower=twice, row_upper=twice, lower=-np.inf)
    result = dikin.solve(qp, presolve=False)
    assert result.x == pytest.approx(both[:8])
    assert result.y[:3] + result.y[3:] == pytest.approx(both[8:])
    assert result.iterations <= 3


@pytest.mark.parametrize("unit", [1.0, 1e-10, 1e8])
def test_a_program_without_rows_is_solved_in_any_units(unit):
    qp = dikin.QuadraticProgram([[2, 1, 0], [1, 2, 0], [0, 0, 1]], unit * np.array([-4, -5, 3]))
    assert dikin.solve(qp).x / unit == pytest.approx([1, 2, 0], abs=1e-6)


def test_a_zero_q_gives_the_linear_optimum():
    lp, optimum = programs.planted(0, 8, 12)
    qp = with_hessian(lp, np.zeros((12, 12)))
    assert_optimal(qp, dikin.solve(qp), optimum)


@pytest.mark.parametrize("far", [1e4, 1e6, 1e12])
def test_far_bounds_cost_no_digits(far):
    qp = dikin.QuadraticProgram([[2, 1], [1, 2]], [-4, -5], lower=-far, upper=[np.inf, far])
    result = dikin.solve(qp)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-7, abs=1e-7))


def test_presolve_removes_linear_columns_and_fixed_ones_only():
    # x₀ is fixed, and x₁ would be by duality if it were linear. x₃ is a slack.
    Q = sp.block_diag([[[2, -1, 0], [-1, 2, -1], [0, -1, 2]], [[0]]])
    bounds = {"lower": [3, 0, 0, 0], "upper": [3, np.inf, np.inf, np.inf]}
    qp = dikin.QuadraticProgram(Q, [1, 1, 0, 0], [[0, 1, 1, 1]], row_lower=1, row_upper=1, **bounds)
    (step,) = OriginalQP(qp, 1).reformulate(presolved=True).reduction.steps
    assert (step.model.c.tolist(), step.model.offset) == ([-2, 0], 12)
    assert step.Q.product(np.array([1.0, 0.0])).tolist() == [2, -1]
    result = dikin.solve(qp)
    assert result.x == pytest.approx([3, 5 / 6, 1 / 6, 0], abs=1e-7)
    assert result.y == pytest.approx([-0.5])


@pytest.mark.parametrize("kind", KINDS)
def test_an_infeasible_program_gets_a_farkas_ray(kind):
    lp = programs.infeasible(0)
    programs.assert_infeasible(
        lp, dikin.solve(with_hessian(lp, quadratic.hessian(kind, len(lp.c))))
    )


@pytest.mark.parametrize("seed", range(4))
def test_an_unbounded_program_gets_a_direction_that_q_does_not_bend(seed):
    random = np.random.default_rng(seed)
    d = random.uniform(1, 2, 9)
    F = random.normal(size=(6, 9))
    F -= np.outer(F @ d, d) / (d @ d)
    qp = dikin.QuadraticProgram(F.T @ F, -random.uniform(1, 2, 9), [d], row_lower=1)
    result = dikin.solve(qp)
    programs.assert_unbounded(qp, result)
    assert np.abs(qp.Q @ result.ray).max() < 1e-10


def test_a_distant_optimum_is_not_called_unbounded():
    qp = dikin.QuadraticProgram([[1, -1], [-1, 1 + 1e-9]], [-1, -1])
    assert dikin.solve(qp).status != "unbounded"
    assert dikin.solve(dikin.QuadraticProgram(np.diag([1, 1e-9]), [-1, -1])).x[1] == pytest.approx(
        1e9
    )


@pytest.mark.parametrize("curvature", [1e-6, 1e-8, 1e-9, 1e-10])
def test_a_nearly_flat_column_does_not_throw_the_iterates_far_out(curvature):
    result = dikin.solve(dikin.QuadraticProgram(np.diag([1, curvature]), [-1, -1]))
    optimum = -(1 + 1 / curvature) / 2
    assert result.objective == pytest.approx(optimum, rel=1e-7)
    assert max(record.objective for record in result.history) < 1e8 * abs(optimum)


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"primal-dual", "auto"}))
def test_a_method_for_linear_programs_says_so(method):
    with pytest.raises(ValueError, match=f"{method} solves only linear programs"):
        dikin.solve(planted(0, "diagonal")[0], method=method)


def test_what_needs_a_vertex_or_the_normal_equations_says_so():
    qp, _ = planted(0, "definite")
    result = dikin.solve(qp, method="auto")
    assert result.method == "primal-dual"
    with pytest.raises(ValueError, match="crossover needs a linear program"):
        dikin.solve(qp, crossover=True)
    with pytest.raises(ValueError, match="only a diagonal Q"):
        dikin.solve(qp, linear_solver="cholesky")
    with pytest.raises(TypeError, match=r"needs a basis.*quadratic objective"):
        dikin.ranging(qp, result)
    with pytest.raises(TypeError, match=r"needs a basis.*quadratic objective"):
        dikin.parametric(qp, c=qp.c)


def test_the_history_has_the_quadratic_objective():
    qp, _ = planted(3, "definite")
    seen = []
    dikin.solve(qp, presolve=False, callback=seen.append)
    assert seen
    for step in seen:
        value = step.x @ qp.Q @ step.x / 2 + qp.c @ step.x + qp.offset
        assert step.objective == pytest.approx(value)
    assert dikin.solve(qp, max_iter=2).status == "iteration_limit"


def test_the_bounds_in_the_history_are_true():
    """A solve can meet `tol` before any y is feasible enough to prove a bound."""
    proved = 0
    for seed in range(20):
        qp, optimum = planted(seed, "definite")
        history = dikin.solve(qp, presolve=False).history
        if bounds := [record.bound for record in history if record.bound is not None]:
            proved += 1
            assert max(bounds) == pytest.approx(optimum)
            assert max(bounds) <= optimum + 1e-9 * abs(optimum)
    assert proved >= 3


def test_a_warm_start_saves_iterations():
    qp, _ = planted(4, "definite", 30, 50)
    earlier = dikin.solve(qp)
    changed = qp.replace(c=qp.c * (1 + 1e-4))
    cold = dikin.solve(changed)
    warm = dikin.solve(changed, warm_start=earlier)
    assert_optimal(changed, warm, cold.objective)
    assert warm.iterations < cold.iterations


def test_a_start_is_checked_against_the_gradient():
    qp = dikin.QuadraticProgram([[2, 1], [1, 2]], [-1, -1], [[1, 1]], row_lower=2, row_upper=2)
    assert dikin.solve(qp, start=([1.5, 0.5], [1.0])).x == pytest.approx([1, 1])
    with pytest.raises(ValueError, match=r"reduced cost of column 1 is -0.5"):
        dikin.solve(qp, start=([1.5, 0.5], [2.0]))


class TestSolver:
    def check(self, solver, Q):
        program = solver.program
        assert np.array_equal(program.Q.toarray(), Q)
        assert_optimal(program, solver.solve(), dikin.solve(program).objective)

    def test_every_change_reaches_q(self):
        lp = programs.planted(0, 8, 12)[0]
        solver = dikin.Solver(lp.replace(lower=lp.lower.clip(-50), upper=lp.upper.clip(None, 50)))
        solver.solve()
        for kind in (*KINDS, "definite"):
            solver.update(Q=(Q := quadratic.hessian(kind, 12)))
            self.check(solver, Q)
        solver.add_columns([-1, 2], np.ones((8, 2)), upper=3)
        self.check(solver, Q := np.pad(Q, (0, 2)))
        solver.delete_rows(slice(2, None))
        solver.delete_columns([0, 13])
        self.check(copy.deepcopy(solver), Q := Q[1:-1, 1:-1])
        solver.update(Q=-Q, maximize=True)
        self.check(solver, -Q)
        solver.update(Q=0 * Q)
        assert isinstance(solver.program, dikin.LinearProgram)
        assert solver.solve(method="dual-simplex").status == "optimal"

    def test_new_values_of_q_keep_the_analysis(self):
        qp, _ = planted(0, "definite")
        solver = dikin.Solver(qp, presolve=False)
        solver.solve()
        backend = solver._memory._left.analysis._built.backend
        Q = 3 * qp.Q.toarray() + np.eye(20)
        solver.update(Q=Q)
        self.check(solver, Q)
        assert solver._memory._left.analysis._built.backend is backend

    @pytest.mark.parametrize("change", [{"Q": -np.eye(20)}, {"maximize": True}, {"Q": np.eye(3)}])
    def test_a_refused_change_leaves_it_as_it_was(self, change):
        qp, optimum = planted(0, "singular")
        solver = dikin.Solver(qp)
        with pytest.raises(ValueError, match="Q must"):
            solver.update(c=1.0, **change)
        assert_optimal(qp, solver.solve(), optimum)

    def test_a_simplex_method_does_not_ignore_a_new_q(self):
        solver = dikin.Solver(programs.planted(0, 8, 12)[0], method="dual-simplex")
        solver.solve()
        solver.update(Q=np.eye(12))
        with pytest.raises(ValueError, match="only linear programs"):
            solver.solve()
        assert solver.solve(method="auto").method == "primal-dual"


HARD = {
    304: "a bound that is far beside its column's curvature",
    510: "no interior point",
    1992: "an upper bound as the only size",
    2004: "a conflict that only a vertex proves",
    3138: "a ray in small units",
    4699: "a ray that needs flattening",
}


@pytest.mark.parametrize("seed", [*range(56), *HARD], ids=lambda seed: HARD.get(seed, seed))
def test_an_awkward_program_is_decided_truly(seed):
    outcomes = {trial.label: trial.outcome for trial in differential_quadratic.trials(seed)}
    assert outcomes["default"] in ("agreed", "upheld")
    assert not {"false", "crashed"} & set(outcomes.values())


def test_fixed_columns_that_cancel_the_objective_tighten_the_gap_in_small_units_too():
    """They add 3e5 to an objective of −126, and the unit of x is 6e-11."""
    (trial,) = differential_quadratic.trials(1066, only=["default"])
    assert trial.outcome == "agreed"
