"""`dikin.linprog`, under SciPy's own tests and beside SciPy's own function."""

import inspect
import warnings

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

from dikin import linprog
from dikin.solvers import Projective

with warnings.catch_warnings(action="ignore", category=pytest.PytestUnknownMarkWarning):
    from scipy.optimize.tests import test_linprog as scipys

SMALL = {"c": [-3, -2, -4], "A_ub": [[2, 1, 3], [1, 2, 1], [3, 1, 1]], "b_ub": [10, 8, 9]}


class SciPysTests(scipys.LinprogCommonTests):
    @pytest.fixture(autouse=True)
    def _on_dikin(self, monkeypatch, request):
        monkeypatch.setattr(scipys, "linprog", linprog)
        if reason := self.exceptions.get(request.node.name):
            request.applymarker(pytest.mark.xfail(reason=reason, strict=True))


class TestSciPysDefaultMethod(SciPysTests):
    method = "highs"
    options = {}  # noqa: RUF012
    exceptions = {  # noqa: RUF012
        "test_integrality_without_highs": (
            "'highs' promises integer solutions, so dikin refuses where others relax"
        ),
    }
    test_marginals = scipys.LinprogHiGHSTests.test_marginals
    test_dual_feasibility = scipys.LinprogHiGHSTests.test_dual_feasibility
    test_complementary_slackness = scipys.LinprogHiGHSTests.test_complementary_slackness


@pytest.mark.filterwarnings("ignore:Unknown solver options. autoscale")
class TestPrimalDualWithoutPresolve(SciPysTests):
    # SciPy wants x itself to 1e-8.
    method = "primal-dual"
    options = {"presolve": False, "tol": 1e-10}  # noqa: RUF012
    exceptions = {  # noqa: RUF012
        "test_unbounded_no_nontrivial_constraints_1": (
            "wants the wording and the infinite x of SciPy's old presolve"
        ),
        "test_unbounded_no_nontrivial_constraints_2": "likewise",
        "test_bug_8973_2": "every feasible x is optimal, and it wants the vertex",
    }


@pytest.mark.parametrize(
    "method", [None, "highs", "HiGHS-IPM", "highs-ds", "simplex", "revised simplex"]
)
def test_scipys_names_give_a_vertex_where_scipy_does(method):
    """Every assignment is optimal here, so the centre of the optimal face is 1/3 throughout."""
    A = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])
    assert sorted(linprog(np.ones(9), A_eq=A, b_eq=np.ones(6), method=method).x) == pytest.approx(
        [0] * 6 + [1] * 3
    )


def test_crossovers_pivots_are_counted_apart():
    A = np.vstack([np.kron(np.eye(6), np.ones(6)), np.kron(np.ones(6), np.eye(6))])
    vertex, centre, walked = (
        linprog(np.ones(36), A_eq=A, b_eq=np.ones(12), method=name)
        for name in ("highs-ipm", "interior-point", "highs-ds")
    )
    assert vertex.crossover_nit > 0
    assert vertex.nit == centre.nit
    assert centre.crossover_nit == walked.crossover_nit == 0


def test_the_arguments_are_scipys():
    assert list(inspect.signature(linprog).parameters) == list(
        inspect.signature(scipy.optimize.linprog).parameters
    )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("form", [np.array, sp.coo_array, sp.csr_matrix])
def test_every_field_equals_scipys_where_the_optimum_is_unique(seed, form):
    random = np.random.default_rng(seed)
    A = random.standard_normal((11, 12))
    x = random.random(12)
    bounds = [(0, 1), (None, 2), (-1, 1.5)] * 3 + [(-1, None), (None, None), (x[-1], x[-1])]
    given = (random.standard_normal(12), form(A[:7]), A[:7] @ x + 0.1, A[7:], A[7:] @ x, bounds)
    ours = linprog(*given, options={"tol": 1e-10})
    theirs = scipy.optimize.linprog(*given)
    assert (type(ours), ours.keys()) == (type(theirs), theirs.keys())
    assert (ours.status, ours.success) == (theirs.status, theirs.success) == (0, True)
    for name in ("x", "fun", "slack", "con"):
        assert ours[name] == pytest.approx(theirs[name], abs=1e-6)
    for name in ("ineqlin", "eqlin", "lower", "upper"):
        assert ours[name].residual == pytest.approx(theirs[name].residual, abs=1e-6)
        assert ours[name].marginals == pytest.approx(theirs[name].marginals, abs=1e-6)


@pytest.mark.parametrize(
    "bounds", [None, [], [[]], (1, 2), [(1, 2)], [[1], [2]], np.array([[0, np.nan]] * 3)]
)
def test_bounds_mean_what_they_mean_to_scipy(bounds):
    given = SMALL | {"c": [[-3], [2], [-4]], "b_ub": [SMALL["b_ub"]], "bounds": bounds}
    assert linprog(**given).fun == pytest.approx(scipy.optimize.linprog(**given).fun)


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"b_ub": [10, -1, 9]}, 2, "infeasible"),
        ({"bounds": [(0, 1), (np.inf, None), (0, 1)]}, 2, r"x[1]"),
        ({"bounds": [(0, 1), (0, 1), (None, -1e30)]}, 2, r"x[2]"),
        ({"c": [1, 1, 1], "bounds": (None, None)}, 3, "unbounded"),
    ],
)
def test_without_an_optimum_there_is_no_point(changes, status, words):
    result = linprog(**SMALL | changes)
    assert (result.status, result.success, result.x, result.fun) == (status, False, None, None)
    assert result.ineqlin.marginals is None
    assert words in result.message


@pytest.mark.parametrize("method", [None, "highs-ipm"])
def test_maxiter_leaves_crossovers_pivots_out(method):
    A = np.vstack([np.kron(np.eye(30), np.ones(30)), np.kron(np.ones(30), np.eye(30))])
    c = np.random.default_rng(0).integers(1, 3, 900)
    limit = 50 if method else 1e4
    result = linprog(c, A_eq=A, b_eq=np.ones(60), method=method, options={"maxiter": limit})
    assert result.success
    assert np.allclose(result.x, result.x.round())
    assert not method or result.nit < limit < result.crossover_nit


def test_options_take_the_numbers_that_scipy_takes(capsys):
    assert linprog(**SMALL, options={"maxiter": 1e4, "disp": 2}).success
    assert "Finished: optimal" in capsys.readouterr().out
    assert linprog(**SMALL, options={"maxiter": np.inf}).success
    assert linprog(**SMALL, options={"maxiter": 1.0}).status == 1
    with pytest.raises(TypeError, match="must be an integer"):
        linprog(**SMALL, options={"maxiter": 1.5})


@pytest.mark.parametrize("options", [{"maxiter": 1}, {"max_iter": 1}, {"time_limit": 0}])
def test_a_limit_gives_the_best_iterate(options):
    result = linprog(**SMALL, options=options)
    assert (result.status, result.success) == (1, False)
    assert result.fun == pytest.approx(result.x @ SMALL["c"])


def test_the_callback_sees_every_iteration_and_the_end_and_cannot_stop_the_solve():
    seen = []
    result = linprog(**SMALL, callback=lambda state: seen.append(state) or True)
    assert result.success
    assert [state.nit for state in seen] == [*range(1, result.nit + 1), result.nit]
    assert [state.complete for state in seen] == [False] * result.nit + [True]
    for state in seen:
        assert state.slack == pytest.approx(SMALL["b_ub"] - SMALL["A_ub"] @ state.x)


def test_a_method_of_dikin_is_run_by_name_or_with_parameters():
    by_name, with_parameters = (
        linprog(**SMALL, method=method) for method in ("projective", Projective())
    )
    assert by_name.nit == with_parameters.nit != linprog(**SMALL).nit


def test_a_flag_may_be_a_number_as_in_scipy():
    assert (
        linprog(**SMALL, options={"presolve": 0, "disp": 0}).nit
        == linprog(**SMALL, options={"presolve": False}).nit
    )


def test_the_tightest_of_scipys_tolerances_holds():
    loose = dict.fromkeys(
        ("primal_feasibility_tolerance", "dual_feasibility_tolerance", "ipm_optimality_tolerance"),
        1e-1,
    )
    given = SMALL | {"method": "interior-point"}
    default = linprog(**given).nit
    assert linprog(**given, options=loose).nit < default
    assert linprog(**given, options={"dual_feasibility_tolerance": 1e-1}).nit == default


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"x0": [0, 0, 0]}, "x0 is not used"),
        ({"options": {"mip_rel_gap": 0.1}}, "Unknown solver options: mip_rel_gap"),
        ({"integrality": 1, "method": "highs-ipm"}, "relaxation"),
    ],
)
def test_what_is_ignored_is_warned_of_at_the_callers_line(changes, words):
    with pytest.warns(scipy.optimize.OptimizeWarning, match=words) as caught:
        assert linprog(**SMALL | changes).success
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"integrality": [0, 1, 0]}, ValueError, "no integer programs"),
        ({"method": "newton"}, ValueError, "unknown method 'newton'"),
        ({"c": []}, ValueError, "c must have at least one"),
        ({"c": None}, TypeError, "c must hold"),
        ({"b_ub": [1, np.nan, 1]}, ValueError, r"b_ub\[1\] is nan"),
        ({"b_ub": None}, ValueError, "b_ub must have an entry for each"),
        ({"A_eq": [[1, 2]], "b_eq": 1}, ValueError, "A_eq must have a column for each"),
        ({"A_eq": [[1, 2, 3]], "b_eq": 1e30}, ValueError, r"b_eq\[0\]"),
        ({"bounds": [[0, 0, 0], [1, 1, 1]]}, ValueError, "bounds must be one"),
        ({"options": ["disp"]}, TypeError, "options must be a dict"),
        ({"callback": 3}, TypeError, "callback must be callable"),
    ],
)
def test_bad_input_is_named_as_the_caller_named_it(changes, error, words):
    with pytest.raises(error, match=words):
        linprog(**SMALL | changes)
