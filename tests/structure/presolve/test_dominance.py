"""A line that one other line dominates is removed, and no other is."""

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.structure.presolve import presolve
from dikin.structure.presolve.common.steps import DOMINATED_COLUMN, DOMINATED_ROW
from tests.structure.presolve.checks import INF, check, matrix, model_of, shape
from tests.structure.presolve.plants import column_within_another, planted, row_within_another


def windows(count=12, width=4):
    """Cyclic windows over the columns. None holds another, and no rule applies to them."""
    return sum(np.roll(np.eye(count), shift, axis=1) for shift in range(width))


COSTS = 1 + np.arange(12) / 100
WIDER = np.r_[np.ones(6), np.zeros(6)]
NARROWER = np.r_[np.ones(3), np.zeros(9)]


@pytest.mark.parametrize(("needed", "rows"), [(0.5, 12), (1.0, 12), (1.001, 13)])
def test_a_covering_row_goes_if_it_holds_another_and_needs_no_more(needed, rows):
    model = model_of(COSTS, np.vstack([windows(), WIDER]), np.r_[np.ones(12), needed])
    assert shape(presolve(model).model) == (rows, 12)
    assert check(model) == "optimal"


@pytest.mark.parametrize(("allowed", "rows"), [(1.0, 12), (0.999, 13)])
def test_a_packing_row_goes_if_another_holds_it_and_allows_no_more(allowed, rows):
    A = np.vstack([windows(), NARROWER])
    model = model_of(-COSTS, A, row_upper=np.r_[np.ones(12), allowed])
    assert shape(presolve(model).model) == (rows, 12)
    assert check(model) == "optimal"


def test_a_row_stays_if_one_of_its_further_columns_may_be_negative():
    lower = np.where(np.arange(12) == 7, -0.1, 0.0)
    A = np.vstack([windows(), windows()[0] + np.eye(12)[7]])
    assert shape(presolve(model_of(COSTS, A, 1.0, lower=lower)).model)[0] == 13
    assert shape(presolve(model_of(COSTS, A, 1.0)).model)[0] == 12


def test_an_equation_keeps_a_side_that_another_row_implies():
    row_upper = np.r_[np.full(12, INF), 1.0]
    model = model_of(COSTS, np.vstack([windows(), WIDER]), 1.0, row_upper)
    reduced = presolve(model).model
    assert np.count_nonzero(reduced.row_lower == reduced.row_upper) == 1
    assert check(model) == "optimal"


@pytest.mark.parametrize(
    ("cost", "upper", "columns"), [(1.5, INF, 12), (1.0, INF, 12), (0.999, INF, 13), (1.5, 0.4, 13)]
)
def test_a_column_goes_if_an_unlimited_one_covers_more_at_no_more_cost(cost, upper, columns):
    A = np.column_stack([windows().T, NARROWER])
    model = model_of(np.r_[COSTS, cost], A, 1.0, upper=upper)
    assert shape(presolve(model).model) == (12, columns)
    assert check(model) == "optimal"


def test_a_tied_column_is_not_sent_to_a_far_bound():
    A = np.column_stack([windows().T, NARROWER])
    model = model_of(np.ones(13), A, 1.0, lower=np.r_[np.zeros(12), -1e9])
    assert 12 in presolve(model).columns


def test_an_optimum_that_uses_a_tied_column_maps_to_one_that_uses_its_witness():
    """Column 12 is column 0 without an entry in a row that is slack at this optimum."""
    A = np.column_stack([windows().T, NARROWER])
    needed = np.where(np.arange(12) == 3, 0.2, 1.0)
    model = model_of(np.ones(13), A, needed)
    x = np.zeros(13)
    x[[0, 4, 8, 12]] = 0.5, 1.0, 1.0, 0.5
    result = presolve(model)
    mapped = result.reduce(x, np.zeros(12))[0]
    assert 12 not in result.columns
    assert np.all(matrix(result.model) @ mapped >= result.model.row_lower)
    assert result.model.c @ mapped + result.model.offset == pytest.approx(3 + model.offset)


def test_a_dense_row_does_not_use_up_the_search():
    blocks = 400
    A = sp.block_diag([np.vstack([windows(), WIDER])] * blocks)
    A = sp.vstack([np.ones((1, 12 * blocks)), A])
    row_lower = np.r_[-INF, np.ones(13 * blocks)]
    row_upper = np.r_[3.5 * blocks, np.full(13 * blocks, INF)]
    model = model_of(np.tile(COSTS, blocks), A, row_lower, row_upper, upper=1.0)
    assert shape(presolve(model).model)[0] == 1 + 12 * blocks


@pytest.mark.parametrize(
    ("plant", "kind"),
    [(row_within_another, DOMINATED_ROW), (column_within_another, DOMINATED_COLUMN)],
)
def test_the_planted_models_reach_the_rule(plant, kind):
    def uses_rule(seed):
        epochs = presolve(planted(seed, [plant] * 2))._epochs
        return any(kind in epoch.steps["kind"] for epoch in epochs)

    assert sum(map(uses_rule, range(80))) >= 10
