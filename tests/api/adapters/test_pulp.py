"""These run under PuLP 2, 3 and 4, which make variables and return statuses differently."""

import numpy as np
import pulp
import pytest

from dikin.adapters.pulp import DIKIN, PULP_4
from tests import programs
from tests.api.adapters import common


def variable(problem, *arguments):
    return getattr(problem, "add_variable", pulp.LpVariable)(*arguments)


def constraint(problem, name):
    return (getattr(problem, "get_constraint_by_name", None) or problem.constraints.get)(name)


def status(problem, **options):
    outcome = problem.solve(DIKIN(**{"msg": False, **options}))
    return outcome.status.name if PULP_4 else pulp.LpStatus[outcome]


def problem_of(lp):
    """Row i is the constraint `e{i}`, or those of `g{i}` and `l{i}` that it has."""
    problem = pulp.LpProblem("model", pulp.LpMaximize if lp.maximize else pulp.LpMinimize)
    bounds = zip(map(common.finite, lp.lower), map(common.finite, lp.upper), strict=True)
    x = [variable(problem, f"x{j}", *pair) for j, pair in enumerate(bounds)]
    problem += pulp.lpDot(lp.c.tolist(), x) + lp.offset
    for i, (row, lower, upper) in enumerate(
        zip(lp.A.toarray().tolist(), lp.row_lower, lp.row_upper, strict=True)
    ):
        if lower == upper:
            problem += pulp.lpDot(row, x) == float(lower), f"e{i}"
        if -np.inf < lower != upper:
            problem += pulp.lpDot(row, x) >= float(lower), f"g{i}"
        if np.inf > upper != lower:
            problem += pulp.lpDot(row, x) <= float(upper), f"l{i}"
    return problem, x


def small(category="Continuous"):
    """Its optimum is 10.5, at x = 1.5 and y = 3."""
    problem = pulp.LpProblem("small", pulp.LpMaximize)
    x = variable(problem, "x", 0, None, category)
    y = variable(problem, "y", 0, 3)
    problem += 3 * x + 2 * y
    problem += 2 * x + y <= 6, "wood"
    problem += x + y <= 8, "labour"
    problem += x + y >= 1, "orders"
    return problem, x, y


class TestPulp(common.AgainstHighs):
    def solve(self, lp):
        problem, x = problem_of(lp)
        name = status(problem).lower()
        sides = [
            [constraint(problem, f"{kind}{i}") for kind in "egl"] for i in range(lp.A.shape[0])
        ]
        y = [sum(side.pi for side in row if side is not None) for row in sides]
        return common.answer(
            name, pulp.value(problem.objective), [v.varValue for v in x], y, [v.dj for v in x]
        )


def test_a_slack_is_the_right_side_less_the_activity():
    problem, _, _ = small()
    assert status(problem) == "Optimal"
    slacks = [constraint(problem, name).slack for name in ("wood", "labour", "orders")]
    assert slacks == pytest.approx([0, 3.5, -3.5], abs=1e-6)


def test_an_infeasible_model_names_its_rows_and_keeps_no_old_values():
    problem, x, y = small()
    assert status(problem) == "Optimal"
    problem += x + y >= 7, "more"
    assert status(problem) == "Infeasible"
    assert x.varValue is None
    wood = constraint(problem, "wood")
    for value in (wood.pi, wood.slack, x.dj):
        assert np.isnan(value) if PULP_4 else value is None
    assert "more" in problem.solverModel.message


def test_an_unbounded_model():
    assert status(problem_of(programs.unbounded(0))[0]) == "Unbounded"


def test_a_model_without_an_objective_or_a_name_for_its_row():
    problem = pulp.LpProblem()
    x = variable(problem, "x")
    problem += 2 * x == 3
    assert status(problem) == "Optimal"
    assert x.varValue == pytest.approx(1.5)


def test_integers_are_refused_unless_mip_is_off():
    problem, x, _ = small("Integer")
    with pytest.raises(pulp.PulpSolverError, match="mip=False"):
        status(problem)
    assert status(problem, mip=False) == "Optimal"
    assert x.varValue == pytest.approx(1.5)


def test_a_special_ordered_set_is_refused():
    problem, x, y = small()
    if PULP_4:
        problem.add_sos_group(pulp._rustcore.SosKind.Sos1, "one", {x: 1, y: 2})
    else:
        problem.sos1["one"] = {x: 1, y: 2}
    with pytest.raises(pulp.PulpSolverError, match="special ordered"):
        status(problem)


def test_two_variables_of_one_name_are_refused():
    problem, x, _ = small()
    problem += x + variable(problem, "y") <= 4
    with pytest.raises(pulp.PulpSolverError, match="'y'"):
        status(problem)


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ({"timeLimit": 0}, "TimeLimit"),
        ({"max_iter": 1}, "IterationLimit"),
        ({"tol": 1e-300}, "NumericalError"),
    ],
)
def test_a_stopped_solve_is_not_called_optimal(limit, name):
    problem, _ = problem_of(common.nondegenerate(0, False))
    assert status(problem, **limit) == (name if PULP_4 else "Not Solved")


def test_the_log_goes_where_it_is_sent(tmp_path, capsys):
    for msg in (False, True):
        status(small()[0], msg=msg, logPath=str(tmp_path / "log"))
        log = (tmp_path / "log").read_text(encoding="utf-8")
        assert "Finished: optimal" in log
        assert capsys.readouterr().out == (log if msg else "")


@pytest.mark.parametrize("value", [None, 0.01, True])
def test_the_keywords_that_pulps_solvers_share_are_accepted(value):
    problem, _, _ = small()
    assert status(problem, gapRel=value, gapAbs=value, keepFiles=value, options=[]) == "Optimal"
    assert status(problem, options=None, threads=None, presolve=None) == "Optimal"


def test_options_may_be_strings():
    problem, _, _ = small()
    assert status(problem, options=["method dual-simplex", "presolve=off", "tol=1e-9"]) == "Optimal"
    assert problem.solverModel.method == "dual-simplex"
    with pytest.raises(pulp.PulpSolverError, match="'crossover' must have the form"):
        status(problem, options=["crossover"])


def test_pulp_finds_the_solver_by_its_name_and_from_its_dict():
    assert isinstance(pulp.getSolver("DIKIN", msg=False), DIKIN)
    stored = DIKIN(msg=False, timeLimit=5, method="simplex", options=["tol=1e-7"]).toDict()
    solver = pulp.getSolverFromDict(dict(stored))
    assert solver.toDict() == stored
    problem, _, _ = small()
    problem.solve(solver)
    assert problem.solverModel.method == "simplex"


@pytest.mark.skipif(not PULP_4, reason="earlier versions cannot remove a variable")
def test_a_removed_variable_is_not_passed_on():
    problem, x, y = small("Integer")
    assert status(problem, mip=False) == "Optimal"
    problem.remove_variables([x])
    assert status(problem) == "Optimal"
    assert len(problem.solverModel.x) == 1
    assert (x.varValue, y.varValue) == (None, pytest.approx(3))


def test_a_copy_keeps_its_options():
    problem, _, _ = small()
    problem.solve(DIKIN(msg=False, timeLimit=0).copy())
    assert problem.solverModel.status == "time_limit"


def test_a_warm_start_is_used_only_on_request():
    problem, _ = problem_of(common.nondegenerate(0, False))
    pivots = []
    for warm in (True, True, False):
        status(problem, method="dual-simplex", warmStart=warm)
        pivots.append(problem.solverModel.iterations)
    assert pivots[0] == pivots[2] > pivots[1] == 0


def test_a_warm_start_is_dropped_when_the_model_has_grown():
    problem, x, _ = small()
    status(problem, warmStart=True)
    problem += x <= 1
    assert status(problem, warmStart=True) == "Optimal"
    assert pulp.value(problem.objective) == pytest.approx(9)


@pytest.mark.parametrize("seed", range(8))
def test_objectives_are_solved_in_sequence(seed):
    lp, optimum = programs.planted(seed, 8, 12)
    lp = lp.replace(lower=lp.lower.clip(-50), upper=lp.upper.clip(None, 50))
    problem, x = problem_of(lp)
    first = problem.objective
    second = pulp.lpDot(np.random.default_rng(seed).uniform(-1, 1, 12).tolist(), x)
    problem.sequentialSolve([first, second], solver=DIKIN(msg=False))
    assert problem.solverModel.status == "optimal"
    assert pulp.value(first) == pytest.approx(optimum, abs=1e-5)
