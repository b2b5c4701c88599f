import io

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin import LinearProgram
from tests import programs
from tools.differential_models import in_two_stages, network, symmetric


@pytest.fixture(autouse=True)
def small_models_race(monkeypatch):
    monkeypatch.setattr("dikin.solvers.auto.LEAST_ITEMS", 1000)


def covering(seed, active):
    """Dense rows, of which only so many are violated at the origin."""
    random = np.random.default_rng(seed)
    A = random.uniform(-1, 2, (400, 80))
    b = np.where(np.arange(400) < active, 5.0, -3.0)
    return LinearProgram(random.uniform(1, 2, 80), A, row_lower=b)


def test_a_model_that_needs_few_pivots_goes_to_the_dual_simplex_method():
    lp = covering(0, active=3)
    result = dikin.solve(lp, method="auto", verbose=(log := io.StringIO()))
    programs.assert_optimal(lp, result, dikin.solve(lp).objective)
    assert (result.method, result.info) == ("dual-simplex", None)
    assert np.count_nonzero(np.append(result.basis.columns, result.basis.rows) == 1) == 400
    assert "The answer is that of dual-simplex" in log.getvalue()


def test_a_trial_that_loses_leaves_the_default_solve_as_it_is(monkeypatch):
    monkeypatch.setattr("dikin.solvers.auto.WORK_PER_ITEM", 1.0)
    monkeypatch.setattr("dikin.solvers.auto.WORK_PER_FLOP", 0.0)
    lp = covering(0, active=400)
    result = dikin.solve(lp, method="auto", verbose=(log := io.StringIO()))
    default = dikin.solve(lp)
    assert "has not finished" in log.getvalue()
    assert (result.method, result.basis) == ("primal-dual", None)
    assert (result.iterations, result.x.tolist()) == (default.iterations, default.x.tolist())


def test_pivots_beyond_the_limit_end_only_the_trial():
    lp = covering(0, active=3)
    pivots = dikin.solve(lp, method="auto").iterations
    result = dikin.solve(lp, method="auto", max_iter=pivots - 1)
    assert (result.method, len(result.history)) == ("primal-dual", result.iterations)


def test_the_trial_proves_infeasibility_too():
    lp = covering(0, active=3)
    lp = lp.replace(
        A=sp.vstack([lp.A, np.ones((1, 80))]),
        row_lower=np.append(lp.row_lower, -np.inf),
        row_upper=np.append(lp.row_upper, 2.6),
    )
    result = dikin.solve(lp, method="auto")
    programs.assert_infeasible(lp, result)
    assert result.method == "dual-simplex"


@pytest.mark.parametrize("crossover", [False, True])
def test_a_vertex_of_a_folded_model_gets_a_basis_only_from_crossover(crossover):
    lp = symmetric(np.random.default_rng(0), covering(1, active=3))
    result = dikin.solve(lp, method="auto", crossover=crossover)
    programs.assert_optimal(lp, result, dikin.solve(lp).objective)
    assert (result.method, result.basis is not None) == ("dual-simplex", crossover)


def test_a_network_goes_to_the_network_simplex_method():
    for seed in range(20):
        lp = network(np.random.default_rng(seed), 8, 30)
        result = dikin.solve(lp, method="auto")
        assert (result.method, result.status) == ("network-simplex", dikin.solve(lp).status)


def test_a_limit_too_low_for_pivots_leaves_a_network_to_the_interior_method():
    A = np.vstack([np.kron(np.eye(30), np.ones(30)), np.kron(np.ones(30), np.eye(30))])
    lp = LinearProgram(np.random.default_rng(0).random(900), A, row_lower=1, row_upper=1)
    result = dikin.solve(lp, method="auto", max_iter=25)
    assert (result.status, result.method) == ("optimal", "primal-dual")
    assert result.iterations == len(result.history)


def test_other_arguments_decide_for_a_method():
    lp = covering(0, active=3)
    vertex = dikin.solve(lp, method="auto")

    def chosen(program=lp, **options):
        return dikin.solve(program, method="auto", **options).method

    assert chosen(linear_solver="cholesky") == chosen(ordering="minimum-degree") == "primal-dual"
    assert chosen(warm_start=dikin.solve(lp)) == "primal-dual"
    assert chosen(in_two_stages(programs.planted(0)[0], 0)) == "primal-dual"
    assert chosen(warm_start=vertex) == chosen(warm_start=vertex.basis) == "dual-simplex"


def test_a_result_names_a_method_that_was_given_by_its_parameters():
    lp = programs.planted(0)[0]
    assert dikin.solve(lp, method=dikin.solvers.Projective(free_scale=1)).method == "projective"
    assert dikin.solve(lp, crossover=True).method == "primal-dual"


def test_the_default_suggests_auto_only_for_a_dear_factor(monkeypatch):
    def suggests():
        dikin.solve(covering(0, active=3), verbose=(log := io.StringIO()))
        return "auto" in log.getvalue()

    assert not suggests()
    monkeypatch.setattr("dikin.solvers.auto.WORK_PER_FLOP", 100.0)
    assert suggests()


class TestPreconditioningByABasis:
    def test_it_replaces_a_factor_that_is_far_too_dear(self, monkeypatch):
        monkeypatch.setattr("dikin.kernels.backends.auto.FAR_DEARER", 0.0)
        lp, expected = programs.planted(0, 40, 70)
        result = dikin.solve(lp)
        programs.assert_optimal(lp, result, expected)
        assert (result.info.method, result.info.cg_steps > 0) == ("pcg", True)
        assert "basis" in result.info.reason

    def test_the_factor_returns_if_it_fails(self, monkeypatch):
        monkeypatch.setattr("dikin.kernels.backends.auto.FAR_DEARER", 0.0)
        monkeypatch.setattr("dikin.kernels.backends.range_space.INEXACT", 2.0)
        lp, expected = programs.planted(0, 40, 70)
        result = dikin.solve(lp)
        programs.assert_optimal(lp, result, expected)
        assert "refinement failed on pcg" in result.info.reason

    def test_it_replaces_a_factor_that_does_not_fit(self, monkeypatch):
        monkeypatch.setattr("dikin.kernels.symbolic.analysis.ALWAYS_FITS", 0)
        monkeypatch.setattr("dikin.kernels.runtime.memory.ALWAYS_FITS", 0)
        monkeypatch.setattr("dikin.kernels.runtime.memory.usable_memory", lambda: 100.0)
        lp, expected = programs.planted(0, 40, 70)
        result = dikin.solve(lp)
        programs.assert_optimal(lp, result, expected)
        assert "GB of memory" in result.info.reason
        with pytest.raises(MemoryError):
            dikin.solve(lp, linear_solver="cholesky")
