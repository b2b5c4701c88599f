import numpy as np
import pyomo.environ as pyo
import pyomo.kernel
import pytest
from pyomo.gdp import Disjunction

from dikin.adapters.pyomo import DIKIN
from tests import programs
from tests.api.adapters import common


def model_of(lp):
    model = pyo.ConcreteModel()
    A = lp.A.toarray()
    model.x = pyo.Var(
        range(len(lp.c)),
        bounds=lambda _, j: (common.finite(lp.lower[j]), common.finite(lp.upper[j])),
    )

    def times_x(coefficients):
        return sum(float(a) * model.x[j] for j, a in enumerate(coefficients))

    def row(_, i):
        return (
            common.finite(lp.row_lower[i] + 2),
            times_x(A[i]) + 2,
            common.finite(lp.row_upper[i] + 2),
        )

    model.rows = pyo.Constraint(
        np.flatnonzero(np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)).tolist(), rule=row
    )
    model.cost = pyo.Objective(
        expr=times_x(lp.c) + lp.offset, sense=pyo.maximize if lp.maximize else pyo.minimize
    )
    for name in ("dual", "rc", "ray"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model


def by_row(lp, model, suffix):
    return np.array([suffix[model.rows[i]] if i in model.rows else 0 for i in range(lp.A.shape[0])])


def solve(model, **keywords):
    return pyo.SolverFactory("dikin").solve(model, **keywords)


@pytest.fixture
def small():
    """Its optimum is 10.5, at x = 1.5 and y = 3."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(within=pyo.NonNegativeReals)
    model.y = pyo.Var(bounds=(0, 3))
    model.stock = pyo.Param(initialize=6, mutable=True)
    model.profit = pyo.Objective(expr=3 * model.x + 2 * model.y, sense=pyo.maximize)
    model.wood = pyo.Constraint(expr=2 * model.x + model.y <= model.stock)
    model.shop = pyo.Block()
    model.shop.labour = pyo.Constraint(expr=(4, model.x + model.y, 8))
    model.shop.orders = pyo.Constraint(expr=model.x + model.y >= 1)
    return model


class TestPyomo(common.AgainstHighs):
    def solve(self, lp):
        model = model_of(lp)
        status = solve(model).solver.termination_condition
        x = list(model.x.values())
        y = by_row(lp, model, model.dual)
        return common.answer(
            str(status), model.cost(), [v.value for v in x], y, [model.rc[v] for v in x]
        )


def test_the_results_and_slacks_of_an_optimum(small):
    small.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = solve(
        small, symbolic_solver_labels=True, keepfiles=False, io_options={"file_determinism": 0}
    )
    pyo.assert_optimal_termination(results)
    assert [results.problem.lower_bound, results.problem.upper_bound] == pytest.approx([10.5, 10.5])
    slacks = [small.slack[row] for row in (small.wood, small.shop.labour, small.shop.orders)]
    assert slacks == pytest.approx([0, 3.5, -3.5], abs=1e-6)
    assert "optimal" in str(results)


def test_a_solution_can_be_loaded_later(small):
    small.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = solve(small, load_solutions=False)
    assert small.x.value is None
    small.solutions.load_from(results)
    assert [small.x.value, small.dual[small.wood]] == pytest.approx([1.5, 1.5])


def test_parameters_fixed_variables_and_inactive_rows_are_read_at_each_solve(small):
    solver = DIKIN()
    solver.solve(small)
    small.stock = 20
    solver.solve(small, warmstart=True)
    assert small.profit() == pytest.approx(24)
    small.y.domain = pyo.Integers
    small.y.fix(2)
    small.shop.deactivate()
    solver.solve(small, warmstart=True)
    assert small.profit() == pytest.approx(31)


def test_a_warm_start_is_used_only_on_request():
    model = model_of(common.nondegenerate(0, False))
    solver = DIKIN(options={"method": "simplex"})
    pivots = [solver.solve(model, warmstart=warm).solver.iterations for warm in (True, True, False)]
    assert pivots[0] == pivots[2] > pivots[1] == 0


def test_a_block_is_solved_alone_even_without_an_objective(small):
    pyo.assert_optimal_termination(solve(small.shop))
    assert 4 - 1e-7 <= small.x.value + small.y.value <= 8 + 1e-7


@pytest.mark.parametrize(("y", "outcome"), [(3, "optimal"), (1, "infeasible")])
def test_a_model_whose_variables_are_all_fixed(small, y, outcome):
    small.x.fix(1)
    small.y.fix(y)
    assert solve(small).solver.termination_condition == outcome


def test_the_ray_of_an_infeasible_model_proves_it():
    model = model_of(lp := programs.infeasible(0))
    solver = solve(model).solver
    assert "rows[" in solver.message
    assert model.x[0].value is None
    ray = by_row(lp, model, model.ray)
    programs.assert_infeasible(
        lp, common.SimpleNamespace(status=solver.termination_condition, message="", ray=ray)
    )


def test_the_ray_of_an_unbounded_model_improves_it(small):
    small.ray = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    small.wood.deactivate()
    small.shop.labour.deactivate()
    assert solve(small).solver.termination_condition == "unbounded"
    assert [small.ray[small.x], small.ray[small.y]] == [1, 0]


@pytest.mark.parametrize(
    ("keywords", "outcome"),
    [
        ({"timelimit": 0}, "maxTimeLimit"),
        ({"options": {"max_iter": 1}}, "maxIterations"),
        ({"options_string": "max_iter=1"}, "maxIterations"),
        ({"options": {"tol": 1e-300}, "load_solutions": False}, "solverFailure"),
    ],
)
def test_a_stopped_solve_says_why(keywords, outcome):
    assert (
        solve(model_of(common.nondegenerate(0, False)), **keywords).solver.termination_condition
        == outcome
    )


def test_the_log_is_shown_and_saved_only_on_request(small, tmp_path, capsys):
    solve(small)
    assert capsys.readouterr().out == ""
    solve(small, tee=True, logfile=str(tmp_path / "log"))
    assert (
        "Finished: optimal"
        in capsys.readouterr().out
        == (tmp_path / "log").read_text(encoding="utf-8")
    )


def test_integers_are_refused_until_relaxed(small):
    small.x.domain = pyo.NonNegativeIntegers
    with pytest.raises(ValueError, match=r"x is not continuous.*core\.relax_integer_vars"):
        solve(small)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(small)
    solve(small)
    assert small.x.value == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("component", "words"),
    [
        (lambda m: pyo.Constraint(expr=m.x * m.y <= 1), "extra is not linear"),
        (lambda m: pyo.Objective(expr=m.x), "only one objective"),
        (lambda m: pyo.SOSConstraint(rule=lambda _: [m.x, m.y], sos=1), "active SOSConstraint"),
        (lambda m: Disjunction(expr=[[m.x == 0], [m.y == 0]]), "active Disjunct"),
    ],
)
def test_what_is_not_a_linear_program_is_refused(small, component, words):
    small.extra = component(small)
    with pytest.raises(ValueError, match=words):
        solve(small)


def test_a_kernel_model_is_refused():
    with pytest.raises(TypeError, match="ConcreteModel"):
        solve(pyomo.kernel.block())


@pytest.mark.parametrize("off", [0, "off", False])
def test_a_flag_may_be_spelt_as_for_other_solvers_and_the_time_is_reported(small, off):
    solver = pyo.SolverFactory("dikin")
    results = solver.solve(small, options={"presolve": off, "crossover": 1})
    assert solver.result.basis is not None
    assert results.solver.time == solver.result.timings["total"]


def quadratic_model():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var()
    model.weight = pyo.Param(initialize=2, mutable=True)
    model.total = pyo.Constraint(expr=model.x + model.y >= 4)
    square = model.x**2 + model.x * model.y + model.weight * model.y**2
    model.cost = pyo.Objective(expr=square + model.x + 1)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def test_a_quadratic_objective_is_solved_and_a_cubic_one_refused():
    model = quadratic_model()
    assert solve(model).problem.upper_bound == pytest.approx(17.875)
    assert (model.x.value, model.dual[model.total]) == pytest.approx((2.75, 7.75))
    model.cost.expr = model.x**3
    with pytest.raises(ValueError, match="cost is neither"):
        solve(model)
