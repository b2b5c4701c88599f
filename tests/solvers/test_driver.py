import gc
import io
import time
from dataclasses import dataclass

import numpy as np
import pytest

import dikin
from dikin.kernels.runtime.deadline import checkpoint
from dikin.solvers.core.point import OwnPoint, Point
from dikin.solvers.driver import Driver
from tests.programs import assert_optimal, infeasible, planted, unbounded

LP, OPTIMUM = planted(3, 40, 60, maximize=True)


def test_the_callback_sees_each_iteration_and_history_keeps_them():
    seen = []
    result = dikin.solve(LP, callback=seen.append)
    assert [iteration.number for iteration in seen] == list(range(1, result.iterations + 1))
    assert [(r.objective, r.residuals) for r in result.history] == [
        (i.objective, i.residuals) for i in seen
    ]
    assert seen[-1].objective == pytest.approx(OPTIMUM, rel=1e-6)
    np.testing.assert_allclose(seen[-1].x, result.x, atol=1e-6)
    assert not hasattr(result.history[0], "x")
    assert 0 < sum(result.timings.values()) - result.timings["total"] <= result.timings["total"]


@pytest.mark.parametrize(
    ("options", "status", "iterations"),
    [
        ({"max_iter": 3}, "iteration_limit", 3),
        ({"max_iter": 0}, "iteration_limit", 0),
        ({"time_limit": 0}, "time_limit", 0),
        ({"callback": lambda iteration: iteration.number == 2}, "interrupted", 2),
    ],
)
def test_a_limit_gives_the_best_iterate_with_its_true_residuals(options, status, iterations):
    result = dikin.solve(LP, **options)
    assert (result.status, result.iterations, result.ray) == (status, iterations, None)
    assert result.objective == pytest.approx(LP.c @ result.x + LP.offset)
    assert max(result.residuals) > 1e-8


def test_the_time_limit_does_not_cut_a_callback_short():
    finished = []

    def callback(iteration):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(time, "perf_counter", lambda: 1e18)
            checkpoint()
        finished.append(iteration.number)

    assert len(dikin.solve(LP, time_limit=1e6, callback=callback).history) == len(finished) > 0


def test_ctrl_c_carries_the_best_iterate():
    def interrupt(iteration):
        if iteration.number == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        dikin.solve(LP, callback=interrupt)
    assert (caught.value.result.status, caught.value.result.iterations) == ("interrupted", 4)
    assert np.array_equal(caught.value.result.x, dikin.solve(LP, max_iter=4).x)


@pytest.mark.parametrize("tol", [1e-3, 1e-8, 1e-11])
def test_tol_bounds_the_residuals(tol):
    result = dikin.solve(LP, tol=tol)
    assert max(result.residuals) <= tol
    assert_optimal(LP, result, OPTIMUM, 10 * tol)


@dataclass
class Liar:
    """Reports products that make any point look optimal."""

    value: float

    def iterates(self, problem, context):
        while True:
            x = np.full(problem.columns.size, self.value)
            y = np.zeros(problem.rows.size)
            yield OwnPoint(x, y, Ax=problem.b, Aty=problem.c)


@pytest.mark.parametrize("value", [0.0, 1e30, np.nan])
def test_nothing_is_claimed_on_a_methods_word(value):
    assert dikin.solve(LP, method=Liar(value)).status == "numerical_error"


class Diverging:
    def iterates(self, problem, context):
        size = 10.0
        while True:
            yield Point(np.full(problem.columns.size, size), np.zeros(problem.rows.size))
            size = size**40


def test_an_overflow_in_a_method_is_a_numerical_error():
    assert dikin.solve(LP, method=Diverging()).status == "numerical_error"


def test_an_unreachable_tol_is_a_numerical_error_near_the_optimum():
    result = dikin.solve(LP, tol=1e-30)
    assert (result.status, result.objective) == ("numerical_error", pytest.approx(OPTIMUM))


def test_messages_name_the_rows_and_bounds_at_fault():
    names = {"row_names": ["demand", "idle"], "column_names": ["coal", "gas"]}
    lp = dikin.LinearProgram([1, 1], [[1, 1], [1, -1]], row_lower=[9, -50], upper=[3, 4], **names)
    message = dikin.solve(lp).message
    assert all(
        part in message for part in ("row demand >= 9", "column coal <= 3", "column gas <= 4")
    )
    assert "idle" not in message
    crossed = dikin.solve(lp.replace(lower=[0, 5]))
    assert (crossed.status, crossed.ray, "column gas" in crossed.message) == (
        "infeasible",
        None,
        True,
    )
    assert "column coal rises" in dikin.solve(lp.replace(upper=[np.inf, 4], maximize=True)).message


def test_nothing_is_printed_unless_asked(capfd):
    settings = np.geterr()
    log = io.StringIO()
    result = dikin.solve(LP, verbose=log)
    assert capfd.readouterr() == ("", "")
    assert (
        sum(line.split()[0].isdigit() for line in log.getvalue().splitlines()) == result.iterations
    )
    dikin.solve(LP, verbose=True)
    assert "optimal" in capfd.readouterr().out
    assert np.geterr() == settings


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"tolerance": 1}, TypeError, "unknown option 'tolerance'.*method, linear_solver, tol"),
        ({"method": "newton"}, ValueError, "'newton'.*primal-dual"),
        ({"method": dikin.solvers.PrimalDual}, TypeError, "method must be"),
        ({"linear_solver": "lu"}, ValueError, "'lu'.*cholesky"),
        ({"tol": 0}, ValueError, "tol"),
        ({"tol": np.nan}, ValueError, "tol"),
        ({"max_iter": 2.5}, TypeError, "max_iter"),
        ({"time_limit": -1}, ValueError, "time_limit"),
        ({"threads": 0}, ValueError, "threads"),
        ({"presolve": "no"}, TypeError, "presolve"),
        ({"callback": 3}, TypeError, "callback"),
        ({"verbose": "yes"}, TypeError, "verbose"),
    ],
)
def test_a_bad_option_is_named(options, error, text):
    with pytest.raises(error, match=text):
        dikin.solve(LP, **options)


def test_a_path_is_not_a_program():
    with pytest.raises(TypeError, match=r"dikin\.read"):
        dikin.solve("model.mps")


def test_a_division_by_zero_in_a_method_is_not_taken_for_lack_of_progress():
    class Faulty:
        def iterates(self, problem, context):
            yield Point(np.zeros(len(problem.c)), np.zeros(len(problem.b)))
            yield 1 / 0

    with pytest.raises(ZeroDivisionError):
        dikin.solve(LP, method=Faulty())


@pytest.mark.parametrize("method", ["primal-dual", "dual-simplex"])
def test_the_callback_runs_under_the_users_own_numpy_settings(method):
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        dikin.solve(LP, method=method, callback=lambda iteration: np.ones(1) / 0)


@pytest.mark.parametrize("lp", [LP, infeasible(1), unbounded(1)])
@pytest.mark.parametrize("options", [{}, {"method": "auto"}, {"crossover": True}, {"max_iter": 1}])
def test_a_solve_frees_its_memory_without_the_garbage_collector(lp, options):
    def drivers():
        return sum(type(alive) is Driver for alive in gc.get_objects())

    dikin.solve(lp, **options)  # loading kernels leaves cycles of numba's own
    gc.collect()
    gc.disable()
    try:
        before = drivers()
        dikin.solve(lp, **options)
        assert drivers() == before
    finally:
        gc.enable()
