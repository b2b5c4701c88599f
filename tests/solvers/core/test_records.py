import pickle

import numpy as np
import pytest

import dikin
from tools.generate import staircase

COUNTS = {"step", "factorizations", "updates", "cg_steps"}
KEYS = {
    "primal-dual": {"mu", "dual_step", "correctors"},
    "projective": {"potential", "z", "z_improved", "artificial"},
    "potential-reduction": {"potential", "z", "artificial"},
    "path-following": {"mu", "proximity", "artificial"},
    "dual-affine": {"artificial"},
    "primal-affine": {"artificial"},
    "angular": {"artificial"},
}
LP, OPTIMUM = staircase(1500)


@pytest.mark.parametrize("method", KEYS)
def test_a_record_and_its_callback_have_the_same_details(method):
    seen = []
    result = dikin.solve(LP, method=method, callback=seen.append)
    assert [it.details for it in seen] == [record.details for record in result.history]
    for record in result.history:
        assert set(record.details) == KEYS[method] | COUNTS
        assert all(type(value) is float and np.isfinite(value) for value in record.details.values())
    assert result.history[-1].details["factorizations"] == result.info.factorizations
    np.testing.assert_allclose(seen[-1].y, result.y, atol=1e-6)


def test_details_are_read_only_and_can_be_stored():
    record = dikin.solve(LP).history[0]
    with pytest.raises(TypeError):
        record.details["mu"] = 0.0
    copy = pickle.loads(pickle.dumps(record))
    assert copy == record
    assert hash(copy) == hash(record)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("method", ["projective", "potential-reduction", "path-following"])
def test_the_bound_holds_for_the_users_model_and_closes_on_its_optimum(method, sign):
    lp = LP.replace(c=sign * LP.c, offset=sign * 100, maximize=sign < 0)
    history = dikin.solve(lp, method=method).history
    bounds = [sign * record.bound for record in history if record.bound is not None]
    optimum = OPTIMUM + 100
    assert len(bounds) > 5
    assert bounds == sorted(bounds)
    assert -1e-8 <= (optimum - bounds[-1]) / (1 + abs(optimum)) <= 1e-6
    if "z" in history[-1].details:
        assert sign * history[-1].details["z"] == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("presolve", [False, True])
@pytest.mark.parametrize("method", KEYS)
def test_an_unbounded_model_gets_no_bound(method, presolve):
    """The last column is a ray that presolve removes. The big-M program has a bound."""
    A = np.c_[LP.A.toarray(), np.zeros(LP.A.shape[0])]
    bounds = {"lower": np.append(LP.lower, 0), "upper": np.append(LP.upper, np.inf)}
    lp = dikin.LinearProgram(
        np.append(LP.c, -1), A, row_lower=LP.row_lower, row_upper=LP.row_upper, **bounds
    )
    result = dikin.solve(lp, method=method, presolve=presolve)
    assert result.status == "unbounded"
    assert {record.bound for record in result.history} == {None}


@pytest.mark.parametrize("method", ["simplex", "dual-simplex"])
def test_a_callback_reads_y_after_pivots(method):
    seen = []
    lp = LP.replace(c=-LP.c, maximize=True)
    result = dikin.solve(lp, method=method, presolve=False, callback=seen.append)
    np.testing.assert_allclose(seen[-1].y, result.y, atol=1e-6)
    assert seen[-1].details == {}
