import numpy as np
import pytest

from examples import linopy_model


def test_the_answer_is_that_of_linopy_with_highs():
    ours = linopy_model.dispatch()
    theirs = linopy_model.dispatch()
    assert (
        linopy_model.solve(ours)
        == theirs.solve("highs", io_api="direct", output_flag=False)
        == ("ok", "optimal")
    )
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    for name in ours.constraints:
        assert ours.constraints[name].dual.values == pytest.approx(
            theirs.constraints[name].dual.values, abs=1e-5
        )
    power = ours.variables["power"].solution
    assert np.isnan(power[0, 0])
    assert power.sum("plant").values == pytest.approx([40, 90, 60, 100])


def test_other_outcomes_are_reported_and_integers_refused():
    model = linopy_model.dispatch()
    assert linopy_model.solve(model, time_limit=0)[1] == "time_limit"
    model.add_constraints(model.variables["power"].sum() <= 1)
    assert linopy_model.solve(model) == ("warning", "infeasible")
    model.add_variables(binary=True, name="on")
    with pytest.raises(ValueError, match="integers"):
        linopy_model.solve(model)
