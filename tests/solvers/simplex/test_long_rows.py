"""Crossover on models whose tight rows span thousands of columns."""

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.solvers.simplex.long_rows import FIRST_SPAN, PIECES_PER_WINDOW, pushed_in_pieces
from dikin.solvers.simplex.neighbourhoods import by_neighbourhood
from dikin.structure.models.model import Model
from tests.programs import assert_optimal

WIDTH = FIRST_SPAN * PIECES_PER_WINDOW


def path_with_budgets(n, budgets=1):
    weights = [np.ones(n), np.arange(n) % 3][:budgets]
    A = sp.vstack([sp.eye_array(n) + sp.eye_array(n, k=1), np.array(weights)], format="csc")
    return A, np.array([*np.ones(n), *[n / 4] * budgets])


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("budgets", [1, 2])
def test_crossover_finds_a_vertex_of_a_long_path_with_budgets(budgets, shuffled):
    n = 2 * WIDTH + 1
    A, limits = path_with_budgets(n, budgets)
    if shuffled:
        A = A[:, np.random.default_rng(0).permutation(n)]
    lp = dikin.LinearProgram(-np.ones(n), A, row_upper=limits)
    result = dikin.solve(lp, crossover=True)
    assert_optimal(lp, result, -n / 4)
    assert dikin.solve(lp, method="simplex", warm_start=result).iterations == 0


def test_a_window_may_hold_only_empty_columns():
    n = 2 * WIDTH
    A, limits = path_with_budgets(n)
    A = sp.hstack([A, sp.csc_array((n + 1, 10))])
    lp = dikin.LinearProgram(np.r_[-np.ones(n), np.zeros(10)], A, row_upper=limits, upper=1)
    assert_optimal(lp, dikin.solve(lp, crossover=True, presolve=False), -n / 4)


def test_any_feasible_point_of_each_window_is_feasible_in_the_whole_model():
    n = 2 * WIDTH + 100
    A, limits = path_with_budgets(n)
    A = A[:, np.random.default_rng(0).permutation(n)]
    model = Model(
        -np.ones(n), from_scipy(A), np.full(n + 1, -np.inf), limits, np.zeros(n), np.ones(n), 0.0
    )
    random = np.random.default_rng(1)
    widths = []

    def to_any_vertex(window, x, y):
        widths.append(len(x))
        lp = dikin.LinearProgram(
            random.normal(size=len(x)),
            to_scipy(window.A, len(y)),
            row_lower=window.row_lower,
            row_upper=window.row_upper,
            upper=window.upper,
        )
        return dikin.solve(lp, method="dual-simplex").x

    x = pushed_in_pieces(model, np.full(n, 0.25), np.zeros(n + 1), FIRST_SPAN, to_any_vertex)
    assert widths == [WIDTH, WIDTH, 100]
    assert np.all(A @ x <= limits + 1e-7)
    assert x.sum() == pytest.approx(n / 4)
    assert np.count_nonzero(x) < n / 2


def test_columns_are_ordered_by_distance_without_the_long_rows_and_columns():
    n = 50
    A, _ = path_with_budgets(n)
    place = np.random.default_rng(0).permutation(n)
    A = sp.hstack([A[:, place], np.ones((n + 1, 1))], format="csc")
    order = by_neighbourhood(from_scipy(A), np.arange(n + 1) == n, longest=3)
    assert sorted(order) == list(range(n + 1))
    distance = np.abs(place[order[order < n]] - place[0])
    assert np.all(np.diff(distance) >= 0)
