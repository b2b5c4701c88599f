"""Each rule removes what it should, and rounding errors mislead none."""

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.structure.presolve import presolve
from dikin.structure.presolve.rules import dependent_equations
from tests.structure.presolve.checks import INF, check, model_of, shape

CORE = np.array([[1, 2, 3, -1], [3, 1, -2, 2]])


def beside_core(rows=(), columns=(), *, c=(), row_bounds=(), bounds=()):
    """The core with more columns, and then more rows."""
    A = np.vstack([np.column_stack([CORE, *columns]), *rows])
    row_bounds = np.array([(2, 2)] * 2 + list(row_bounds))
    return model_of([1, 1, 1, 1, *c], A, *row_bounds.T, *np.array([(0, 1)] * 4 + list(bounds)).T)


POSITIVE = (0, INF)
FREE = (-INF, INF)
REMOVABLE = {
    "nothing": beside_core(),
    "singleton row": beside_core([[0, 9, 0, 0]], row_bounds=[(-INF, 8)]),
    "redundant row": beside_core([[1, 1, 1, 1]], row_bounds=[(-1, INF)]),
    "forcing row": beside_core(
        [[0, 0, 0, 0, 1, 1]],
        [[1, 1], [1, -1]],
        c=[-1, -1],
        row_bounds=[(-INF, 0)],
        bounds=[POSITIVE] * 2,
    ),
    "slack": beside_core(columns=[[1, 0]], c=[0], bounds=[(0, 0.1)]),
    "implied free singleton": beside_core(
        [[1, 1, 1, 1, -1]], [[0, 0]], c=[1], row_bounds=[(0, 0)], bounds=[POSITIVE]
    ),
    "doubleton equation": beside_core(
        [[1, 0, 0, 0, -9]], [[1, 1]], c=[1], row_bounds=[(0, 0)], bounds=[(0, 0.1)]
    ),
    "aggregation": beside_core(
        [[1, 1, 1, 1, -9]], [[1, 1]], c=[1], row_bounds=[(0, 0)], bounds=[POSITIVE]
    ),
    "aggregation through an inequality": beside_core(
        [[1, 1, 1, 1, -9], [1, 0, 0, 0, -1]],
        [[0, 0]],
        c=[-1],
        row_bounds=[(0, INF), (-INF, 1)],
        bounds=[POSITIVE],
    ),
    "parallel row": beside_core([-0.3 * CORE[0]], row_bounds=[(-1, 0)]),
    "parallel column": beside_core(columns=[0.1 * CORE[:, 1]], c=[0.1], bounds=[(0, 1)]),
    "dependent equation": beside_core([CORE[0] - 0.3 * CORE[1]], row_bounds=[(1.4, 1.4)]),
}


@pytest.mark.parametrize("name", REMOVABLE)
def test_each_rule_removes_what_it_should(name):
    assert shape(presolve(REMOVABLE[name]).model) == CORE.shape
    assert check(REMOVABLE[name]) == "optimal"


@pytest.mark.parametrize(
    "model",
    [
        model_of([1, -1], np.zeros((0, 2)), upper=1),
        model_of([], np.zeros((2, 0)), -1, 1),
        model_of([1, 1, 1, 1], abs(CORE), -INF, 2),
    ],
    ids=["no rows", "no columns", "dual fixing"],
)
def test_trivial_models_vanish(model):
    assert shape(presolve(model).model) == (0, 0)
    assert check(model) == "optimal"


@pytest.mark.parametrize(("cost", "columns"), [(100, 6), (1, 7)])
def test_a_column_goes_if_others_do_its_work_for_less(cost, columns):
    model = beside_core(columns=[[1, 0], [0, 1], [5, 7]], c=[1, 1, cost], bounds=[POSITIVE] * 3)
    assert shape(presolve(model).model) == (2, columns)
    assert check(model) == "optimal"


@pytest.mark.parametrize(("bound", "rows"), [(100, 2), (3, 3)])
def test_a_row_goes_if_others_keep_it_slack(bound, rows):
    model = model_of([-1, -1, -1, -1], [*abs(CORE), [3, 4, 1, 5]], -INF, [2, 2, bound])
    assert shape(presolve(model).model)[0] == rows
    assert check(model) == "optimal"


@pytest.mark.parametrize(
    "row", [-0.3 * CORE[0], CORE[0] - 0.3 * CORE[1]], ids=["parallel", "dependent"]
)
def test_rows_that_contradict_each_other_give_a_ray(row):
    b = row @ np.linalg.pinv(CORE) @ [2, 2]
    assert check(beside_core([row], row_bounds=[(b + 0.01,) * 2])) == "infeasible in presolve"
    assert check(beside_core([row], row_bounds=[(b + 1e-12,) * 2])) == "optimal"


def test_a_row_that_loses_a_bound_frees_its_other_columns():
    A = [[1, 2, 3, 1, 0], [3, 1, 2, 0, 1]]
    assert shape(presolve(model_of([1, 1, 1, 0, 0], A, 2, 2)).model) == (0, 0)


def test_explicit_zeros_are_not_entries():
    A = sp.csc_array(np.array([*CORE, [1.0, 1.0, 1.0, 1.0]]))
    A.data[A.indices == 2] = 0
    model = model_of([1, 1, 1, 1], A, [2, 2, 0], [2, 2, 0], 0, 1)
    assert shape(presolve(model).model) == CORE.shape
    assert check(model) == "optimal"


# Numerical care


def test_rounding_is_not_a_contradiction():
    result = presolve(model_of([1, 1], [[1, 1]], 0.3, 0.3, [0.1, 0.2], [0.1, 0.2]))
    assert result.farkas is None
    assert shape(result.model) == (0, 0)


def test_rounding_that_cancellation_has_magnified_is_not_a_contradiction():
    big = 1e10
    b = [1e10 + 0.1, 0.1]
    model = model_of([0, 1], [[1, 1], [0, 1]], b, b, [big, 0], [big, INF])
    assert presolve(model).farkas is None


def test_a_cost_that_cancels_to_rounding_is_not_an_improving_direction():
    model = model_of([0.1, -3 * 0.1 + 5e-17, 1], [[1, -3, 1]], 1, 1, [-INF, -INF, 0])
    assert presolve(model).direction is None


def test_a_tiny_entry_is_not_a_pivot():
    model = beside_core([[1, -1, 1, 1, 1e-8]], [[0, 0]], c=[1], row_bounds=[(1, 1)], bounds=[FREE])
    assert shape(presolve(model).model) == (3, 5)


def test_aggregation_leaves_no_entry_that_has_all_but_cancelled():
    model = beside_core(
        [[0.92, 1, 1, 1, -1]], [[-1.086956522, 0]], c=[1], row_bounds=[(0, 0)], bounds=[POSITIVE]
    )
    assert abs(presolve(model).model.A.value).min() > 0.01


def test_an_equation_that_is_only_nearly_dependent_stays():
    model = beside_core([CORE[0] + CORE[1] + [1e-9, 0, 0, 0]], row_bounds=[(4, 4)])
    assert shape(presolve(model).model) == (3, 4)


def test_doubleton_equations_do_not_build_a_dense_column():
    n = 400  # x[0] = x[1] = …, and each also has a row of its own
    chain = sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1)
    ring = sp.eye_array(n) + sp.eye_array(n, k=1) + sp.eye_array(n, k=1 - n)
    b = np.r_[np.zeros(n - 1), np.ones(n)]
    reduced = presolve(
        model_of(np.ones(2 * n), sp.block_array([[chain, None], [sp.eye_array(n), ring]]), b, b)
    ).model
    assert shape(reduced)[0] < 1.1 * n
    assert np.diff(reduced.A.start).max() <= 50


def magic_cube(n):
    """Every line of an n × n × n array sums to one. The rank of these rows is 3n² − 3n + 1."""
    factors = [[np.ones((1, n)) if k == axis else np.eye(n) for k in range(3)] for axis in range(3)]
    A = np.vstack([np.kron(np.kron(a, b), c) for a, b, c in factors])
    random = np.random.default_rng(0)
    return model_of(random.uniform(1, 9, n**3), A[random.permutation(len(A))], 1.0, 1.0)


def test_the_search_for_dependent_equations_goes_on_while_it_finds_some(monkeypatch):
    model = magic_cube(5)
    assert shape(presolve(model).model)[0] == 3 * 25 - 3 * 5 + 1
    assert check(model) == "optimal"
    monkeypatch.setattr(dependent_equations, "WORK_PER_ENTRY", (5,))
    assert shape(presolve(model).model)[0] > 3 * 25 - 3 * 5 + 1
