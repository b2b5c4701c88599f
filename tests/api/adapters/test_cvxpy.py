import inspect
import warnings
from functools import partial

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests.solver_test_helpers import StandardTestLPs, StandardTestQPs

from dikin.adapters import cvxpy as adapter
from dikin.adapters.cvxpy import DIKIN
from tests import programs
from tests.api.adapters import common

# test_lp_7 imports the solver SDPA, whose extended precision it tests.
STANDARD = [
    name for name in vars(StandardTestLPs) if name.startswith("test_lp_") and name != "test_lp_7"
]


def problem_of(lp):
    """State the LP with four constraints: the lower and upper bounds of rows and of columns."""
    x = cp.Variable(len(lp.c))
    constraints = []
    places = []
    for value, lower, upper in ((lp.A @ x, lp.row_lower, lp.row_upper), (x, lp.lower, lp.upper)):
        below = np.isfinite(lower)
        above = np.isfinite(upper)
        constraints += [value[below] >= lower[below], value[above] <= upper[above]]
        places += [below, above]
    return (
        cp.Problem(
            (cp.Maximize if lp.maximize else cp.Minimize)(lp.c @ x + lp.offset), constraints
        ),
        x,
        places,
    )


def multipliers(problem, places):
    """Of the rows and of the columns, positive for a lower side."""
    full = [np.zeros(len(place)) for place in places]
    for vector, place, constraint in zip(full, places, problem.constraints, strict=True):
        vector[place] = constraint.dual_value
    return full[0] - full[1], full[2] - full[3]


@pytest.fixture
def problem():
    return problem_of(common.nondegenerate(0, False))[0]


@pytest.mark.parametrize("name", STANDARD)
def test_cvxpys_own_linear_programs(name):
    assert getattr(StandardTestLPs, name)(solver=DIKIN()).prob.solver_stats.solver_name == "DIKIN"


class TestCvxpy(common.AgainstHighs):
    def solve(self, lp):
        problem, x, places = problem_of(lp)
        problem.solve(solver=DIKIN())
        y = multipliers(problem, places)[0] * (-1 if lp.maximize else 1)
        point = x.value.clip(lp.lower, lp.upper)  # the bounds were rows
        assert point == pytest.approx(x.value, abs=1e-7)
        return common.answer(problem.status, problem.value, point, y, lp.c - lp.A.T @ y)


@pytest.mark.parametrize("kind", ["integer", "boolean"])
def test_an_integer_model_is_refused(kind):
    x = cp.Variable(2, **{kind: True})
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.sum(x)), [x >= 0.5]).solve(solver=DIKIN())


def test_a_model_that_needs_a_cone_is_refused():
    x = cp.Variable(2)
    for objective, constraint in ((cp.norm2(x), x >= 0.5), (cp.sum(x), cp.sum_squares(x) <= 1)):
        with pytest.raises(cp.SolverError):
            cp.Problem(cp.Minimize(objective), [constraint]).solve(solver=DIKIN())


@pytest.mark.parametrize("name", [name for name in vars(StandardTestQPs) if "test_qp" in name])
def test_cvxpys_own_standard_quadratic_programs(name):
    getattr(StandardTestQPs, name)(solver=DIKIN())


def cvxpys_tests_of_qp_solvers():
    """Those that take any solver, as the parameter lists of CVXPY's own module show."""
    with warnings.catch_warnings(action="ignore"):  # it has marks that only CVXPY registers
        from cvxpy.tests import test_qp_solvers

    for name, test in vars(test_qp_solvers).items():
        parameters = list(inspect.signature(test).parameters) if name.startswith("test_") else []
        if parameters == ["solver", "use_quad_obj"]:
            yield pytest.param(partial(test, use_quad_obj=False), id=name)
        # The one left out looks its solver up by name, and only runs a standard program.
        elif parameters == ["solver"] and name != "test_qp_bound_attr":
            yield pytest.param(test, id=name)


@pytest.mark.filterwarnings("ignore:Reading from a sparse CVXPY expression")
@pytest.mark.parametrize("test", list(cvxpys_tests_of_qp_solvers()))
def test_cvxpys_own_tests_of_qp_solvers(test):
    test(solver=DIKIN())


def test_a_parameter_may_switch_the_quadratic_term_on_and_off():
    x = cp.Variable(bounds=[0, 4])
    weight = cp.Parameter(nonneg=True)
    problem = cp.Problem(cp.Minimize(weight * cp.square(x) - 2 * x))
    solver = DIKIN()
    for weight.value, optimum in ((1, -1), (0, -8), (2, -0.5), (0.5, -2)):
        assert problem.solve(solver=solver) == pytest.approx(optimum)


def test_the_duals_of_an_infeasible_model_prove_it():
    lp = programs.infeasible(0)
    problem, x, places = problem_of(lp)
    assert problem.solve(solver=DIKIN()) == np.inf
    assert (problem.status, x.value) == ("infeasible", None)
    proof = common.SimpleNamespace(
        status=problem.status, message="", ray=multipliers(problem, places)[0]
    )
    programs.assert_infeasible(lp, proof)


def test_an_unbounded_model_without_constraints():
    problem = cp.Problem(cp.Maximize(cp.Variable()))
    assert problem.solve(solver=DIKIN()) == np.inf
    assert problem.status == "unbounded"
    assert problem.solver_stats.extra_stats.ray[0] > 0


@pytest.mark.parametrize(
    "limit", [{"max_iter": 1}, {"time_limit": 0}, {"callback": lambda iteration: True}]
)
def test_a_limit_is_a_user_limit(problem, limit):
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=DIKIN(), **limit)
    assert problem.status == "user_limit"


def test_a_numerical_error_is_a_solver_error(problem):
    with pytest.raises(cp.SolverError, match="DIKIN"):
        problem.solve(solver=DIKIN(tol=1e-300))


def test_options_reach_the_solver_and_those_of_solve_come_first(problem, capsys):
    problem.solve(solver=DIKIN(method="dual-affine", max_iter=1), max_iter=None, use_quad_obj=False)
    assert problem.status == "optimal"
    assert capsys.readouterr().out == ""
    slower = problem.solver_stats.num_iters
    problem.solve(solver=DIKIN(), warm_start=False, verbose=True)
    assert problem.solver_stats.num_iters < slower
    assert "Finished: optimal" in capsys.readouterr().out
    with pytest.raises(TypeError, match="unknown option 'eps'"):
        problem.solve(solver=DIKIN(), eps=1e-3)


def test_a_second_solve_starts_warm(problem):
    solver = DIKIN(method="simplex")
    pivots = []
    for warm in (True, True, False):
        problem.solve(solver=solver, warm_start=warm)
        pivots.append(problem.solver_stats.num_iters)
    assert pivots[0] == pivots[2] > pivots[1] == 0


def test_a_solver_is_kept_while_the_matrix_stays(monkeypatch):
    made = []
    solver_of = adapter.Solver
    monkeypatch.setattr(adapter, "Solver", lambda lp: made.append(lp) or solver_of(lp))
    x = cp.Variable(2, nonneg=True)
    a, b = cp.Parameter(value=1), cp.Parameter(value=1)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [a * x[0] + 2 * x[1] <= b])
    solver = DIKIN(method="dual-simplex")
    for a.value, b.value, optimum, solvers in ((1, 1, 1, 1), (1, 3, 3, 1), (4, 3, 1.5, 2)):
        assert problem.solve(solver=solver) == pytest.approx(optimum)
        assert len(made) == solvers


@pytest.mark.parametrize("method", ["primal-dual", "projective", "dual-simplex"])
def test_a_problem_is_solved_again_for_new_parameters(method):
    x = cp.Variable(3, nonneg=True)
    b = cp.Parameter()
    solver = DIKIN(method=method)
    problem = cp.Problem(cp.Minimize(cp.norm1(x - np.arange(3))), [cp.sum(x) == b])
    for b.value, optimum in ((1, 2), (7, 4), (-1, np.inf), (2, 1)):
        assert problem.solve(solver=solver) == pytest.approx(optimum)
