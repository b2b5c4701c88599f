import json

import highspy
import numpy as np
import pytest

import dikin
from dikin.cli import main
from tests import peer, programs, public_sets
from tools.compare_peers import load_highs
from tools.model_sets import read_quietly

INF = np.inf
PLANT = dikin.LinearProgram([3, 5], [[1, 0], [0, 2], [3, 2]], row_upper=[4, 12, 18], maximize=True)
NETLIB = ["afiro", "adlittle", "blend", "boeing2", "capri", "israel", "kb2", "recipe", "share1b"]


def generic(seed):
    """A planted program, shaken so that its optimum is at one vertex with one basis."""
    lp = programs.planted(seed, 8, 12, 0.6, maximize=seed % 2 == 1)[0]
    random = np.random.default_rng(seed)
    x = np.clip(random.uniform(-5, 5, 12), lp.lower, lp.upper)
    shift = lp.A @ x - np.clip(0, lp.row_lower, lp.row_upper)
    rows = {"row_lower": lp.row_lower + shift, "row_upper": lp.row_upper + shift}
    box = {"lower": np.maximum(lp.lower, -20), "upper": np.minimum(lp.upper, 20)}
    return lp.replace(c=random.uniform(-5, 5, 12), **rows, **box)


def vertex(lp):
    return dikin.solve(lp, method="dual-simplex", threads=1)


def model(name):
    return (
        generic(name)
        if isinstance(name, int)
        else read_quietly(public_sets.folder("netlib") / f"{name}.mps.gz")
    )


def by_highs(lp):
    """The optimum, infinite if there is none."""
    answer = peer.solve(lp)
    worst = -INF if lp.maximize else INF
    return {"optimal": answer.objective, "infeasible": worst, "unbounded": -worst}[answer.status]


def test_a_textbook_program_has_its_known_ranges():
    ranges = dikin.ranging(PLANT, vertex(PLANT))
    assert ranges.c == pytest.approx(np.array([[0, 7.5], [2, INF]]))
    assert ranges.row_upper == pytest.approx(np.array([[2, INF], [6, 18], [12, 24]]))
    assert ranges.row_lower == pytest.approx(np.array([[-INF, 2], [-INF, 12], [-INF, 18]]))
    assert ranges.lower == pytest.approx(np.array([[-INF, 2], [-INF, 6]]))


def ranging_by_highs(lp, result):
    highs = load_highs(lp)
    basis = highspy.HighsBasis()
    basis.col_status = [highspy.HighsBasisStatus(int(status)) for status in result.basis.columns]
    basis.row_status = [highspy.HighsBasisStatus(int(status)) for status in result.basis.rows]
    highs.setBasis(basis)
    highs.run()
    assert highs.getInfo().simplex_iteration_count == 0
    return highs.getRanging()[1]


@pytest.mark.parametrize("name", ["bnl1", "nesm"])
def test_x_stays_optimal_to_the_end_of_a_cost_range_that_rounding_makes_doubtful(name):
    lp = model(name)
    result = vertex(lp)
    ours = dikin.ranging(lp, result).c
    theirs = ranging_by_highs(lp, result)
    theirs = np.array([theirs.col_cost_dn.value_, theirs.col_cost_up.value_]).T[: len(lp.c)]
    with np.errstate(invalid="ignore"):
        apart = np.nan_to_num(np.abs(ours - theirs), nan=0.0)
    for j in np.argsort(-apart.max(axis=1))[:4]:
        c = lp.c.copy()
        c[j] = ours[j, apart[j].argmax()].clip(c[j] - 10, c[j] + 10)
        assert by_highs(lp.replace(c=c)) == pytest.approx(c @ result.x + lp.offset, rel=1e-10)


@pytest.mark.parametrize("name", [*range(6), *NETLIB])
def test_ranges_of_costs_and_active_bounds_equal_those_of_highs_from_the_same_basis(name):
    lp = model(name)
    result = vertex(lp)
    ours = dikin.ranging(lp, result)
    theirs = ranging_by_highs(lp, result)

    def pairs(kind):
        return np.array([getattr(theirs, f"{kind}_{side}").value_ for side in ("dn", "up")]).T

    assert ours.c == pytest.approx(pairs("col_cost")[: len(lp.c)], rel=1e-6, abs=1e-7)
    sides = (
        ("col_bound", result.basis.columns, ours.lower, ours.upper),
        ("row_bound", result.basis.rows, ours.row_lower, ours.row_upper),
    )
    for kind, statuses, *ranges in sides:
        for status, found in zip((0, 2), ranges, strict=True):
            assert found[statuses == status] == pytest.approx(
                pairs(kind)[statuses == status], rel=1e-6, abs=1e-7
            )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("field", ["c", "lower", "upper", "row_lower", "row_upper"])
def test_the_rate_holds_just_inside_a_range_and_fails_just_outside(seed, field):
    lp = generic(seed)
    result = vertex(lp)
    rows = field.startswith("row")
    pair = ("row_lower", "row_upper") if rows else ("lower", "upper")
    statuses, multipliers = (
        (result.basis.rows, result.y) if rows else (result.basis.columns, result.reduced_costs)
    )
    ends = [
        (k, side, end)
        for (k, side), end in np.ndenumerate(getattr(dikin.ranging(lp, result), field))
        if abs(end) < INF
    ]
    assert ends
    for k, side, end in ends:
        equal = field != "c" and getattr(lp, pair[0])[k] == getattr(lp, pair[1])[k]
        rate = (
            result.x[k]
            if field == "c"
            else multipliers[k] * (equal or statuses[k] == 2 * pair.index(field))
        )
        for outside in (False, True):
            value = end + (1e-3 if outside == side else -1e-3)
            changes = {
                name: np.where(np.arange(len(statuses)) == k, value, getattr(lp, name))
                for name in (pair if equal else [field])
            }
            predicted = result.objective + (rate and rate * (value - getattr(lp, field)[k]))
            assert (
                by_highs(lp.replace(**changes)) != pytest.approx(predicted, rel=1e-11, abs=1e-9)
            ) == outside


@pytest.mark.parametrize("shape", [(0, 2), (2, 0), (0, 0)])
def test_a_program_may_have_no_rows_or_no_columns(shape):
    lp = dikin.LinearProgram(np.ones(shape[1]), np.zeros(shape), row_upper=1, upper=3)
    ranges = dikin.ranging(lp, vertex(lp))
    assert (ranges.c.tolist(), ranges.row_upper.tolist()) == (
        [[0, INF]] * shape[1],
        [[0, INF]] * shape[0],
    )
    assert dikin.parametric(lp, c=-lp.c).objective(2) == -3 * shape[1]
    assert dikin.parametric(lp, rhs=np.ones(shape[0])).breakpoints[0] == (-1 if shape[0] else -INF)


def test_ranging_refuses_a_result_that_is_not_an_optimal_basis_of_the_program():
    result = vertex(PLANT)
    for lp, given, cause in [
        (PLANT, dikin.solve(PLANT), "needs a basis; solve with crossover=True"),
        (PLANT, vertex(programs.infeasible(0)), "status is infeasible"),
        (generic(0), result, "for a model of shape"),
        (PLANT.replace(c=[30, 5]), result, "not optimal for lp"),
        (PLANT.replace(A=[[1, 0], [0, 2], [0, 2]]), result, "not a basis of lp"),
    ]:
        with pytest.raises(ValueError, match=cause):
            dikin.ranging(lp, given)


def test_a_textbook_program_has_its_known_pieces():
    sides = dikin.parametric(PLANT, rhs=[0, 0, 1])
    costs = dikin.parametric(PLANT, c=[1, 0], interval=(1, 10))
    assert sides.breakpoints == pytest.approx([-18, -6, 6, INF])
    assert sides.slopes == pytest.approx([2.5, 1, 0])
    assert (sides.below, sides.above, sides.objective(-19)) == ("infeasible", None, -INF)
    assert (costs.breakpoints.tolist(), costs.slopes.tolist()) == ([1, 4.5, 10], [2, 4])
    assert costs.x(5) == pytest.approx([4, 3])
    with pytest.raises(ValueError, match="outside the interval"):
        costs.objective(0)
    with pytest.raises(ValueError, match="is infeasible at"):
        sides.x(-19)


def moved(lp, kind, shift):
    if kind == "c":
        return lp.replace(c=lp.c + shift)
    return lp.replace(row_lower=lp.row_lower + shift, row_upper=lp.row_upper + shift)


@pytest.mark.parametrize("kind", ["c", "rhs"])
@pytest.mark.parametrize("name", [*range(12), "afiro", "adlittle", "blend", "sc50a"])
def test_the_pieces_agree_with_solving_again(name, kind):
    lp = programs.planted(name, maximize=name % 2 == 1)[0] if isinstance(name, int) else model(name)
    random = np.random.default_rng(0)
    size = lp.A.shape[kind == "c"]
    direction = random.integers(-3, 4, size) * (random.random(size) < 0.2)
    path = dikin.parametric(lp, **{kind: direction})
    assert np.all(np.diff(path.slopes) * (1 if (kind == "c") == lp.maximize else -1) > 0)
    knots = np.append(path.breakpoints[np.isfinite(path.breakpoints)], 0)
    for theta in (*knots, *(knots[1:] + knots[:-1]) / 2, knots.min() - 1, knots.max() + 1):
        changed = moved(lp, kind, theta * direction)
        assert path.objective(theta) == pytest.approx(by_highs(changed), rel=1e-7, abs=1e-7)
        if abs(path.objective(theta)) < INF:
            x = path.x(theta)
            assert np.clip(x, lp.lower, lp.upper) == pytest.approx(x, abs=1e-9)
            programs.assert_feasible(changed, np.clip(x, lp.lower, lp.upper))
            assert changed.c @ x + lp.offset == pytest.approx(path.objective(theta), abs=1e-7)


@pytest.mark.parametrize("name", ["agg3", "boeing2", "scsd1"])
def test_bases_with_tiny_pivots_do_not_end_the_trace(name):
    lp = model(name)
    sides = np.where(np.isfinite(lp.row_upper), lp.row_upper, lp.row_lower)
    direction = sides * np.random.default_rng(0).uniform(-1, 1, sum(lp.A.shape))[len(lp.c) :]
    path = dikin.parametric(lp, rhs=direction)
    assert np.all(np.diff(path.slopes) > 0)
    for theta in np.outer([0.99, 1.01], path.breakpoints[[0, -1]].clip(-10, 10)).ravel():
        assert path.objective(theta) == pytest.approx(
            by_highs(moved(lp, "rhs", theta * direction)), rel=1e-7
        )


def test_x_may_bend_where_the_objective_does_not():
    path = dikin.parametric(
        dikin.LinearProgram([0, 0], [[1, -1]], row_lower=0, row_upper=0), rhs=[1]
    )
    assert (path.breakpoints.tolist(), path.slopes.tolist()) == ([-INF, INF], [0])
    assert [path.x(theta).tolist() for theta in (-2, 3)] == [[0, 2], [3, 0]]


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({}, TypeError, "exactly one of c and rhs"),
        ({"c": [1, 0], "rhs": [0, 0, 1]}, TypeError, "exactly one of c and rhs"),
        ({"c": [1, 0, 0]}, ValueError, "c must"),
        ({"rhs": [0, np.nan, 0]}, ValueError, r"rhs\[1\]"),
        ({"c": [1, 0], "interval": (2, 1)}, ValueError, "interval must"),
        (
            {"rhs": [0, 0, 1], "interval": (-30, -20)},
            ValueError,
            "θ = -20.0, where the status is infeasible",
        ),
    ],
)
def test_parametric_names_what_is_wrong(arguments, error, cause):
    with pytest.raises(error, match=cause):
        dikin.parametric(PLANT, **arguments)


def test_the_command_prints_the_ranges(tmp_path, capsys):
    path = tmp_path / "plant.mps"
    dikin.write(PLANT.replace(column_names=["doors", "windows"]), path)
    assert main(["solve", str(path), "--ranging", "--quiet"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"doors basic 2 0 3 0 7.5", "R0 basic 2 0 4 2 inf", "R2 upper 18 1 18 12 24"} <= set(
        lines
    )
    assert main(["solve", str(path), "--ranging", "--json", "--method", "simplex"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["objective"], printed["ranging"]["columns"]["c"][1]) == (
        pytest.approx(36),
        [pytest.approx(2), None],
    )


def test_the_command_starts_from_a_saved_basis(tmp_path, capsys):
    path = tmp_path / "model.mps"
    dikin.write(generic(0), path)
    saved = str(tmp_path / "out.csv")
    assert main(["solve", str(path), "--crossover", "--quiet", "--solution", saved]) == 0
    iterations = []
    for flags in ([], ["--warm-start", saved]):
        capsys.readouterr()
        assert main(["solve", str(path), "--json", "--method", "dual-simplex", *flags]) == 0
        iterations.append(json.loads(capsys.readouterr().out)["iterations"])
    assert iterations[0] > iterations[1] == 0


def test_ranges_along_a_chain_of_stocks_are_those_of_the_cumulative_sums():
    """xᵢ − xᵢ₊₁ = bᵢ, so a change in one b moves every x on one side of the nonbasic one."""
    n = 300
    random = np.random.default_rng(0)
    b = random.uniform(-1, 1, n)
    A = np.eye(n, n + 1) - np.eye(n, n + 1, k=1)
    lp = dikin.LinearProgram(random.uniform(0.5, 2, n + 1), A, row_lower=b, row_upper=b)
    result = vertex(lp)
    ranges = dikin.ranging(lp, result)
    x = result.x
    least = x.argmin()
    expected = [
        (b[i] - x[: i + 1].min(), INF) if i < least else (-INF, b[i] + x[i + 1 :].min())
        for i in range(n)
    ]
    assert ranges.row_lower == pytest.approx(np.array(expected))
    assert ranges.c[:, 0] == pytest.approx(lp.c - lp.c.sum())
