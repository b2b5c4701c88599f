"""Whether a result's certificate proves its status, by code that shares nothing with dikin's own
checks.
"""

import numpy as np

from dikin import LinearProgram, Result
from tests import programs

TOLERANCE = 1e-7  # ten times the default of `solve`, as the scales here are not quite the same
ROUNDING = 1e-13  # of its terms: a smaller sum may as well be zero
LAST_DIGITS = 4 * np.finfo(float).eps  # of its terms: how well an objective can be computed at all


def certified(lp: LinearProgram, result: Result) -> bool:
    try:
        return bool(
            {"optimal": _optimal, "infeasible": _infeasible, "unbounded": _unbounded}[
                result.status
            ](lp, result)
        )
    except AssertionError:
        return False


def firmly_feasible(lp: LinearProgram, x: np.ndarray) -> bool:
    """What it takes to refute a claim of infeasibility: a large x earns no tolerance beyond its
    rounding.
    """
    activity = lp.A @ x
    nearest = activity.clip(lp.row_lower, lp.row_upper)
    allowed = TOLERANCE * (1 + np.abs(nearest)) + ROUNDING * (abs(lp.A) @ np.abs(x))
    return bool(np.all(np.abs(activity - nearest) <= allowed))


def _optimal(lp: LinearProgram, result: Result) -> bool:
    """A large y and a large bound can magnify this check's own rounding, so it fails only in long
    doubles too.
    """
    programs.assert_feasible(lp, result.x, TOLERANCE)
    return any(
        _closes_gap(lp, result, result.y.astype(kind)) for kind in (np.float64, np.longdouble)
    )


def _closes_gap(lp: LinearProgram, result: Result, y: np.ndarray) -> bool:
    sign = -1 if lp.maximize else 1
    objective = lp.c @ result.x + lp.offset
    terms, violations, sizes = _dual(lp, sign * lp.c, sign * y)
    errors = np.array([result.objective, sign * terms.sum() + lp.offset]) - objective
    allowed = TOLERANCE * (1 + abs(objective)) + LAST_DIGITS * (
        np.abs(lp.c) @ np.abs(result.x) + np.abs(terms).sum()
    )
    return np.all(violations <= TOLERANCE * (1 + sizes)) and np.all(np.abs(errors) <= allowed)


def _infeasible(lp: LinearProgram, result: Result) -> bool:
    if result.ray is None:
        return np.any(lp.lower > lp.upper) or np.any(lp.row_lower > lp.row_upper)
    terms, violations, _ = _dual(lp, np.zeros_like(lp.c), result.ray)
    return terms.sum() > ROUNDING * np.abs(terms).sum() and np.all(
        violations <= TOLERANCE * terms.sum()
    )


def _unbounded(lp: LinearProgram, result: Result) -> bool:
    programs.assert_unbounded(lp, result)
    return abs(lp.c @ result.ray) > ROUNDING * (np.abs(lp.c) @ np.abs(result.ray))


def _dual(
    lp: LinearProgram, c: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row, then each column: its term of the dual objective, its lean on an infinite
    bound, and its size.

    A reduced cost that is only rounding counts as zero: times a bound of 1e9, it would spoil a true
    proof.
    """
    reduced = c - lp.A.T @ y
    sizes = np.abs(c) + abs(lp.A).T @ np.abs(y)
    multipliers = np.append(y, np.where(np.abs(reduced) <= ROUNDING * sizes, 0, reduced))
    bounds = np.where(
        multipliers > 0, np.append(lp.row_lower, lp.lower), np.append(lp.row_upper, lp.upper)
    )
    finite = np.isfinite(bounds)
    return (
        multipliers * np.where(finite, bounds, 0),
        np.abs(multipliers) * ~finite,
        np.append(np.zeros_like(y), sizes),
    )
