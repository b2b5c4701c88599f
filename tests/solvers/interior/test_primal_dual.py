import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin import LinearProgram
from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.system import Accuracy
from dikin.solvers import PrimalDual
from dikin.solvers.core.context import Context, LinearAlgebra
from dikin.solvers.interior.common.newton import Newton
from dikin.structure.reformulation.standardize import Standardized
from tests import public_sets
from tests.kernels.matrices import METHODS
from tests.programs import (
    assert_infeasible,
    assert_optimal,
    assert_unbounded,
    infeasible,
    planted,
    rescaled,
    unbounded,
)
from tools.facility_location import facility_location
from tools.generate import staircase

INF = np.inf
with_and_without_presolve = pytest.mark.parametrize("presolve", [True, False])


@with_and_without_presolve
@pytest.mark.parametrize("orders", [0, 6])
def test_random_programs_get_their_planted_outcome(presolve, orders):
    for seed in range(80):
        m, n = np.random.default_rng(seed).integers(1, 40, 2)
        lp, optimum = planted(seed, m, n, maximize=seed % 2 == 0)
        lp, empty, endless = (
            rescaled(one, seed, orders)
            for one in (lp, infeasible(seed, m, n), unbounded(seed, m, n))
        )
        assert_optimal(lp, dikin.solve(lp, presolve=presolve), optimum)
        assert_infeasible(empty, dikin.solve(empty, presolve=presolve))
        assert_unbounded(endless, dikin.solve(endless, presolve=presolve))


@pytest.mark.parametrize("linear_solver", METHODS, ids=str)
def test_every_backend_solves_programs(linear_solver):
    for seed in range(5):
        lp, optimum = planted(seed, 40, 60, density=0.1)
        assert_optimal(lp, dikin.solve(lp, linear_solver=linear_solver), optimum)
        lp = infeasible(seed)
        assert_infeasible(lp, dikin.solve(lp, linear_solver=linear_solver))


def test_a_large_generated_program_is_solved():
    lp, optimum = staircase(50_000)
    assert_optimal(lp, dikin.solve(lp), optimum)


EQUAL = {"row_lower": [2, 2, 4], "row_upper": [2, 2, 4]}
ORDINARY = {
    "no rows": (
        LinearProgram([1, -1, 0], np.zeros((0, 3)), lower=[2, -INF, -INF], upper=[INF, 3, INF]),
        -1,
    ),
    "no columns": (LinearProgram([], np.zeros((2, 0)), row_lower=[0, -1], offset=7), 7),
    "nothing": (LinearProgram([], np.zeros((0, 0))), 0),
    "all fixed": (
        LinearProgram([1, 2], [[1, 1]], row_lower=3, row_upper=3, lower=[1, 2], upper=[1, 2]),
        5,
    ),
    "dependent rows": (LinearProgram([1, 2, 3], [[1, 1, 1], [1, 1, 1], [2, 2, 2]], **EQUAL), 2),
    "duplicate entries": (
        LinearProgram([1], sp.coo_array(([1, 3], ([0, 0], [0, 0]))), row_lower=8),
        2,
    ),
    "all free": (
        LinearProgram([1, 1], [[1, 1], [1, -1]], row_lower=[2, 0], row_upper=[2, 0], lower=-INF),
        2,
    ),
    "free rows only": (LinearProgram([1], [[1]]), 0),
    "no objective": (LinearProgram([0, 0], [[1, 1]], row_lower=1), 0),
    "far bounds": (
        LinearProgram([1, 2], [[1, 3], [3, -1]], row_lower=[0.7, -9], lower=-1e12, upper=1e12),
        -0.41,
    ),
    "large solution": (LinearProgram([-1, -1], [[1, 2], [3, 1]], row_upper=[4e12, 7e12]), -3e12),
    "tiny solution": (
        LinearProgram([-1e12, -1e12], [[1, 2], [3, 1]], row_upper=[4e-12, 7e-12]),
        -3,
    ),
    "growing chain": (
        LinearProgram(np.eye(9)[-1], np.eye(9) - 10 * np.eye(9, k=-1), row_lower=np.eye(9)[0]),
        1e8,
    ),
}


@with_and_without_presolve
@pytest.mark.parametrize("name", ORDINARY)
def test_odd_programs_are_ordinary(name, presolve):
    lp, optimum = ORDINARY[name]
    assert_optimal(lp, dikin.solve(lp, presolve=presolve), optimum)


@with_and_without_presolve
@pytest.mark.parametrize(
    "lp",
    [
        LinearProgram([], np.zeros((1, 0)), row_lower=1),
        LinearProgram([1], [[1]], row_lower=2, upper=1, lower=1),
        LinearProgram([0, 0], [[1, -1], [1, -1]], row_lower=[0, 1], row_upper=[0, 1]),
        LinearProgram([-1, -1], [[1, -1], [-1, 1]], row_lower=1),  # its dual is infeasible too
        LinearProgram([0, 0, -1], [[1, 1, 0], [1, 1, 0]], row_lower=[2, -INF], row_upper=[INF, 1]),
    ],
)
def test_odd_infeasible_programs_get_a_ray(lp, presolve):
    assert_infeasible(lp, dikin.solve(lp, presolve=presolve))


@with_and_without_presolve
@pytest.mark.parametrize(
    "lp",
    [
        LinearProgram([1], np.zeros((0, 1)), maximize=True),
        LinearProgram([1, 1], [[1, 0]], row_lower=1, lower=[0, -INF]),
        LinearProgram([1, 0], [[1, 1]], row_lower=1, row_upper=1, lower=-INF),
    ],
)
def test_odd_unbounded_programs_get_a_ray_and_a_feasible_point(lp, presolve):
    assert_unbounded(lp, dikin.solve(lp, presolve=presolve))


@pytest.mark.parametrize("maximize", [False, True])
def test_y_is_the_rate_of_change_with_the_active_bound(maximize):
    sign = 1 if maximize else -1
    lp = LinearProgram(
        [3 * sign, 2 * sign],
        [[1, 1], [-2, -1]],
        row_lower=[-INF, -6],
        row_upper=[4, INF],
        maximize=maximize,
    )
    result = dikin.solve(lp)
    moved = [lp.replace(row_upper=[4.1, INF]), lp.replace(row_lower=[-INF, -5.9])]
    assert result.y == pytest.approx(
        [(dikin.solve(other).objective - result.objective) / 0.1 for other in moved], abs=1e-5
    )


def test_correctors_save_iterations():
    programs = [planted(seed, 150, 250, density=0.03)[0] for seed in range(8)]
    plain, corrected = (
        sum(dikin.solve(lp, method=PrimalDual(k)).iterations for lp in programs) for k in (0, 4)
    )
    assert corrected < plain


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "presolve"),
    [("netlib", True), ("netlib", False), ("kennington", True), ("infeasible", True)],
)
def test_the_public_sets_are_solved(name, presolve):
    for path, optimum in public_sets.optima(name).items():
        lp = dikin.read(path)
        result = dikin.solve(lp, presolve=presolve)
        try:
            if optimum == "infeasible":
                assert_infeasible(lp, result)
            else:
                assert_optimal(lp, result, float(optimum))
        except AssertionError as error:
            error.add_note(path.name)
            raise


def test_a_start_that_is_too_shallow_is_made_deeper_once():
    """HiGHS's HiPO takes 23 iterations on this model."""
    result = dikin.solve(facility_location(50, 400))
    assert result.status == "optimal"
    assert result.iterations <= 1.3 * 23
    mu = np.array([record.details["mu"] for record in result.history])
    assert np.count_nonzero(mu[1:] > 10 * mu[:-1]) == 1


@pytest.mark.parametrize(
    ("row_error", "longest", "stiffens"),
    [(5e-10, 100.0, False), (5e-10, 1.0, True), (5e-8, 1e3, True), (1e-11, 1.0, False)],
)
def test_an_error_within_tol_is_not_traded_for_a_larger_dual_residual(row_error, longest, stiffens):
    """The first stiffening leaves a dual residual of 1e-10 times the longest dx."""
    form = Standardized(planted(0, 5, 9)[0]._model, 1).form
    newton = Newton(form, Context(form, LinearAlgebra(Auto()), 1e-8))
    newton.linearize()
    direction = newton.predictor()._replace(x=np.full(form.columns.size, longest))
    newton.accuracy = Accuracy(2e-11, 2e-11)
    newton.system.row_error = row_error
    assert newton.stiffen_if_spoilt(direction) == stiffens


@pytest.mark.parametrize(("correctors", "aims"), [(3, [0.5]), (4, [0.5, 0.15])])
def test_only_a_dear_factor_gets_a_shorter_aim_after_a_failed_corrector(
    correctors, aims, monkeypatch
):
    tried = []

    def without_gain(newton, direction, mu, increase):
        tried.append(increase)
        return direction

    monkeypatch.setattr(Newton, "recentered", without_gain)
    lp, optimum = planted(0, 30, 50)
    assert_optimal(lp, dikin.solve(lp, method=PrimalDual(correctors)), optimum)
    assert tried
    assert tried == aims * (len(tried) // len(aims))
