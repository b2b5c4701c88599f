import subprocess
import sys

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.solvers import DualSimplex, Simplex
from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.phases import optimize
from dikin.solvers.simplex.tableau import Tableau
from dikin.structure.models.basis import BASIC, LOWER, UPPER, Basis
from tests import programs, public_sets
from tests.programs import assert_infeasible, assert_optimal, assert_unbounded, planted
from tools.generate import staircase

BOTH = ["simplex", "dual-simplex"]
WAYS = [
    *(
        {"method": method}
        for method in (DualSimplex(), Simplex(), Simplex("devex"), Simplex("partial"))
    ),
    {"crossover": True},
]


def assert_optimal_basis(lp, result):
    """The basis alone, solved densely, gives the result's x and y."""
    m = lp.A.shape[0]
    status = np.append(result.basis.columns, result.basis.rows)
    full = np.hstack([lp.A.toarray(), -np.eye(m)])
    basic = status == BASIC
    assert basic.sum() == m == np.linalg.matrix_rank(full[:, basic])
    lower = np.append(lp.lower, lp.row_lower)
    upper = np.append(lp.upper, lp.row_upper)
    x = np.where(status == LOWER, lower, np.where(status == UPPER, upper, 0.0))
    x[basic] = np.linalg.solve(full[:, basic], -full @ x)
    y = np.linalg.solve(full[:, basic].T, np.append(lp.c, np.zeros(m))[basic])
    assert np.allclose(x[: len(lp.c)], result.x, atol=1e-8)
    assert np.allclose(y, result.y, atol=1e-8)
    d = (-1 if lp.maximize else 1) * np.append(result.reduced_costs, y)
    assert np.all(status[d > 1e-8] == LOWER)
    assert np.all(status[d < -1e-8] == UPPER)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("way", WAYS, ids=str)
def test_planted_optima_are_found_with_their_bases(way, presolve):
    for seed in range(25):
        lp, optimum = planted(seed, maximize=seed % 2 == 1)
        result = dikin.solve(lp, presolve=presolve, **way)
        assert_optimal(lp, result, optimum)
        assert_optimal_basis(lp, result)


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_the_units_do_not_matter(way):
    for seed in range(10):
        lp, optimum = planted(seed, 60, 90, 0.1)
        lp = programs.rescaled(lp, seed, 6)
        assert_optimal(lp, dikin.solve(lp, **way), optimum)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("way", WAYS, ids=str)
def test_models_without_an_optimum_get_rays(way, presolve):
    for seed in range(15):
        for make, check in (
            (programs.infeasible, assert_infeasible),
            (programs.unbounded, assert_unbounded),
        ):
            check(make(seed), dikin.solve(make(seed), presolve=presolve, **way))


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("way", WAYS, ids=str)
def test_models_without_rows_or_entries(way, presolve):
    for rows in (0, 2):
        lp = dikin.LinearProgram(
            [1, -1, 0], np.zeros((rows, 3)), lower=[2, 0, -np.inf], upper=[3, 4, np.inf]
        )
        result = dikin.solve(lp, presolve=presolve, **way)
        assert_optimal(lp, result, -2)
        assert list(result.basis.columns) == [0, 2, 3]
        assert_unbounded(
            lp.replace(upper=np.inf),
            dikin.solve(lp.replace(upper=np.inf), presolve=presolve, **way),
        )


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_far_bounds_are_avoided_and_still_hold(way):
    for seed in range(20):
        lp, optimum = planted(seed)
        lp = lp.replace(lower=lp.lower.clip(-2e6, None), upper=lp.upper.clip(None, 2e6))
        result = dikin.solve(lp, presolve=False, **way)
        assert_optimal(lp, result, optimum)
        assert "crossover" in way or np.abs(result.x).max() < 1e5
    unbounded_without = dikin.LinearProgram(
        [-1, 1], [[1, 1]], row_lower=1, lower=[0, 1], upper=[1e9, 2]
    )
    assert_optimal(
        unbounded_without, dikin.solve(unbounded_without, presolve=False, **way), 1 - 1e9
    )
    chain = np.eye(3, 4) - 2000 * np.eye(3, 4, 1)
    beyond_without = dikin.LinearProgram(
        [-1, 0, 0, 0], chain, row_upper=0, upper=[1e9, np.inf, np.inf, 1]
    )
    assert_optimal(beyond_without, dikin.solve(beyond_without, presolve=False, **way), -1e9)


CYCLING = {
    "Beale": (
        [-0.75, 150, -0.02, 6],
        [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]],
        [0, 0, 1],
        -0.05,
    ),
    "Kuhn": (
        [-2, -3, 1, 12],
        [[-2, -9, 1, 9], [1 / 3, 1, -1 / 3, -2], [2, 3, -1, -12]],
        [0, 0, 2],
        -2,
    ),
    "Chvátal": (
        [-10, 57, 9, 24],
        [[0.5, -5.5, -2.5, 9], [0.5, -1.5, -0.5, 1], [1, 0, 0, 0]],
        [0, 0, 1],
        -1,
    ),
}


@pytest.mark.parametrize("name", CYCLING)
@pytest.mark.parametrize("way", WAYS[:4], ids=str)
def test_the_cycling_examples_and_their_duals_are_solved(way, name):
    c, A, b, optimum = CYCLING[name]
    primal = dikin.LinearProgram(c, A, row_upper=b)
    dual = dikin.LinearProgram(b, -np.transpose(A), row_upper=c)
    assert_optimal(primal, dikin.solve(primal, presolve=False, **way), optimum)
    assert_optimal(dual, dikin.solve(dual, presolve=False, **way), -optimum)


@pytest.mark.parametrize("n", [5, 12, 20])
@pytest.mark.parametrize("method", BOTH)
def test_klee_minty_cubes_take_few_pivots(method, n):
    k = np.arange(n)
    A = np.tril(2.0 ** (k[:, None] - k + 1), -1) + np.eye(n)
    lp = dikin.LinearProgram(2.0 ** k[::-1], A, row_upper=5.0 ** (k + 1), maximize=True)
    result = dikin.solve(lp, method=method, presolve=False)
    assert_optimal(lp, result, 5.0**n)
    assert result.iterations <= 4 * n


@pytest.fixture(scope="module")
def stairs():
    return staircase(6000).lp


@pytest.mark.parametrize("method", BOTH)
def test_a_warm_start_needs_no_pivot_on_the_same_model_and_few_on_a_near_one(method, stairs):
    first = dikin.solve(stairs, method=method)
    assert dikin.solve(stairs, method=method, warm_start=first).iterations == 0
    near = stairs.replace(c=stairs.c * np.random.default_rng(0).uniform(0.99, 1.01, len(stairs.c)))
    warm = dikin.solve(near, method=method, warm_start=first.basis)
    cold = dikin.solve(near, method=method)
    assert_optimal(near, warm, cold.objective)
    assert warm.iterations < cold.iterations / 2


@pytest.mark.parametrize("method", BOTH)
def test_any_statuses_will_do_for_a_start(method):
    for seed in range(20):
        (lp, optimum) = planted(seed)
        random = np.random.default_rng(seed)
        start = Basis(random.integers(4, size=30), random.integers(4, size=20))
        assert_optimal(lp, dikin.solve(lp, method=method, warm_start=start), optimum)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("method", BOTH)
def test_max_iter_counts_pivots_and_the_basis_resumes(method, presolve, stairs):
    whole = dikin.solve(stairs, method=method, presolve=presolve)
    assert whole.history[-1].number == whole.iterations > len(whole.history)
    assert (
        dikin.solve(stairs, method=method, presolve=presolve, max_iter=whole.iterations).status
        == "optimal"
    )
    part = dikin.solve(stairs, method=method, presolve=presolve, max_iter=37)
    assert (part.status, part.iterations) == ("iteration_limit", 37)
    assert_optimal(stairs, dikin.solve(stairs, method=method, warm_start=part), whole.objective)


@pytest.mark.parametrize("method", BOTH)
def test_callbacks_time_limits_and_ctrl_c_end_a_solve(method, stairs):
    seen = []
    result = dikin.solve(stairs, method=method, callback=lambda batch: seen.append(batch) or True)
    assert (result.status, result.iterations) == ("interrupted", seen[0].number)
    assert seen[0].x.shape == stairs.c.shape
    assert dikin.solve(stairs, method=method, time_limit=0).status == "time_limit"

    def press(batch):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        dikin.solve(stairs, method=method, callback=press)
    assert np.array_equal(caught.value.result.basis.columns, result.basis.columns)


@pytest.mark.parametrize("method", ["primal-dual", "projective", "dual-affine"])
def test_crossover_leaves_the_middle_of_a_face_for_a_vertex(method):
    n = 8  # every assignment is optimal
    A = sp.vstack([sp.kron(sp.eye(n), np.ones((1, n))), sp.kron(np.ones((1, n)), sp.eye(n))])
    lp = dikin.LinearProgram(np.ones(n * n), A, row_lower=1, row_upper=1)
    inside = dikin.solve(lp, method=method)
    vertex = dikin.solve(lp, method=method, crossover=True)
    assert inside.basis is None
    assert inside.x.max() < 0.9
    assert sorted(vertex.x.round(12)) == [0] * (n * n - n) + [1] * n
    assert_optimal_basis(lp, vertex)
    stopped = dikin.solve(lp, method=method, crossover=True, max_iter=inside.iterations + 1)
    assert (stopped.status, stopped.objective) == ("iteration_limit", pytest.approx(n))


def test_a_tableau_solves_in_the_models_units_and_follows_its_changes():
    lp = programs.rescaled(planted(3)[0], 3, 3)
    tableau = Tableau(lp._model)
    random = np.random.default_rng(0)
    assert optimize(tableau) is Outcome.OPTIMAL
    B = np.hstack([lp.A.toarray(), -np.eye(20)])[:, tableau.basic]
    v = random.standard_normal(20)
    assert np.allclose(B @ tableau.ftran(v), v)
    assert np.allclose(B.T @ tableau.btran(v), v)
    boxed = lp.replace(c=-lp.c, lower=lp.lower.clip(-500, None), upper=lp.upper.clip(None, 500))
    tableau.restate(boxed._model)
    assert optimize(tableau) is Outcome.OPTIMAL
    assert boxed.c @ tableau.solution().x[:30] + lp.offset == pytest.approx(
        dikin.solve(boxed).objective
    )


def test_a_tableau_can_start_between_bounds():
    lp, optimum = planted(5)
    tableau = Tableau(lp._model, x=dikin.solve(lp.replace(c=0 * lp.c)).x)
    assert optimize(tableau) is Outcome.OPTIMAL
    assert lp.c @ tableau.solution().x[:30] + lp.offset == pytest.approx(optimum)


def test_what_a_simplex_method_cannot_use_is_refused():
    lp = planted(0)[0]
    vertex = dikin.solve(lp, method="simplex")
    stage = dikin.LinearProgram([1], [[1]])
    program = dikin.TwoStageProgram(stage, stage, [[1]], [1.0], {})
    for model, options, cause in [
        (program, {}, "to_lp"),
        (
            program,
            {"method": "primal-dual", "crossover": True},
            "crossover needs the assembled matrix",
        ),
        (lp, {"linear_solver": "pcg"}, "takes no linear_solver"),
        (lp, {"warm_start": dikin.solve(lp)}, "has none"),
        (planted(0, 21)[0], {"warm_start": vertex}, "20 rows and 30 columns, but this one has 21"),
        (
            lp,
            {"warm_start": Basis(vertex.basis.columns + 4, vertex.basis.rows)},
            r"columns\[0\] is",
        ),
    ]:
        with pytest.raises(ValueError, match=cause):
            dikin.solve(model, **{"method": "simplex", **options})
    with pytest.raises(ValueError, match="unknown pricing"):
        Simplex("fastest")


def test_an_interior_solve_loads_none_of_the_machinery():
    script = """
import sys, dikin
dikin.solve(dikin.LinearProgram([1, 2], [[1, 1]], row_lower=1))
print([name for name in sys.modules if "kernels.basis" in name or name.endswith("tableau")])
"""
    assert (
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout
        == "[]\n"
    )


def highs_pivots_from(path, basis):
    highs = highspy.Highs()
    given = highspy.HighsBasis()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    given.col_status, given.row_status = (
        [*map(highspy.HighsBasisStatus, s.tolist())] for s in (basis.columns, basis.rows)
    )
    assert highs.setBasis(given) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getInfo().simplex_iteration_count


@pytest.mark.parametrize(
    "name", ["afiro", "boeing1", "capri", "degen2", "perold", "scfxm2", "stair", "tuff"]
)
def test_highs_accepts_the_bases_of_netlib_models_as_optimal(name):
    path = public_sets.folder("netlib") / f"{name}.mps.gz"
    lp = dikin.read(path)
    optimum = float(public_sets.optima("netlib")[path])
    for way in WAYS:
        result = dikin.solve(lp, **way)
        assert_optimal(lp, result, optimum)
        assert highs_pivots_from(path, result.basis) == 0
