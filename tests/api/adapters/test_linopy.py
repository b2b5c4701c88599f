import linopy
import numpy as np
import pandas as pd
import pytest

from dikin.adapters.linopy import register, solve
from examples.linopy_model import dispatch

HIGHS = {"solver_name": "highs", "io_api": "direct", "output_flag": False}


@pytest.fixture
def registered(monkeypatch):
    """Register dikin, and leave linopy as it was afterwards."""
    for name in ("solve", "compute_infeasibilities"):
        monkeypatch.setattr(linopy.Model, name, getattr(linopy.Model, name))
    register()


@pytest.mark.parametrize("sense", ["min", "max"])
def test_the_answer_is_that_of_linopy_with_highs(sense):
    ours, theirs = dispatch(), dispatch()
    ours.objective.sense = theirs.objective.sense = sense
    assert solve(ours) == theirs.solve(**HIGHS) == ("ok", "optimal")
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    for name in ours.constraints:
        expected = theirs.constraints[name].dual.values
        assert ours.constraints[name].dual.values == pytest.approx(expected, abs=1e-5)
    power = ours.variables["power"].solution
    assert np.isnan(power[0, 0])
    assert power.sum("plant").values == pytest.approx([40, 90, 60, 100])
    assert (ours.solver_name, ours.solver_model.status) == ("dikin", "optimal")


def test_registering_adds_a_name_and_leaves_the_other_solvers(registered, tmp_path, capsys):
    wrapped = linopy.Model.solve
    register()
    assert linopy.Model.solve is wrapped
    model = dispatch()
    assert model.solve("dikin", "direct", log_fn=tmp_path / "log", method="simplex")[1] == "optimal"
    assert "Finished: optimal" in (tmp_path / "log").read_text(encoding="utf-8")
    assert (model.solver_model.method, capsys.readouterr().out) == ("simplex", "")
    ours = model.objective.value
    assert model.solve(**HIGHS)[1] == "optimal"
    assert (model.solver_name, model.objective.value) == ("highs", pytest.approx(ours))
    with pytest.warns(UserWarning, match="ignores basis_fn"):
        model.solve(solver_name="dikin", basis_fn=tmp_path / "basis")
    with pytest.raises(TypeError, match="unknown option 'mip_gap'"):
        model.solve(solver_name="dikin", mip_gap=0.1)


def test_a_conflict_is_told_in_names_and_coordinates(registered, caplog):
    model = dispatch()
    solve(model)
    with pytest.raises(ValueError, match="not infeasible, but optimal"):
        model.compute_infeasibilities()
    limit = pd.Series([99, 80, 99, 199], pd.RangeIndex(4, name="hour"))
    mask = limit != 99
    cap = model.add_constraints(
        model["power"].fillna(0).sum("plant") <= limit, name="cap", mask=mask
    )
    assert model.solve(solver_name="dikin") == ("warning", "infeasible")
    message = model.solver_model.message
    assert "constraint demand[1] >= 90" in message
    assert "constraint cap[1] <= 80" in message
    assert message in caplog.text
    labels = model.constraints["demand"].labels[1].item(), cap.labels[1].item()
    assert model.compute_infeasibilities() == list(labels)
    assert "cap[1]" in model.format_infeasibilities()


def test_a_ray_and_crossed_bounds_name_their_variables():
    model = linopy.Model()
    x = model.add_variables(coords=[pd.Index(["a", "b"], name="i")], name="x")
    model.add_objective(x.sel(i="b") * 1)
    assert solve(model) == ("warning", "unbounded")
    assert "variable x[b] falls" in model.solver_model.message
    model.add_variables(2, 1, name="y")
    assert solve(model) == ("warning", "infeasible")
    assert "The lower bound of variable y, 2.0" in model.solver_model.message


def test_a_limit_is_reported_and_other_kinds_of_model_refused():
    model = dispatch()
    assert solve(model, time_limit=0)[1] == "time_limit"
    model.add_objective(-(model.add_variables(name="x") ** 2), overwrite=True)
    with pytest.raises(ValueError, match="not convex"):
        solve(model)
    model = dispatch()
    model.add_variables(binary=True, name="on")
    with pytest.raises(ValueError, match="integers"):
        solve(model)


@pytest.mark.parametrize("call", [register, lambda: solve(dispatch())])
def test_a_linopy_that_is_not_understood_is_named(call, monkeypatch):
    monkeypatch.delattr(linopy.Model, "assign_result")
    with pytest.raises(RuntimeError, match=r"understand linopy .* lacks Model\.assign_result"):
        call()
    monkeypatch.setattr(linopy, "__version__", "0.5.8")
    with pytest.raises(RuntimeError, match=r"linopy 0\.5\.8: it is too old"):
        call()


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_a_quadratic_objective(sense, sign):
    model = linopy.Model()
    x, y = model.add_variables(name="x"), model.add_variables(name="y")
    total = model.add_constraints(x + y >= 4, name="total")
    model.add_objective(sign * (x * x + x * y + 2 * y * y + x), sense=sense)
    assert solve(model) == ("ok", "optimal")
    assert (x.solution.item(), y.solution.item()) == pytest.approx((2.75, 1.25))
    assert (model.objective.value, total.dual.item()) == pytest.approx((sign * 16.875, sign * 7.75))
