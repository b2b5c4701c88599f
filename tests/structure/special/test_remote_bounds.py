import numpy as np
import pytest

import dikin
from dikin.structure.special.remote_bounds import turned_from_remote_bounds


def with_implied_free_columns(seed, sign):
    """Presolve substitutes the columns of the chain, so their reduced costs are rounding errors."""
    random = np.random.default_rng(seed)
    n = 40
    chain = np.eye(n) - np.diag(random.uniform(0.5, 1, n - 1), -1)
    A = np.hstack([chain, -random.random((n, 6))])
    b = random.uniform(1, 2, n)
    c = np.append(random.uniform(1e3, 1e4, n), random.uniform(-3e5, -1e5, 6))
    far = np.append(np.full(n, 1e14), np.ones(6))
    bounds = {"lower": 0, "upper": far} if sign > 0 else {"lower": -far, "upper": 0}
    return dikin.LinearProgram(sign * c, sign * A, row_lower=b, row_upper=b, **bounds)


def dual_objective(lp, y):
    reduced = lp.c - lp.A.T @ y
    return y @ lp.row_lower + reduced @ np.where(reduced > 0, lp.lower, lp.upper)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(3))
def test_the_dual_objective_is_right_for_whoever_takes_the_bounds_at_their_word(seed, sign):
    lp = with_implied_free_columns(seed, sign)
    result = dikin.solve(lp)
    assert dual_objective(lp, result.y) == pytest.approx(result.objective, rel=1e-7)


def test_only_the_last_digits_of_y_change():
    lp = with_implied_free_columns(0, 1)
    vertex = dikin.solve(lp, method="dual-simplex")
    assert dual_objective(lp, vertex.y) != pytest.approx(vertex.objective, rel=1e-7)
    y = turned_from_remote_bounds(lp._model, vertex.x, vertex.y)
    assert y == pytest.approx(vertex.y, rel=1e-12)
    assert dual_objective(lp, y) == pytest.approx(vertex.objective, rel=1e-9)
    assert turned_from_remote_bounds(lp.replace(upper=np.inf)._model, vertex.x, vertex.y) is None
