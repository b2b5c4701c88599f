"""Checking that a result's certificate proves its status, with no code from dikin's own checks."""

from itertools import product

import numpy as np

from dikin import LinearProgram, Result
from tests import programs

# This is ten times the default of `solve`, because the scales here are not quite the same.
TOLERANCE = 1e-7
# A sum below this fraction of its terms cannot be told from zero.
NEGLIGIBLE_SUM = 1e-13
# A bound that is this far from x is checked as an infinite one, as docs/solving.md says.
FAR = 5e8
# An objective cannot be computed more accurately than this fraction of its terms.
OBJECTIVE_ACCURACY = 4 * np.finfo(float).eps


def certified(lp: LinearProgram, result: Result) -> bool:
    checks = {"optimal": _optimal, "infeasible": _infeasible, "unbounded": _unbounded}
    try:
        return bool(checks[result.status](lp, result))
    except AssertionError:
        return False


def firmly_feasible(lp: LinearProgram, x: np.ndarray) -> bool:
    """Whether x is feasible enough to refute a claim of infeasibility.

    A large x is allowed no more violation than its rounding error.
    """
    activity = lp.A @ x
    nearest = activity.clip(lp.row_lower, lp.row_upper)
    allowed = TOLERANCE * (1 + np.abs(nearest)) + NEGLIGIBLE_SUM * (abs(lp.A) @ np.abs(x))
    return bool(np.all(np.abs(activity - nearest) <= allowed))


def _optimal(lp: LinearProgram, result: Result) -> bool:
    """Check feasibility and the duality gap.

    A large y and a large bound can magnify this check's own rounding error. So the gap may close in
    doubles or in long doubles, with the reduced costs as they are or with rounding errors as zeros.
    """
    programs.assert_feasible(lp, result.x, TOLERANCE)
    models = [lp]
    if "were loosened" in result.message:  # the claim may then be about rows that admit x
        activity = lp.A @ result.x
        lower = np.minimum(lp.row_lower, activity)
        models.append(lp.replace(row_lower=lower, row_upper=np.maximum(lp.row_upper, activity)))
    ways = product(models, (np.float64, np.longdouble), (NEGLIGIBLE_SUM, 0.0))
    return any(
        _closes_gap(model, result, result.y.astype(kind), negligible)
        for model, kind, negligible in ways
    )


def _closes_gap(lp: LinearProgram, result: Result, y: np.ndarray, negligible: float) -> bool:
    sign = -1 if lp.maximize else 1
    objective = lp.c @ result.x + lp.offset
    lower = np.where(result.x - lp.lower < FAR, lp.lower, -np.inf)
    upper = np.where(lp.upper - result.x < FAR, lp.upper, np.inf)
    near = lp.replace(lower=lower, upper=upper)
    terms, violations, sizes = _dual(near, sign * lp.c, sign * y, negligible)
    errors = np.array([result.objective, sign * terms.sum() + lp.offset]) - objective
    magnitude = np.abs(lp.c) @ np.abs(result.x) + np.abs(terms).sum()
    allowed = TOLERANCE * (1 + abs(objective)) + OBJECTIVE_ACCURACY * magnitude
    return np.all(violations <= TOLERANCE * (1 + sizes)) and np.all(np.abs(errors) <= allowed)


def _infeasible(lp: LinearProgram, result: Result) -> bool:
    if result.ray is None:
        return np.any(lp.lower > lp.upper) or np.any(lp.row_lower > lp.row_upper)
    terms, violations, _ = _dual(lp, np.zeros_like(lp.c), result.ray)
    gain = terms.sum()
    return gain > NEGLIGIBLE_SUM * np.abs(terms).sum() and np.all(violations <= TOLERANCE * gain)


def _unbounded(lp: LinearProgram, result: Result) -> bool:
    programs.assert_unbounded(lp, result)
    return abs(lp.c @ result.ray) > NEGLIGIBLE_SUM * (np.abs(lp.c) @ np.abs(result.ray))


def _dual(
    lp: LinearProgram, c: np.ndarray, y: np.ndarray, negligible: float = NEGLIGIBLE_SUM
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the dual objective's terms, the dual violations and their scales.

    Each has an entry for every row and then for every column. A violation is the multiplier of an
    infinite bound. A reduced cost below the `negligible` share of its terms counts as zero, because
    its product with a bound of 1e9 would spoil a true proof.
    """
    reduced = c - lp.A.T @ y
    sizes = np.abs(c) + abs(lp.A).T @ np.abs(y)
    multipliers = np.append(y, np.where(np.abs(reduced) <= negligible * sizes, 0, reduced))
    bounds = np.where(
        multipliers > 0, np.append(lp.row_lower, lp.lower), np.append(lp.row_upper, lp.upper)
    )
    finite = np.isfinite(bounds)
    return (
        multipliers * np.where(finite, bounds, 0),
        np.abs(multipliers) * ~finite,
        np.append(np.zeros_like(y), sizes),
    )
