import copy
import io
import pickle
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.kernels.basis.factor import BasisFactor
from dikin.solvers.core.method import IterativeMethod
from tests import peer, programs
from tests.programs import assert_optimal

INF = np.inf


def workshop(**options):
    """Its optimum is 10.5, at x = 1.5 and y = 3."""
    lp = dikin.LinearProgram(
        [3, 2],
        [[2, 1], [1, 1]],
        row_upper=[6, 8],
        upper=[INF, 3],
        maximize=True,
        row_names=["wood", "labour"],
        column_names=["x", "y"],
    )
    return dikin.Solver(lp, **{"method": "dual-simplex", **options})


def packing(seed=0, m=60, n=90):
    """It stays feasible and bounded under cuts and new columns, and is not degenerate."""
    random = np.random.default_rng(seed)
    A = random.random((m, n)) * (random.random((m, n)) < 0.15)
    return dikin.LinearProgram(-random.uniform(1, 2, n), A, row_upper=1, upper=2)


def assert_right(solver, result):
    assert_optimal(solver.program, result, peer.solve(solver.program).objective)


def described(lp):
    return {name: str(value) for name, value in lp.__getstate__().items()}


def counted(monkeypatch, owner, name):
    calls = []
    function = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(1) or function(*a, **k))
    return calls


def test_entries_are_changed_by_index_by_name_and_all_at_once():
    solver = workshop()
    first = solver.program
    assert solver.solve().objective == pytest.approx(10.5)
    solver.update(c={"x": 5}, row_upper={np.int64(0): 8}, upper=[3.5, 1e30], offset=1)
    assert solver.solve().objective == pytest.approx(5 * 3.5 + 2 + 1)
    solver.update(lower=0.5, maximize=False)
    assert solver.solve().x == pytest.approx([0.5, 0.5])
    assert list(solver.program.upper) == [3.5, INF]
    assert list(first.c) == [3, 2]


def test_lines_are_added_and_deleted_with_their_names():
    solver = workshop()
    solver.add_rows([1, 0], upper=1, names=["paint"])
    solver.add_rows(sp.eye_array(2), lower=[0.5, 0])
    solver.add_columns(4, [1, 1, 0, 0, 0], upper=1)
    assert solver.program.row_names == ("wood", "labour", "paint", "R3", "R4")
    assert solver.solve().objective == pytest.approx(13)
    solver.delete_rows(["paint", 1])
    solver.delete_columns("y")
    solver.update(upper={"C2": 2})
    assert solver.program.column_names == ("x", "C2")
    assert solver.solve().x == pytest.approx([2, 2])
    solver.delete_rows(slice(1, None))
    assert repr(solver) == "<Solver: 1 rows, 2 columns>"


def test_a_model_can_be_built_from_nothing_and_gains_names_late():
    solver = dikin.Solver(dikin.LinearProgram([], np.zeros((0, 0))), method="simplex")
    assert solver.solve().status == "optimal"
    solver.add_columns([-1, -2], np.zeros((0, 2)))
    assert solver.solve().status == "unbounded"
    solver.add_columns(0, np.zeros((0, 1)), names=["C0"])
    solver.add_rows([[1e6, 1e6, 1]], upper=2e6)
    assert solver.solve().objective == pytest.approx(-4)
    assert (solver.program.column_names, solver.program.row_names) == (("C1", "C2", "C0"), None)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        (lambda s: s.update(c={0: 9, 2: 1}), ValueError, "c has the index 2, but there are 2"),
        (lambda s: s.update(c={-1: 1}), ValueError, "index -1"),
        (lambda s: s.update(c={0: 9}, upper={"z": 1}), ValueError, "no column has that name"),
        (lambda s: s.update(c={0.0: 1}), TypeError, "no index and no name"),
        (lambda s: s.update(c={True: 1}), TypeError, "no index and no name"),
        (lambda s: s.update(c={"x": INF}), ValueError, r"c\['x'\] is inf, but must be finite"),
        (lambda s: s.update(c={0: "1"}), TypeError, r"c\[0\] must be a real number"),
        (lambda s: s.update(c=[1, np.nan]), ValueError, r"c\[1\] is nan"),
        (lambda s: s.update(c=[9, 9], lower={1: 1e20}), ValueError, "must be finite or -inf"),
        (lambda s: s.update(row_upper={0: np.nan}), ValueError, r"row_upper\[0\] is nan"),
        (lambda s: s.update(row_lower=[1]), ValueError, r"row_lower must have shape \(2,\)"),
        (lambda s: s.update(c=[9, 9], offset=np.nan), ValueError, "offset is nan"),
        (lambda s: s.update(offset=3, maximize=0), TypeError, "maximize must be True or False"),
        (lambda s: s.add_rows([[1, 2, 3]]), ValueError, "must have 2 columns, but has 3"),
        (lambda s: s.add_rows([[1, INF]]), ValueError, r"A\[0, 1\] is inf"),
        (lambda s: s.add_rows(sp.csr_array([[1, np.nan]])), ValueError, r"A\[0, 1\] is nan"),
        (lambda s: s.add_rows([1, 2], lower=INF), ValueError, r"lower\[0\] is inf"),
        (lambda s: s.add_rows([1, 2], names=["wood"]), ValueError, "the name of row 0"),
        (lambda s: s.add_rows([1, 2], names="glue"), TypeError, "sequence of strings"),
        (lambda s: s.add_columns([1, 2], [1, 2]), ValueError, r"c must have shape \(1,\)"),
        (lambda s: s.add_columns(1, [1]), ValueError, "must have 2 rows, but has 1"),
        (lambda s: s.delete_rows([0, 2]), ValueError, "which has the index 2"),
        (lambda s: s.delete_columns([True]), ValueError, "mask of 1 entries, but needs 2"),
        (lambda s: s.solve(tolerance=1), TypeError, "unknown option 'tolerance'"),
    ],
)
def test_a_refused_change_names_its_cause_and_leaves_the_solver_as_it_was(change, error, words):
    solver = workshop()
    solver.solve()
    before = described(solver.program)
    with pytest.raises(error, match=words):
        change(solver)
    solver.update()
    assert described(solver.program) == before
    result = solver.solve()
    assert (result.objective, result.iterations) == (pytest.approx(10.5), 0)


def test_the_model_and_the_keywords_are_checked_at_once():
    with pytest.raises(TypeError, match="must be a LinearProgram"):
        dikin.Solver("model.mps")
    with pytest.raises(ValueError, match="unknown method"):
        workshop(method="best")
    with pytest.raises(TypeError, match="verbose must be"):
        workshop(verbose="yes")


def test_the_callers_arrays_are_copied():
    solver = workshop()
    row = sp.csr_array([[1.0, 0.0]])
    c = np.array([3.0, 2.0])
    solver.add_rows(row, upper=1)
    solver.update(c=c)
    row.data[:] = c[:] = -7
    assert solver.solve().objective == pytest.approx(9)


@pytest.mark.parametrize("method", ["simplex", "dual-simplex"])
def test_the_change_decides_between_the_primal_and_the_dual_method(method):
    solver = dikin.Solver(packing(), method=method)
    x = solver.solve().x
    assert solver.solve().method == method
    solver.update(c={int(x.argmax()): 0.0})
    result = solver.solve()
    assert (result.method, result.iterations > 0) == ("simplex", True)
    solver.add_rows(np.ones(90), upper=0.99 * result.x.sum())
    result = solver.solve()
    assert (result.method, result.iterations > 0) == ("dual-simplex", True)
    assert_right(solver, result)
    assert result.history[-1].number == result.iterations


def test_the_factors_outlive_new_costs_bounds_rows_and_columns(monkeypatch):
    solver = dikin.Solver(packing(), method="dual-simplex")
    x = solver.solve().x
    solver.add_rows(np.ones(90), upper=x.sum() + 1)  # this makes room for more rows
    solver.solve()
    factorizations = counted(monkeypatch, BasisFactor, "factor")
    for change in (
        lambda: solver.update(c={int(x.argmax()): -0.9}),
        lambda: solver.update(upper={int(x.argsort()[-2]): 0.9 * np.sort(x)[-2]}),
        lambda: solver.add_rows(np.ones(90), upper=solver.solve().x.sum() - 1e-3),
        lambda: solver.add_columns(-0.5, np.full(62, 0.02)),
        lambda: solver.add_rows(np.ones(91), upper=solver.solve().x.sum() - 1e-3),
    ):
        change()
        result = solver.solve()
        assert 0 < result.iterations < 15
        assert_right(solver, result)
    assert len(factorizations) <= 1  # the pivots themselves may call for one


@pytest.mark.parametrize("at_once", [1, 7, 150])
def test_more_cuts_than_there_is_room_for(at_once):
    random = np.random.default_rng(1)
    solver = dikin.Solver(packing(), method="dual-simplex")
    x = solver.solve().x
    for _ in range(300 // at_once):
        cuts = random.random((at_once, 90)) * (random.random((at_once, 90)) < 0.5)
        cuts *= 10.0 ** random.integers(-4, 5, (at_once, 1))
        solver.add_rows(cuts, upper=0.995 * cuts @ x)
        result = solver.solve()
        assert (result.status, result.iterations < 40 * at_once) == ("optimal", True)
        x = result.x
    assert_right(solver, result)


@pytest.mark.parametrize("factor", [1e-10, 1e10])
def test_new_units_are_followed(factor):
    lp, optimum = programs.planted(2)
    solver = dikin.Solver(lp.replace(c=-lp.c, upper=lp.upper.clip(None, 50)), method="simplex")
    solver.solve()
    solver.update(c=factor * lp.c, upper=lp.upper, offset=factor * lp.offset)
    assert solver.solve().objective == pytest.approx(factor * optimum, rel=1e-9, abs=0)


def test_an_interior_method_keeps_its_analysis_and_starts_near_the_last_optimum(monkeypatch):
    lp = packing(0, 200, 300)
    solver = dikin.Solver(lp, presolve=False)
    first = solver.solve()
    counts = first.info.factorizations
    solver.update(c=lp.c * np.random.default_rng(0).uniform(0.999, 1.001, len(lp.c)))
    fresh = dikin.solve(solver.program, presolve=False)
    analyses = counted(monkeypatch, IterativeMethod, "backend")
    second = solver.solve()
    assert second.iterations < 0.8 * fresh.iterations
    assert_right(solver, second)
    assert (len(analyses), first.info.factorizations) == (0, counts)
    assert second.info.factorizations <= second.iterations + 1
    solver.add_rows(np.ones(len(lp.c)), upper=second.x.sum() + 1)
    assert_right(solver, solver.solve())
    assert len(analyses) == 1


@pytest.mark.parametrize("method", ["projective", "dual-affine", "auto", "network-simplex"])
def test_any_other_method_follows_the_changes(method):
    A = [[1, 1, 0], [-1, 0, 1], [0, -1, -1]]
    lp = dikin.LinearProgram([1, 3, 1], A, row_lower=[2, 0, -2], row_upper=[2, 0, -2], upper=5)
    solver = dikin.Solver(lp, method=method)
    assert solver.solve().objective == pytest.approx(4)
    solver.update(upper={0: 1.5})
    result = solver.solve()
    assert result.objective == pytest.approx(4.5)
    assert result.method == ("dual-simplex" if method == "auto" else method)


def test_keywords_of_a_call_hold_for_that_call_and_a_start_for_the_first():
    start = dikin.solve(packing(), crossover=True)
    log = io.StringIO()
    solver = dikin.Solver(packing(), method="dual-simplex", warm_start=start)
    assert solver.solve(verbose=log).iterations == 0
    assert "Finished: optimal" in log.getvalue()
    solver.add_rows(np.ones(90), upper=0.5 * start.x.sum())
    assert solver.solve(max_iter=2).status == "iteration_limit"
    assert solver.solve(method="primal-dual").method == "primal-dual"
    assert_right(solver, solver.solve())


@pytest.mark.parametrize("method", ["dual-simplex", "primal-dual"])
def test_a_warm_start_follows_the_changes_before_the_first_solve(method):
    start = dikin.solve(packing(), method=method)
    solver = dikin.Solver(packing(), method=method, warm_start=start)
    solver.add_rows(np.ones(90), upper=start.x.sum() + 1)
    result = solver.solve()
    assert result.objective == pytest.approx(start.objective)
    assert result.iterations < start.iterations / 2


@pytest.mark.parametrize("method", ["dual-simplex", "primal-dual"])
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
def test_a_copy_is_independent_and_starts_warm(clone, method):
    solver = dikin.Solver(packing(), method=method)
    first = solver.solve()
    solver.add_rows(np.ones(90), upper=first.x.sum() + 1)
    twin = clone(solver)
    solver.delete_columns(slice(10))
    result = twin.solve()
    assert result.objective == pytest.approx(first.objective)
    assert (result.method, result.iterations < first.iterations / 2) == (method, True)
    assert_right(solver, solver.solve())


@pytest.mark.parametrize("method", ["dual-simplex", "primal-dual"])
def test_the_solver_survives_ctrl_c_and_a_time_limit(method):
    def interrupt(iteration):
        raise KeyboardInterrupt

    solver = dikin.Solver(packing(), method=method)
    solver.solve()
    solver.update(c=packing(1).c)
    assert solver.solve(time_limit=0).status == "time_limit"
    with pytest.raises(KeyboardInterrupt) as caught:
        solver.solve(callback=interrupt)
    assert caught.value.result.status == "interrupted"
    solver.add_rows(np.ones(90), upper=5)
    assert_right(solver, solver.solve())


def test_ctrl_c_at_any_call_leaves_a_solver_that_is_right():
    """A profiler raises it at the k-th call of a function, for each k in turn."""

    def work(solver):
        solver.add_rows([1, 0], upper=1)
        solver.add_columns(4, [1, 1, 0], upper=1)
        solver.solve()
        solver.delete_rows(1)
        solver.add_rows([1, 1, 1], upper=4)
        solver.solve()

    for count in range(0, 10_000, 3):
        solver = workshop()
        solver.solve()
        solver.solve()
        calls = iter(range(count))

        def profiler(frame, event, argument, calls=calls):
            is_ours = frame.f_globals.get("__name__", "").startswith("dikin")
            if event == "c_return" and is_ours and next(calls, None) is None:
                raise KeyboardInterrupt

        try:
            sys.setprofile(profiler)
            work(solver)
        except KeyboardInterrupt:
            fresh = dikin.solve(solver.program, method="simplex", presolve=False)
            assert solver.solve().objective == pytest.approx(fresh.objective)
        else:
            break
        finally:
            sys.setprofile(None)
    assert 100 < count < 9_000


def test_a_callback_cannot_change_the_solver_under_way():
    solver = dikin.Solver(packing(), callback=lambda _: solver.update(c=0.0))
    with pytest.raises(RuntimeError, match="in the middle of a solve"):
        solver.solve()
    assert solver.solve(callback=None).status == "optimal"
