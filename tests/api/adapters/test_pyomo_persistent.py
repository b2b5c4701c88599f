import io

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError

from dikin.adapters.pyomo import DIKIN
from tests.api.adapters import common
from tests.api.adapters.test_pyomo import by_row, model_of, quadratic_model, small  # noqa: F401

LENIENT = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


@pytest.fixture(params=["dual-simplex", "primal-dual"])
def solver(request):
    return SolverFactory("dikin", solver_options={"method": request.param})


@pytest.fixture
def model(small):  # noqa: F811
    return small


class TestPersistent(common.AgainstHighs):
    def solve(self, lp):
        model = model_of(lp)
        results = SolverFactory("dikin").solve(model)
        x = list(model.x.values())
        duals = by_row(lp, model, model.dual), [model.rc[v] for v in x]
        status = results.extra_info.result.status
        return common.answer(status, results.incumbent_objective, [v.value for v in x], *duals)


def test_both_factories_know_it_and_the_older_solver_keeps_its_name(model):
    assert SolverFactory("dikin").is_persistent()
    assert SolverFactory("dikin").available()
    assert isinstance(pyo.SolverFactory("dikin"), DIKIN)
    pyo.assert_optimal_termination(pyo.SolverFactory("dikin_persistent").solve(model))
    assert model.x.value == pytest.approx(1.5)


def test_each_kind_of_change_is_followed(solver, model):
    model.price = pyo.Param(initialize=3, mutable=True)
    model.use = pyo.Param(initialize=1, mutable=True)
    model.most = pyo.Param(initialize=2.5, mutable=True)
    model.z = pyo.Var(bounds=(0, model.most))
    model.extra = pyo.Expression(expr=model.z)
    changes = [
        lambda: None,
        lambda: model.stock.set_value(7),
        lambda: model.y.setub(2.5),
        lambda: model.profit.set_value(model.price * model.x + 2 * model.y + model.extra + 1),
        lambda: model.price.set_value(5),
        lambda: model.most.set_value(1),
        lambda: model.add_component("cut", pyo.Constraint(expr=model.use * model.x <= 3 - model.z)),
        lambda: model.use.set_value(1.5),
        lambda: model.y.fix(2.4),
        lambda: model.y.fix(2.3),
        lambda: model.y.unfix(),
        lambda: model.extra.set_value(9 * model.z),
        lambda: model.cut.deactivate(),
        lambda: model.extra.set_value(0),
        lambda: model.profit.set_sense(pyo.minimize),
        lambda: model.shop.deactivate(),
        lambda: model.profit.deactivate(),
    ]
    for change in changes:
        change()
        reference = SolverFactory("highs").solve(model, load_solutions=False).incumbent_objective
        results = solver.solve(model)
        assert results.solution_status is SolutionStatus.optimal
        assert results.incumbent_objective == pytest.approx(reference or 0, abs=1e-6)
        if model.profit.active:
            assert pyo.value(model.profit) == pytest.approx(reference, abs=1e-6)


def test_a_small_change_takes_few_pivots():
    model = model_of(common.nondegenerate(0, False))
    solver = SolverFactory("dikin", solver_options={"method": "dual-simplex"})
    first = solver.solve(model).extra_info.result
    model.cut = pyo.Constraint(expr=sum(model.x.values()) <= np.sum(first.x) - 0.01)
    assert 0 < solver.solve(model).extra_info.result.iterations <= 2 < first.iterations


def test_a_conflict_is_told_by_name_and_the_solver_goes_on(solver, model):
    earlier = solver.solve(model)
    model.more = pyo.Constraint(expr=model.x + model.y >= 7)
    with pytest.raises(NoOptimalSolutionError):
        solver.solve(model)
    with pytest.raises(NoFeasibleSolutionError):
        solver.solve(model, raise_exception_on_nonoptimal_result=False)
    results = solver.solve(model, **LENIENT)
    assert results.termination_condition is TerminationCondition.provenInfeasible
    assert (results.incumbent_objective, results.solution_loader.get_solution_ids()) == (None, [])
    assert "constraint more >= 7" in results.extra_info.result.message
    with pytest.raises(RuntimeError, match="no longer valid"):
        earlier.solution_loader.get_duals()
    del model.more
    assert solver.solve(model).incumbent_objective == pytest.approx(10.5)


def test_what_is_not_linear_is_refused_and_leaves_the_solver_usable(solver, model):
    solver.solve(model)
    model.curve = pyo.Constraint(expr=model.x * model.y <= 1)
    with pytest.raises(ValueError, match="curve is not linear"):
        solver.solve(model)
    del model.curve
    model.x.domain = pyo.Integers
    with pytest.raises(ValueError, match="x is not continuous"):
        solver.solve(model)
    model.x.domain = pyo.NonNegativeReals
    assert solver.solve(model).incumbent_objective == pytest.approx(10.5)


def test_the_time_limit_and_the_log(solver):
    model = model_of(common.nondegenerate(0, False))
    stream = io.StringIO()
    results = solver.solve(model, time_limit=0, tee=stream, **LENIENT)
    assert results.termination_condition is TerminationCondition.maxTimeLimit
    assert "Finished: time_limit" in stream.getvalue() == results.solver_log


def test_a_quadratic_objective_follows_its_parameters_and_may_become_linear():
    model = quadratic_model()
    solver = SolverFactory("dikin")
    assert solver.solve(model).incumbent_objective == pytest.approx(17.875)
    model.weight.value = 1
    assert solver.solve(model).incumbent_objective == pytest.approx(14.75)
    model.cost.expr = -model.x - model.y
    model.cost.sense = pyo.maximize
    assert solver.solve(model).incumbent_objective == pytest.approx(-4)
