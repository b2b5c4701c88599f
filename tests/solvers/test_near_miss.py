"""Models that are infeasible by about the tolerance."""

import re

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.solvers.choices import INTERIOR_METHODS
from tests import programs
from tools import differential
from tools.differential_models import in_two_stages

METHODS = [*INTERIOR_METHODS, "dual-simplex", "simplex"]


def held_at(lp, value, second):
    """The program with its objective held at a value, and another objective."""
    return lp.replace(
        c=second,
        A=sp.vstack([lp.A, sp.csr_array(lp.c[None])]),
        row_lower=np.append(lp.row_lower, -np.inf),
        row_upper=np.append(lp.row_upper, value - lp.offset),
    )


def short_by(amount):
    """x + y ≥ 3, with x ≤ 1 and y a little below 2."""
    A = [[1, 1], [1, 0], [0, 1]]
    rows = {"row_lower": [3, -np.inf, -np.inf], "row_upper": [np.inf, 1, 2 - amount]}
    return dikin.LinearProgram([1, 2], A, **rows)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_an_objective_held_a_little_past_its_optimum_is_feasible(method, presolve):
    for seed in range(3):
        lp, optimum = programs.planted(seed, 8, 12)
        lp = lp.replace(lower=lp.lower.clip(-50), upper=lp.upper.clip(None, 50))
        second = np.random.default_rng(seed).integers(-5, 6, 12)
        exact = dikin.solve(held_at(lp, optimum, second), method="dual-simplex")
        past = held_at(lp, optimum - 5e-9 * (1 + abs(optimum)), second)
        result = dikin.solve(past, method=method, presolve=presolve)
        # The interior may be too thin for the papers' methods to close the gap.
        may_stall = method in INTERIOR_METHODS and method != "primal-dual"
        allowed = {"optimal", "numerical_error"} if may_stall else {"optimal"}
        assert result.status in allowed, result.message
        assert result.objective == pytest.approx(exact.objective, rel=1e-4, abs=1e-4)
        assert result.residuals.primal <= 1e-8
        if result.status == "optimal":
            programs.assert_feasible(past, result.x, 1e-8)


@pytest.mark.parametrize("method", [*METHODS, "ellipsoid"])
@pytest.mark.parametrize("amount", [3e-7, 5e-6])
def test_a_near_miss_names_a_tolerance_that_accepts_it(method, amount):
    result = dikin.solve(short_by(amount), method=method)
    programs.assert_infeasible(short_by(amount), result)
    tol = float(re.search(r"tol=(\S+) would accept", result.message)[1])
    again = dikin.solve(short_by(amount), method=method, tol=tol)
    assert (again.status, again.objective) == ("optimal", pytest.approx(5, abs=100 * tol))
    assert again.residuals.worst <= tol <= 10 * amount


def test_a_clear_miss_is_solved_once_and_suggests_no_tolerance():
    result = dikin.solve(short_by(1e-3))
    assert (result.status, result.iterations, "tol" in result.message) == ("infeasible", 0, False)


def test_a_row_whose_bounds_cross_by_rounding_is_an_equation():
    lp = dikin.LinearProgram([1, 2], [[1, 1]], row_lower=0.1 + 0.2, row_upper=0.3)
    result = dikin.solve(lp)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.3))
    assert dikin.solve(lp.replace(row_lower=0.31)).status == "infeasible"


@pytest.mark.parametrize("method", METHODS)
def test_a_conflict_among_bounds_that_are_all_dust_is_none(method):
    lp = dikin.LinearProgram([1, 1], [[1, -1], [-1, 1]], row_lower=[0.1 + 0.2 - 0.3, 0])
    result = dikin.solve(lp, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-8))
    assert dikin.solve(lp.replace(row_lower=[1e-12, 0]), method=method).status == "infeasible"


def test_a_two_stage_program_is_loosened_too():
    assert dikin.solve(in_two_stages(short_by(2e-8), 0)).status == "optimal"


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(10442, id="an optimum of moved rows says so"),
        pytest.param(17678, id="a loose upper bound is not the size of x"),
    ],
)
def test_a_point_that_passes_narrowly_is_claimed_for_no_more_than_it_is(seed):
    (trial,) = differential.trials(seed, only=["primal-dual"])
    assert trial.outcome in ("agreed", "upheld")


def test_an_iterate_so_large_that_it_hides_a_conflict_does_not_prove_feasibility():
    """The model is infeasible and has an improving ray, along which x runs to 1e30 of its unit."""
    (trial,) = differential.trials(8979, only=["dual-affine"])
    assert trial.outcome in ("agreed", "undecided")


@pytest.mark.parametrize("method", ["angular", "ellipsoid"])
def test_nor_does_one_that_hides_a_gap_prove_an_optimum(method):
    """The model is barely infeasible. Both x and y run to about 1e9 of their units."""
    (trial,) = differential.trials(10996, only=[method])
    assert trial.outcome in ("agreed", "upheld", "undecided")
