"""The bounds of a standard form as complementary pairs, and the fused loops over them.

Bound k is ``sign·(x[column] − bound) = slack ≥ 0``, and its multiplier is ``z ≥ 0``.
A column has one pair, two, or none if it is free, so the loops need no cases.
Loops that write a vector of the columns run over a range of columns.
The others run over a range of pairs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Offsets
from dikin.kernels.runtime.bits import as_bits, from_bits
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.models.standard_form import StandardForm

# A correction is tried with each of these weights. Eight weights did no better.
# Those nearest to one come first.
WEIGHTS = (1.0, 0.7, 1.3, 0.4)
StepsByWeight = tuple[float, float, float, float, float, float, float, float]


class Bounds(NamedTuple):
    column: Indices
    sign: NDArray[np.int8]
    bound: Floats


class Pairs(NamedTuple):
    """The pairs at an iterate. A change to them is an array whose two rows are ds and dz."""

    bounds: Bounds
    start: Offsets  # each column's first pair
    weights: Floats  # of the leading pairs, which aim at weight·μ; the others aim at μ
    slack: Floats
    z: Floats
    bound_residual: Floats  # sign·(x[column] − bound) − slack
    dual_residual: Floats  # by column


def bounds_of(problem: StandardForm) -> tuple[Bounds, Space]:
    return _listed_bounds(problem)[:2]


def _listed_bounds(problem: StandardForm) -> tuple[Bounds, Space, Offsets]:
    """The last result holds each column's first bound."""
    start = np.zeros(problem.columns.size + 1, np.int64)
    count = _count_bounds(problem.lower, problem.upper, start)
    # Zeros that are never written take no memory.
    bounds = Bounds(np.empty(count, np.int32), np.empty(count, np.int8), np.zeros(count))
    _list_bounds(problem.lower, problem.upper, bounds)
    return bounds, problem.columns.selection(bounds.column), start


@kernel
def _count_bounds(lower: Floats, upper: Floats, start: Offsets) -> int:
    count = 0
    for j in range(len(lower)):
        count += int(lower[j] > -np.inf) + int(upper[j] < np.inf)
        start[j + 1] = count
    return count


@unchecked
@kernel
def _list_bounds(lower: Floats, upper: Floats, bounds: Bounds) -> None:
    k = 0
    for j in range(len(lower)):
        if lower[j] > -np.inf:
            bounds.column[k] = j
            bounds.sign[k] = 1
            k += 1
        if upper[j] < np.inf:
            bounds.column[k] = j
            bounds.sign[k] = -1
            bounds.bound[k] = upper[j]
            k += 1


def multipliers_of(problem: StandardForm, gradient: Floats, y: Floats) -> Floats:
    """The bounds' multipliers at a user's dual interior point.

    A column with two bounds fixes only their difference, so both gain the mean reduced cost.
    """
    (column, sign, _), space = bounds_of(problem)
    z = sign * (gradient - problem.rmatvec(y))[column]
    mean = space.total(np.abs(z)) / max(space.dimension, 1) or 1.0
    return np.where(np.isfinite(problem.upper)[column], np.maximum(z, 0.0) + mean, z)


def new_pairs(problem: StandardForm) -> tuple[Pairs, Space]:
    """Allocate the pairs. Their slacks and multipliers are still to be set."""
    bounds, space, start = _listed_bounds(problem)
    vectors = *np.empty((3, space.size)), np.empty(problem.columns.size)
    weights = problem.barrier_weights[bounds.column[: start[len(problem.barrier_weights)]]]
    return Pairs(bounds, start, weights, *vectors), space


@unchecked
@kernel
def linearize(
    first: int,
    end: int,
    pairs: Pairs,
    gradient: Floats,
    curvature: Floats,
    weights: Floats,
    x: Floats,
    Aty: Floats,
    free: float,
    reach: float,
    least: float,
    d: Floats,
) -> None:
    """Find the bounds' residuals, the dual residual and the scaling.

    1/d² is `least`, plus z/slack for each of a column's pairs, or else weight·free/(reach² + x²).
    It also gains the `curvature`, which is the diagonal of Q, or empty.
    """
    (column, sign, bound) = pairs.bounds
    residual = pairs.dual_residual
    for j in range(first, end):
        residual[j] = gradient[j] - Aty[j]
        is_free = pairs.start[j] == pairs.start[j + 1]
        d[j] = least + (_weight(weights, j) * free / (reach**2 + x[j] ** 2) if is_free else 0.0)
    for k in range(pairs.start[first], pairs.start[end]):
        j = column[k]
        pairs.bound_residual[k] = sign[k] * (x[j] - bound[k]) - pairs.slack[k]
        residual[j] -= sign[k] * pairs.z[k]
        d[j] += pairs.z[k] / pairs.slack[k]
    if len(curvature):
        for j in range(first, end):
            d[j] += abs(curvature[j])
    for j in range(first, end):
        d[j] = 1 / np.sqrt(d[j])


@inner(inline=True)
def _weight(leading: Floats, k: int) -> float:
    weight: float = leading[k] if k < len(leading) else 1.0
    return weight


def all_weights(pairs: Pairs) -> Floats:
    weights = np.ones(len(pairs.slack))
    weights[: len(pairs.weights)] = pairs.weights
    return weights


# Newton's equations for slack·z = target leave −dx/d² + Aᵀdy = f, and
# dz = intercept − sign·dx·z/slack, where intercept = (target − bound_residual·z)/slack − z.
# These three loops find f and the intercepts, each for its own target.


@unchecked
@kernel
def aim_at_zero(first: int, end: int, pairs: Pairs, intercept: Floats, f: Floats) -> None:
    for k in range(pairs.start[first], pairs.start[end]):
        intercept[k] = -pairs.z[k] - pairs.bound_residual[k] * pairs.z[k] / pairs.slack[k]
    _reduce_to_columns(first, end, pairs, intercept, f)


@unchecked
@kernel
def aim_at_center(
    first: int, end: int, pairs: Pairs, change: Floats2D, mu: float, intercept: Floats, f: Floats
) -> None:
    """Mehrotra's target: μ, less the second-order term of a change."""
    ds = change[0]
    dz = change[1]
    for k in range(pairs.start[first], pairs.start[end]):
        target = _weight(pairs.weights, k) * mu - ds[k] * dz[k]
        intercept[k] = (target - pairs.bound_residual[k] * pairs.z[k]) / pairs.slack[k] - pairs.z[k]
    _reduce_to_columns(first, end, pairs, intercept, f)


class Box(NamedTuple):
    """Where the products should be after a trial step."""

    primal: float
    dual: float
    low: float
    high: float


AS_BEFORE = Box(0.0, 0.0, -np.inf, np.inf)


@unchecked
@kernel
def aim_into_box(
    first: int, end: int, pairs: Pairs, change: Floats2D, box: Box, intercept: Floats, f: Floats
) -> None:
    """Gondzio's target: that of a change, plus what moves its products into the box.

    No product is lowered by more than `high`.
    """
    slack = pairs.slack
    z = pairs.z
    ds = change[0]
    dz = change[1]
    for k in range(pairs.start[first], pairs.start[end]):
        weight = _weight(pairs.weights, k)
        low = weight * box.low
        high = weight * box.high
        product = (slack[k] + box.primal * ds[k]) * (z[k] + box.dual * dz[k])
        shift = max(min(max(product, low), high) - product, -high)
        intercept[k] = dz[k] + (z[k] * (ds[k] - pairs.bound_residual[k]) + shift) / slack[k]
    _reduce_to_columns(first, end, pairs, intercept, f)


@inner
def _reduce_to_columns(first: int, end: int, pairs: Pairs, intercept: Floats, f: Floats) -> None:
    column, sign, _ = pairs.bounds
    for j in range(first, end):
        f[j] = pairs.dual_residual[j]
    for k in range(pairs.start[first], pairs.start[end]):
        f[column[k]] -= sign[k] * intercept[k]


@unchecked
@kernel
def expand(first: int, end: int, pairs: Pairs, dx: Floats, change: Floats2D) -> tuple[float, float]:
    """Find ds and dz from dx and the intercepts. Return the steps to the boundary, up to one."""
    _expand(first, end, pairs, dx, change)
    primal = _longest(first, end, pairs.slack, change[0])
    dual = _longest(first, end, pairs.z, change[1])
    return primal, dual


@unchecked
@kernel
def expand_correction(
    first: int, end: int, pairs: Pairs, dx: Floats, change: Floats2D, old: Floats2D
) -> StepsByWeight:
    """Like `expand`, but return the steps along old + weight·(change − old) for each weight.

    The primal steps come first, and then the dual ones.
    """
    _expand(first, end, pairs, dx, change)
    primal = _longest_by_weight(first, end, pairs.slack, old[0], change[0])
    return primal + _longest_by_weight(first, end, pairs.z, old[1], change[1])


@inner
def _expand(first: int, end: int, pairs: Pairs, dx: Floats, change: Floats) -> None:
    (column, sign, _) = pairs.bounds
    ds = change[0]
    dz = change[1]
    for k in range(first, end):
        ds[k] = sign[k] * dx[column[k]]
    for k in range(first, end):
        dz[k] -= ds[k] * pairs.z[k] / pairs.slack[k]
        ds[k] += pairs.bound_residual[k]


@inner
def _longest(first: int, end: int, v: Floats, dv: Floats) -> float:
    fall = as_bits(1.0)
    for k in range(first, end):
        fall = max(fall, as_bits(-dv[k] / v[k]))
    return 1 / float(from_bits(fall))


@inner
def _longest_by_weight(
    first: int, end: int, v: Floats, old: Floats, new: Floats
) -> tuple[float, float, float, float]:
    a = b = c = d = as_bits(1.0)
    for k in range(first, end):
        rate = -1 / v[k]
        fall = old[k] * rate
        rise = (new[k] - old[k]) * rate
        a = max(a, as_bits(fall + WEIGHTS[0] * rise))
        b = max(b, as_bits(fall + WEIGHTS[1] * rise))
        c = max(c, as_bits(fall + WEIGHTS[2] * rise))
        d = max(d, as_bits(fall + WEIGHTS[3] * rise))
    return 1 / from_bits(a), 1 / from_bits(b), 1 / from_bits(c), 1 / from_bits(d)


@unchecked
@kernel(reassociate=True)
def products_after(
    first: int, end: int, pairs: Pairs, change: Floats2D, primal: float, dual: float
) -> float:
    total = 0.0
    ds = change[0]
    dz = change[1]
    for k in range(first, end):
        total += (pairs.slack[k] + primal * ds[k]) * (pairs.z[k] + dual * dz[k])
    return total


@unchecked
@kernel
def guarded_steps(
    first: int,
    end: int,
    pairs: Pairs,
    change: Floats2D,
    primal: float,
    dual: float,
    least: float,
    keep: float,
) -> tuple[float, float]:
    """The step lengths by Mehrotra's rule.

    They are the longest that leave each pair a product of `least`, or else `keep` of its size.

    `primal` and `dual` are the steps to the boundary.
    """
    slack = pairs.slack
    z = pairs.z
    guarded_primal = 1.0
    guarded_dual = 1.0
    for k in range(first, end):
        ds = change[0, k]
        dz = change[1, k]
        if slack[k] + guarded_primal * ds < keep * slack[k]:
            floor = min(keep * slack[k], least / abs(z[k] + dual * dz))
            guarded_primal = min(guarded_primal, (floor - slack[k]) / ds)
        if z[k] + guarded_dual * dz < keep * z[k]:
            floor = min(keep * z[k], least / abs(slack[k] + primal * ds))
            guarded_dual = min(guarded_dual, (floor - z[k]) / dz)
    return guarded_primal, guarded_dual


@unchecked
@kernel(reassociate=True)
def advance(
    first: int, end: int, pairs: Pairs, change: Floats2D, primal: float, dual: float
) -> float:
    """Take the steps. Returns the sum of slack·z."""
    slack = pairs.slack
    z = pairs.z
    ds = change[0]
    dz = change[1]
    total = 0.0
    for k in range(first, end):
        slack[k] += primal * ds[k]
        z[k] += dual * dz[k]
        total += slack[k] * z[k]
    return total
