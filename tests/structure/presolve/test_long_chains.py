"""Long chains of reductions are followed to their end."""

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.structure.presolve import presolve
from tests.structure.presolve.checks import INF, assert_optimal, check, model_of, shape


def chain_of_singleton_rows(n):
    """Each row fixes the column that makes the one before it a singleton.

    One long row meets them all.
    """
    A = sp.vstack([sp.eye_array(n) - sp.eye_array(n, k=1), np.ones((1, n))])
    return model_of(np.ones(n), A, np.ones(n + 1), np.r_[np.ones(n), n * n])


def chain_of_singleton_columns(n):
    A = sp.eye_array(n, n + 2) - sp.eye_array(n, n + 2, k=1) + sp.eye_array(n, n + 2, k=2)
    return model_of(
        np.r_[np.ones(n), 9, 9],
        A,
        1,
        1,
        np.r_[np.full(n, -INF), 0, 0],
        np.r_[np.full(n, INF), 1, 1],
    )


def chain_of_doubletons(n):
    return model_of(np.ones(n), sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1), 1, 1)


def many_bounds_on_one_column(n):
    return model_of([1], np.ones((n, 1)), np.arange(n))


def many_slacks_in_one_row(n):
    return model_of(np.zeros(n), np.ones((1, n)), n / 2, n / 2, 0, 1)


@pytest.mark.parametrize(
    "build",
    [
        chain_of_singleton_rows,
        chain_of_singleton_columns,
        chain_of_doubletons,
        many_bounds_on_one_column,
        many_slacks_in_one_row,
    ],
)
def test_long_chains_and_lines_vanish(build):
    check(build(10))
    model = build(200_000)  # quadratic work would take minutes
    result = presolve(model)
    assert shape(result.model) == (0, 0)
    x, y = result.restore(np.zeros(0), np.zeros(0))
    assert_optimal(model, x, y)
