"""The bounds of a standard form as complementary pairs, and the fused loops over them.

Bound k is ``sign·(x[column] − bound) = slack ≥ 0``, and its multiplier is ``price ≥ 0``. A column has
one pair, two, or if it is free none, so the loops need no cases.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.arrays import Floats, Indices
from dikin.kernels.compiler import kernel, unchecked
from dikin.kernels.space import Space
from dikin.structure.standard import StandardForm


class Bounds(NamedTuple):
    column: Indices
    sign: Floats
    bound: Floats


def bounds_of(problem: StandardForm) -> tuple[Bounds, Space]:
    both = np.stack([problem.lower, problem.upper], axis=1).ravel()
    finite = np.flatnonzero(np.isfinite(both))
    column = (finite >> 1).astype(np.int32)
    return Bounds(column, 1.0 - 2.0 * (finite & 1), both[finite]), problem.columns.selection(column)


@unchecked
@kernel
def linearize(
    first: int, end: int, bounds: Bounds, x: Floats, pairs: Floats, misfit: Floats, dual: Floats, curvature: Floats
) -> float:
    """Find each bound's misfit, take its price off the dual residual, and add price/slack to its column's curvature.

    Returns the sum of slack·price.
    """
    slack, price, products = pairs[0], pairs[1], 0.0
    for k in range(first, end):
        j = bounds.column[k]
        misfit[k] = bounds.sign[k] * (x[j] - bounds.bound[k]) - slack[k]
        dual[j] -= bounds.sign[k] * price[k]
        curvature[j] += price[k] / slack[k]
        products += slack[k] * price[k]
    return products


@unchecked
@kernel
def reduce_to_columns(
    first: int, end: int, bounds: Bounds, pairs: Floats, misfit: Floats, target: Floats, f: Floats
) -> None:
    """Eliminate the pairs from Newton's equations for slack·price = target."""
    slack, price = pairs[0], pairs[1]
    for k in range(first, end):
        f[bounds.column[k]] -= bounds.sign[k] * ((target[k] - price[k] * misfit[k]) / slack[k] - price[k])


@unchecked
@kernel
def expand_to_pairs(
    first: int, end: int, bounds: Bounds, pairs: Floats, misfit: Floats, target: Floats, dx: Floats, change: Floats
) -> tuple[float, float]:
    """The pairs' part of the direction, and the longest primal and dual steps along it, up to one."""
    slack, price, primal, dual = pairs[0], pairs[1], 1.0, 1.0
    for k in range(first, end):
        ds = change[0, k] = bounds.sign[k] * dx[bounds.column[k]] + misfit[k]
        dp = change[1, k] = (target[k] - price[k] * ds) / slack[k] - price[k]
        if slack[k] + primal * ds < 0:
            primal = -slack[k] / ds
        if price[k] + dual * dp < 0:
            dual = -price[k] / dp
    return primal, dual


@kernel(reassociate=True)
def products_after(first: int, end: int, pairs: Floats, change: Floats, primal: float, dual: float) -> float:
    total = 0.0
    for k in range(first, end):
        total += (pairs[0, k] + primal * change[0, k]) * (pairs[1, k] + dual * change[1, k])
    return total


@kernel
def recenter(
    pairs: Floats, change: Floats, primal: float, dual: float, low: float, high: float, old: Floats, target: Floats
) -> None:
    """Gondzio's target: move the products of a trial step into [low, high], but lower none by more than `high`."""
    for k in range(len(target)):
        product = (pairs[0, k] + primal * change[0, k]) * (pairs[1, k] + dual * change[1, k])
        target[k] = old[k] + max(min(max(product, low), high) - product, -high)


@kernel
def guarded_steps(
    first: int, end: int, pairs: Floats, change: Floats, primal: float, dual: float, least: float, keep: float
) -> tuple[float, float]:
    """Mehrotra's rule: the longest steps that leave each pair a product of `least`, or else `keep` of its size.

    `primal` and `dual` are the steps to the boundary.
    """
    slack, price, guarded_primal, guarded_dual = pairs[0], pairs[1], 1.0, 1.0
    for k in range(first, end):
        ds, dp = change[0, k], change[1, k]
        if slack[k] + guarded_primal * ds < keep * slack[k]:
            floor = min(keep * slack[k], least / abs(price[k] + dual * dp))
            guarded_primal = min(guarded_primal, (floor - slack[k]) / ds)
        if price[k] + guarded_dual * dp < keep * price[k]:
            floor = min(keep * price[k], least / abs(slack[k] + primal * ds))
            guarded_dual = min(guarded_dual, (floor - price[k]) / dp)
    return guarded_primal, guarded_dual


@kernel
def advance(pairs: Floats, change: Floats, primal: float, dual: float) -> None:
    for k in range(pairs.shape[1]):
        pairs[0, k] += primal * change[0, k]
        pairs[1, k] += dual * change[1, k]
