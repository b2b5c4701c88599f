"""Files that HiGHS, PuLP, Pyomo and linopy write are read as their authors meant."""

import linopy
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import dikin
from tests.exchange import INF, bits, named
from tools.compare_readers import load_in_highs

# PuLP states a maximum only in a comment, and is retiring the way to make a variable that all its
# versions have.
pytestmark = pytest.mark.filterwarnings("ignore:.*PuLP", "ignore:.*is relaxed")

NAMES = ["plain", "gen", "e1", "capped", "fixed", "below", "bin"]
C = np.array([3, -0.125, 1e-3, 2, -1, 1.5, 4])
LOWER = [0, -INF, -2, -1.25, 3, -INF, 0]
UPPER = [INF, INF, INF, 4, 3, -1, 1]
A = np.array(
    [
        [1, 1, 0, 0, 1, 0, 2],
        [0, -1, 2.5, 0, 0, 1, 0],
        [1, 0, 1, 1, 0, -1, 0],
        [0, 1, 0, 1e-4, 0, 1, -1],
    ]
)
ROW_LOWER = [-INF, -3, 2, -0.5]
ROW_UPPER = [12, INF, 9, -0.5]
OFFSET = 7.5


def finite(bound):
    return bound if np.isfinite(bound) else None


def combination(coefficients, x):
    return sum(float(a) * variable for a, variable in zip(coefficients, x, strict=True) if a)


def sides(x):
    for row, lower, upper in zip(A, ROW_LOWER, ROW_UPPER, strict=True):
        if lower == upper:
            yield combination(row, x) == lower
            continue
        if lower > -INF:
            yield combination(row, x) >= lower
        if upper < INF:
            yield combination(row, x) <= upper


def by_highs(path, maximize):
    bounds = {"row_lower": ROW_LOWER, "row_upper": ROW_UPPER, "lower": LOWER, "upper": UPPER}
    lp = dikin.LinearProgram(C, A, offset=OFFSET, maximize=maximize, column_names=NAMES, **bounds)
    dikin.write(lp, source := path.with_name("source.mps"))
    load_in_highs(source).writeModel(str(path))
    return OFFSET


def by_pulp(path, maximize):
    x = [
        pulp.LpVariable(*column)
        for column in zip(NAMES, map(finite, LOWER), map(finite, UPPER), strict=True)
    ]
    x[-1].cat = pulp.LpInteger
    problem = pulp.LpProblem("model", pulp.LpMaximize if maximize else pulp.LpMinimize)
    for part in (combination(C, x), *sides(x)):
        problem += part
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))
    return 0.0  # PuLP writes no constant


def by_pyomo(path, maximize):
    model = pyo.ConcreteModel()
    for name, lower, upper in zip(NAMES, LOWER, UPPER, strict=True):
        domain = pyo.Binary if name == "bin" else pyo.Reals
        model.add_component(name, pyo.Var(bounds=(finite(lower), finite(upper)), domain=domain))
    x = [model.component(name) for name in NAMES]
    model.cost = pyo.Objective(
        expr=combination(C, x) + OFFSET, sense=pyo.maximize if maximize else pyo.minimize
    )
    model.row = pyo.Constraint(
        range(len(A)),
        rule=lambda _, i: (finite(ROW_LOWER[i]), combination(A[i], x), finite(ROW_UPPER[i])),
    )
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    return OFFSET


def by_linopy(path, maximize):
    model = linopy.Model()
    x = [
        model.add_variables(lower, upper, name=name)
        for name, lower, upper in zip(NAMES, LOWER, UPPER, strict=True)
    ]
    for row in sides(x):
        model.add_constraints(row)
    model.add_objective(combination(C, x), sense="max" if maximize else "min")
    model.to_file(path, explicit_coordinate_names=True)
    return 0.0


def minimum(c, A, row_lower, row_upper, lower, upper):
    result = milp(
        c, constraints=LinearConstraint(A, row_lower, row_upper), bounds=Bounds(lower, upper)
    )
    assert result.success
    return result.fun


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    ("write", "extension"),
    [
        *(
            (write, extension)
            for write in (by_highs, by_pulp, by_pyomo)
            for extension in (".lp", ".mps")
        ),
        (by_linopy, ".lp"),
    ],
)
def test_the_file_holds_the_authors_model(tmp_path, write, extension, maximize):
    offset = write(path := tmp_path / f"model{extension}", maximize)
    lp = dikin.read(path)
    at = [
        next(j for j, given in enumerate(lp.column_names) if given.startswith(name))
        for name in NAMES
    ]
    assert lp.maximize == maximize
    assert (lp.c[at].tolist(), lp.lower[at].tolist(), lp.upper[at].tolist()) == (
        C.tolist(),
        LOWER,
        UPPER,
    )
    assert lp.offset + np.delete(lp.c, at).sum() == offset  # Pyomo fixes a column at 1 for it
    for direction in np.random.default_rng(0).normal(size=(12, len(NAMES))):
        # Rows are split and reordered.
        c = np.zeros(len(lp.c))
        c[at] = direction
        found = minimum(c, lp.A, lp.row_lower, lp.row_upper, lp.lower, lp.upper)
        assert found == pytest.approx(minimum(direction, A, ROW_LOWER, ROW_UPPER, LOWER, UPPER))


def test_highs_may_write_names_that_start_with_a_digit(tmp_path):
    names = ["11", "12", "3e1", "4a", ".5", "6", "7"]
    bounds = {"lower": LOWER, "upper": [3, *UPPER[1:]]}
    dikin.write(lp := named(names, row_lower=-INF, **bounds), source := tmp_path / "model.mps")
    load_in_highs(source).writeModel(str(path := tmp_path / "model.lp"))
    with pytest.warns(UserWarning, match="start with a digit are read as names"):
        again = dikin.read(path)
    assert (bits(again), again.column_names) == (bits(lp), lp.column_names)
    path.write_text(path.read_text().replace("11 <= 3", "11 <= 6"))
    with pytest.raises(dikin.FormatError, match="'11' may be a column or a bound"):
        dikin.read(path)


def test_pulp_may_write_names_that_start_with_a_digit(tmp_path):
    problem = pulp.LpProblem()
    problem += 3 * pulp.LpVariable("1st", 1) - pulp.LpVariable("2nd", 0, 5)
    problem.writeLP(str(path := tmp_path / "model.lp"))
    with pytest.warns(UserWarning, match="start with a digit are read as names"):
        lp = dikin.read(path)
    assert (lp.column_names, lp.c.tolist(), lp.lower.tolist()) == (("1st", "2nd"), [3, -1], [1, 0])
