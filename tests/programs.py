"""Random programs whose outcome is known, and checks of an answer independent of dikin's own."""

import numpy as np
import scipy.sparse as sp

import dikin

INF = np.inf


def _sparse(random, m, n, density):
    return random.integers(-9, 10, (m, n)) * (random.random((m, n)) < density) * 1.0


def _bounds_around(random, value):
    """Bounds of every kind, and a multiplier that is complementary to them at `value`."""
    gap = random.integers(1, 6, (2, len(value)))
    kind = random.integers(8, size=len(value))
    lower = np.choose(
        kind, [value, -INF, value, value - gap[0], value, -INF, value - gap[0], value - gap[0]]
    )
    upper = np.choose(kind, [INF, value, value + gap[1], value, value, INF, INF, value + gap[1]])
    sign = np.choose(kind, [1, -1, 1, -1, random.choice([-1, 1], len(value)), 0, 0, 0])
    return lower, upper, sign * random.integers(0, 5, len(value))


def planted(seed, m=20, n=30, density=0.25, maximize=False):
    """A program with every kind of row and bound, often degenerate, and its optimum."""
    random = np.random.default_rng(seed)
    A = _sparse(random, m, n, density)
    x = random.integers(-5, 6, n) * 1.0
    lower, upper, z = _bounds_around(random, x)
    row_lower, row_upper, y = _bounds_around(random, A @ x)
    c = (A.T @ y + z) * (-1 if maximize else 1)
    bounds = {"row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}
    return dikin.LinearProgram(c, A, **bounds, offset=3.5, maximize=maximize), c @ x + 3.5


def infeasible(seed, m=20, n=30):
    """A planted program, with a last row that contradicts a combination of the others."""
    lp, _ = planted(seed, m, n)
    random = np.random.default_rng(seed)
    weights = random.integers(1, 4, m) * np.isfinite(lp.row_lower)
    least = weights @ np.where(weights > 0, lp.row_lower, 0)
    return lp.replace(
        A=sp.vstack([lp.A, sp.csr_array((weights @ lp.A)[None, :])]),
        row_lower=np.append(lp.row_lower, -INF),
        row_upper=np.append(lp.row_upper, least - 1),
    )


def unbounded(seed, m=20, n=30):
    """A planted program, with three new columns that sum to zero and together lower the cost."""
    lp, _ = planted(seed, m, n)
    a, b = _sparse(np.random.default_rng(seed + 1), 2, m, 0.5)
    return lp.replace(
        c=np.append(lp.c, [2, 3, -6]),
        A=sp.hstack([lp.A, sp.csc_array(np.stack([a, b, -a - b], axis=1))]),
        lower=np.append(lp.lower, [0, 0, 0]),
        upper=np.append(lp.upper, [INF] * 3),
    )


def rescaled(lp, seed, orders):
    """The same program in other units, spread over this many orders of magnitude."""
    random = np.random.default_rng(seed)
    rows, columns = (2.0 ** np.rint(3.32 * orders * (random.random(k) - 0.5)) for k in lp.A.shape)
    return lp.replace(
        c=lp.c * columns,
        A=sp.diags_array(rows) @ lp.A @ sp.diags_array(columns),
        row_lower=lp.row_lower * rows,
        row_upper=lp.row_upper * rows,
        lower=lp.lower / columns,
        upper=lp.upper / columns,
    )


def _value(multiplier, lower, upper):
    """What multipliers earn from their bounds, and how far each leans on an infinite one."""
    bound = np.where(multiplier > 0, lower, upper)
    finite = np.isfinite(bound)
    return multiplier[finite] @ bound[finite], np.abs(multiplier) * ~finite


def assert_feasible(lp, x, tol=1e-7):
    activity = lp.A @ x
    slack = tol * (1 + abs(lp.A) @ np.abs(x))
    assert np.all((lp.lower <= x) & (x <= lp.upper))
    assert np.all((lp.row_lower - slack <= activity) & (activity <= lp.row_upper + slack))


def assert_optimal(lp, result, optimum, tol=1e-7):
    assert result.status == "optimal", result.message
    assert_feasible(lp, result.x, tol)
    sign = -1 if lp.maximize else 1
    size = 1 + np.abs(lp.c) + abs(lp.A).T @ np.abs(result.y)
    reduced = lp.c - lp.A.T @ result.y
    assert np.all(np.abs(result.reduced_costs - reduced) <= 1e-12 * size)
    # Even the correctly rounded y leaves a last digit, which a bound of 1e12 would magnify.
    reduced[np.abs(reduced) <= np.finfo(float).eps * size] = 0.0
    rows, wrong_rows = _value(sign * result.y, lp.row_lower, lp.row_upper)
    columns, wrong_columns = _value(sign * reduced, lp.lower, lp.upper)
    assert not wrong_rows.any()
    assert np.all(wrong_columns <= tol * size)
    for objective in (
        result.objective,
        lp.c @ result.x + lp.offset,
        sign * (rows + columns) + lp.offset,
    ):
        assert abs(objective - optimum) <= tol * (1 + abs(optimum))


def assert_infeasible(lp, result):
    assert result.status == "infeasible", result.message
    rows, wrong_rows = _value(result.ray, lp.row_lower, lp.row_upper)
    columns, wrong_columns = _value(-(lp.A.T @ result.ray), lp.lower, lp.upper)
    assert not wrong_rows.any()
    assert wrong_columns.max(initial=0) < 1e-7 * (rows + columns)


def assert_unbounded(lp, result):
    assert result.status == "unbounded", result.message
    assert_feasible(lp, result.x)
    gain = (1 if lp.maximize else -1) * (lp.c @ result.ray)
    assert gain > 0
    for change, lower, upper in (
        (result.ray, lp.lower, lp.upper),
        (lp.A @ result.ray, lp.row_lower, lp.row_upper),
    ):
        assert np.all(change[np.isfinite(lower)] >= -1e-7 * gain)
        assert np.all(change[np.isfinite(upper)] <= 1e-7 * gain)
