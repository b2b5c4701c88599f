"""Burrell and Todd's ellipsoid (Goldfarb and Todd 1988, (8.15) to (8.18)): a weighted sum of slabs
ℓ ≤ aᵀy ≤ c.

Any weights d ≥ 0 give an ellipsoid Σ d·(aᵀy − ℓ)·(aᵀy − c) ≤ 0 that holds the polyhedron, and each
ℓ comes with the multipliers that prove it. Constraint 0 is the sliding objective.

A·D·Aᵀ would soon be too ill-conditioned to factor. So the constraints are kept in coordinates in
which the ellipsoid is the unit ball at the origin. There that matrix is the identity, and a cut
changes it by rank one.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.blas import blas_threads
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.solvers.ellipsoid.cuts import dilate

# A slab that leaves the others less curvature than this, along its normal, gets no new bound.
ESSENTIAL = 1e-6


class Slabs(NamedTuple):
    """A row or an entry for each constraint. Bounds are measured from the centre."""

    normals: Floats
    norms: Floats
    value: Floats  # aᵀy at the centre
    low: Floats
    high: Floats
    top: Floats  # the upper side that the ellipsoid uses: `high`, or more after a central cut
    weight: Floats
    proofs: Floats  # row j has multipliers λ ≥ 0 with A·λ = −aⱼ and −cᵀλ ≥ ℓⱼ
    reach: Floats  # work: each normal's component along the one being cut,
    direction: Floats  # and that one, at length one


def in_box(normals: Floats, limits: Floats, radius: float) -> Slabs:
    """normals·y ≤ limits, then y ≤ radius, then −y ≤ radius.

    The ellipsoid is the ball round that box.
    """
    (n, m) = normals.shape
    unit = np.eye(normals.shape[1])
    normals = np.vstack([normals, unit, -unit])
    high = np.append(limits, np.full(2 * m, radius))
    low = -radius * np.abs(normals).sum(axis=1)
    high[0] = -low[0]
    proofs = np.hstack([np.zeros((n + 2 * m, n)), np.maximum(-normals, 0), np.maximum(normals, 0)])
    weight = np.repeat([0.0, 1 / (m * radius**2), 0.0], [n, m, m])
    normals *= radius * math.sqrt(m)
    norms = np.linalg.norm(normals, axis=1)
    zeros = np.zeros_like(low)
    return Slabs(
        normals,
        norms,
        zeros,
        low,
        high,
        np.maximum(high, -low),
        weight,
        proofs,
        zeros.copy(),
        np.empty(m),
    )


@blas_threads(1)  # at these sizes, waking threads takes several times as long as the work
def recenter(slabs: Slabs) -> bool:
    """Solve (8.17) afresh, which clears the rounding of the updates.

    False if nothing is left of the ellipsoid.
    """
    weighted = slabs.normals.T * slabs.weight
    L, fault = scipy.linalg.lapack.dpotrf(weighted @ slabs.normals, lower=True)
    if fault:
        return False
    normals = scipy.linalg.solve_triangular(L, slabs.normals.T, lower=True, check_finite=False)
    slabs.reach[:] = normals @ (slabs.weight * (slabs.low + slabs.top) / 2) @ normals
    _move(slabs, 1.0)
    size = -slabs.weight @ (slabs.low * slabs.top)
    if not 0 < size < math.inf:
        return False
    slabs.normals[:] = normals.T * math.sqrt(size)
    slabs.weight[:] = slabs.weight / size
    slabs.norms[:] = np.linalg.norm(slabs.normals, axis=1)
    return True


@kernel
def shrink(slabs: Slabs, deep: bool, cuts: int, best: Floats) -> bool:
    """Make the cuts. `best` gets `value` at each feasible centre that improves the objective.

    False if nothing is left of the ellipsoid. It must have two dimensions or more.
    """
    for _ in range(cuts):
        j = _deepest(slabs)
        if slabs.high[j] >= 0:
            j = 0
            slabs.high[0] = 0.0
            for i in range(len(best)):
                best[i] = slabs.value[i]
        if not (slabs.norms[j] > 0 and _cut(slabs, j, deep)):
            return False
    return True


@inner
def _deepest(slabs: Slabs) -> int:
    """The constraint with the largest α in (8.12), or 0 if none is violated."""
    j = 0
    depth = 0.0
    for i in range(len(slabs.high)):
        if -slabs.high[i] > depth * slabs.norms[i]:
            j = i
            depth = -slabs.high[i] / slabs.norms[i]
    return j


@inner
def _cut(slabs: Slabs, j: int, deep: bool) -> bool:
    """Take slab j out, narrow it, and put it back with the weight that leaves the least volume.

    With s the coordinate along its normal, and v the others, the rest is ‖v‖² + curvature·s² +
    2·slope·s ≤ room.
    """
    norm = slabs.norms[j]
    m = len(slabs.direction)
    _project(slabs, j)
    weight = slabs.weight[j] * norm * norm
    low = slabs.low[j] / norm
    top = slabs.top[j] / norm
    curvature = max(1 - weight, 0.0)
    slope = weight * (low + top) / 2
    room = 1 + weight * low * top
    if curvature > ESSENTIAL and room * curvature + slope * slope > 0:
        root = math.sqrt(room * curvature + slope * slope)
        _raise_bound(slabs, j, -(slope + root) / curvature, norm / root)
    if slabs.low[j] >= slabs.high[j]:
        return False
    new_top = slabs.high[j] if deep else min(slabs.top[j], 0.0)
    middle = (new_top + slabs.low[j]) / (2 * norm)
    half = (new_top - slabs.low[j]) / (2 * norm)

    # At a total curvature k the squared radius is k·half² + rest + tilt²/k, and the squared volume
    # its mᵗʰ power / k.
    tilt = curvature * middle + slope
    rest = room - (tilt + slope) * middle - curvature * half * half
    k = max(
        curvature,
        (rest + math.hypot(rest, 2 * math.sqrt(m * m - 1) * half * tilt))
        / (2 * (m - 1) * half * half),
    )
    size = k * half * half + rest + tilt * tilt / k
    if not 0 < size < math.inf:
        return False
    slabs.top[j] = new_top
    slabs.weight[j] = (k - curvature) / (norm * norm)
    for i in range(len(slabs.weight)):
        slabs.weight[i] /= size
    _move(slabs, middle - tilt / k)
    dilate(
        slabs.normals,
        slabs.direction,
        slabs.reach,
        math.sqrt(size / k),
        math.sqrt(size),
        slabs.norms,
    )
    return True


@inner(reassociate=True)
def _project(slabs: Slabs, j: int) -> None:
    for k in range(len(slabs.direction)):
        slabs.direction[k] = slabs.normals[j, k] / slabs.norms[j]
    for i in range(len(slabs.reach)):
        total = 0.0
        for k in range(len(slabs.direction)):
            total += slabs.normals[i, k] * slabs.direction[k]
        slabs.reach[i] = total


@inner
def _raise_bound(slabs: Slabs, j: int, least: float, scale: float) -> None:
    """The multipliers of the point at which the other slabs' ellipsoid has its `least` s give a
    bound on slab j.

    A negative one leans on a lower bound, and so stands for that bound's own proof.
    """
    bound = 0.0
    proof = slabs.proofs[j]
    for i in range(len(proof)):
        multiplier = _multiplier(slabs, i, j, least, scale)
        bound -= multiplier * (slabs.high[i] if multiplier > 0 else slabs.low[i])
    if bound > slabs.low[j]:
        for i in range(len(proof)):
            proof[i] = max(_multiplier(slabs, i, j, least, scale), 0.0)
        for i in range(len(proof)):
            multiplier = _multiplier(slabs, i, j, least, scale)
            if multiplier < 0:
                for k in range(len(proof)):
                    proof[k] -= multiplier * slabs.proofs[i, k]
        slabs.low[j] = bound


@inner(inline=True)
def _multiplier(slabs: Slabs, i: int, j: int, least: float, scale: float) -> float:
    return (
        0.0
        if i == j
        else scale * slabs.weight[i] * (least * slabs.reach[i] - (slabs.low[i] + slabs.top[i]) / 2)
    )


@kernel
def _move(slabs: Slabs, step: float) -> None:
    for i in range(len(slabs.reach)):
        change = step * slabs.reach[i]
        slabs.value[i] += change
        slabs.low[i] -= change
        slabs.high[i] -= change
        slabs.top[i] -= change
