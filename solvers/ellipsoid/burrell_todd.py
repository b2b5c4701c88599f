"""Burrell and Todd's form of the ellipsoid method (Goldfarb and Todd 1988, (8.15) to (8.18)).

Each constraint is given two sides, ℓ ≤ aᵀy ≤ c. Any weights d ≥ 0 then give an ellipsoid Σ d·(aᵀy −
ℓ)·(aᵀy − c) ≤ 0 that holds the polyhedron, and each ℓ comes with the multipliers that prove it.
Constraint 0 is the sliding objective.

A·D·Aᵀ would soon be too ill-conditioned to factor. So the constraints are kept in coordinates in
which the ellipsoid is the unit ball at the origin. There that matrix is the identity, and a cut
changes it by rank one.
"""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.runtime.array_types import Floats, Floats2D
from dikin.kernels.runtime.blas import blas_threads
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.kernels.runtime.interruption import holding_ctrl_c
from dikin.solvers.ellipsoid.cuts import dilate

with holding_ctrl_c():
    import scipy.linalg

# A constraint gets no new lower bound if the others have less curvature than this along its normal.
ESSENTIAL = 1e-6


class TwoSidedSystem(NamedTuple):
    """The two-sided constraints, with a row or an entry for each.

    Their bounds are measured from the centre of the ellipsoid.
    """

    normals: Floats2D
    norms: Floats
    value: Floats  # aᵀy at the centre
    low: Floats
    high: Floats
    top: Floats  # the upper side that the ellipsoid uses: `high`, or more after a central cut
    weight: Floats
    proofs: Floats2D  # row j has multipliers λ ≥ 0 with A·λ = −aⱼ and −cᵀλ ≥ ℓⱼ
    components: Floats  # workspace: each normal's component along `direction`
    direction: Floats  # workspace: the unit normal of the constraint that is being cut


def in_box(normals: Floats, limits: Floats, radius: float) -> TwoSidedSystem:
    """The constraints normals·y ≤ limits, then y ≤ radius, then −y ≤ radius.

    The first ellipsoid is the ball round that box.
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
    value = np.zeros_like(low)
    top = np.maximum(high, -low)
    components = np.zeros_like(low)
    return TwoSidedSystem(
        normals, norms, value, low, high, top, weight, proofs, components, np.empty(m)
    )


@blas_threads(1)  # at these sizes, waking threads takes several times as long as the work
def recenter(system: TwoSidedSystem) -> bool:
    """Solve (8.17) afresh, which clears the rounding of the updates.

    Returns False if nothing is left of the ellipsoid.
    """
    weighted = system.normals.T * system.weight
    L, fault = scipy.linalg.lapack.dpotrf(weighted @ system.normals, lower=True)
    if fault:
        return False
    normals = scipy.linalg.solve_triangular(L, system.normals.T, lower=True, check_finite=False)
    system.components[:] = normals @ (system.weight * (system.low + system.top) / 2) @ normals
    _move(system, 1.0)
    size = -system.weight @ (system.low * system.top)
    if not 0 < size < math.inf:
        return False
    system.normals[:] = normals.T * math.sqrt(size)
    system.weight[:] = system.weight / size
    system.norms[:] = np.linalg.norm(system.normals, axis=1)
    return True


@kernel
def shrink(system: TwoSidedSystem, deep: bool, cuts: int, best: Floats) -> bool:
    """Make the cuts. `best` gets `value` at each feasible centre that improves the objective.

    Returns False if nothing is left of the ellipsoid, which must have two dimensions or more.
    """
    for _ in range(cuts):
        j = _deepest(system)
        if system.high[j] >= 0:
            j = 0
            system.high[0] = 0.0
            for i in range(len(best)):
                best[i] = system.value[i]
        if not (system.norms[j] > 0 and _cut(system, j, deep)):
            return False
    return True


@inner
def _deepest(system: TwoSidedSystem) -> int:
    """The constraint with the largest α in (8.12), or 0 if none is violated."""
    j = 0
    depth = 0.0
    for i in range(len(system.high)):
        if -system.high[i] > depth * system.norms[i]:
            j = i
            depth = -system.high[i] / system.norms[i]
    return j


@inner
def _cut(system: TwoSidedSystem, j: int, deep: bool) -> bool:
    """Take constraint j out, tighten it, and put it back with the weight of least volume.

    Let s be the coordinate along its normal, and v the other coordinates. The other constraints
    then give ‖v‖² + curvature·s² + 2·slope·s ≤ room.
    """
    norm = system.norms[j]
    m = len(system.direction)
    _project(system, j)
    weight = system.weight[j] * norm * norm
    low = system.low[j] / norm
    top = system.top[j] / norm
    curvature = max(1 - weight, 0.0)
    slope = weight * (low + top) / 2
    room = 1 + weight * low * top
    if curvature > ESSENTIAL and room * curvature + slope * slope > 0:
        root = math.sqrt(room * curvature + slope * slope)
        _raise_bound(system, j, -(slope + root) / curvature, norm / root)
    if system.low[j] >= system.high[j]:
        return False
    new_top = system.high[j] if deep else min(system.top[j], 0.0)
    middle = (new_top + system.low[j]) / (2 * norm)
    half = (new_top - system.low[j]) / (2 * norm)

    # At a total curvature k, the squared radius is k·half² + rest + tilt²/k. The squared volume is
    # the mᵗʰ power of that, divided by k.
    tilt = curvature * middle + slope
    rest = room - (tilt + slope) * middle - curvature * half * half
    numerator = rest + math.hypot(rest, 2 * math.sqrt(m * m - 1) * half * tilt)
    k = max(curvature, numerator / (2 * (m - 1) * half * half))
    size = k * half * half + rest + tilt * tilt / k
    if not 0 < size < math.inf:
        return False
    system.top[j] = new_top
    system.weight[j] = (k - curvature) / (norm * norm)
    for i in range(len(system.weight)):
        system.weight[i] /= size
    _move(system, middle - tilt / k)
    along = math.sqrt(size / k)
    across = math.sqrt(size)
    dilate(system.normals, system.direction, system.components, along, across, system.norms)
    return True


@inner(reassociate=True)
def _project(system: TwoSidedSystem, j: int) -> None:
    for k in range(len(system.direction)):
        system.direction[k] = system.normals[j, k] / system.norms[j]
    for i in range(len(system.components)):
        total = 0.0
        for k in range(len(system.direction)):
            total += system.normals[i, k] * system.direction[k]
        system.components[i] = total


@inner
def _raise_bound(system: TwoSidedSystem, j: int, least: float, scale: float) -> None:
    """Raise the lower bound of constraint j, if the other constraints prove a better one.

    The multipliers are those of the point at which the others' ellipsoid has its `least` s. A
    negative multiplier belongs to a lower bound, and is replaced by that bound's own proof.
    """
    bound = 0.0
    proof = system.proofs[j]
    for i in range(len(proof)):
        multiplier = _multiplier(system, i, j, least, scale)
        bound -= multiplier * (system.high[i] if multiplier > 0 else system.low[i])
    if bound > system.low[j]:
        for i in range(len(proof)):
            proof[i] = max(_multiplier(system, i, j, least, scale), 0.0)
        for i in range(len(proof)):
            multiplier = _multiplier(system, i, j, least, scale)
            if multiplier < 0:
                for k in range(len(proof)):
                    proof[k] -= multiplier * system.proofs[i, k]
        system.low[j] = bound


@inner(inline=True)
def _multiplier(system: TwoSidedSystem, i: int, j: int, least: float, scale: float) -> float:
    if i == j:
        return 0.0
    middle = (system.low[i] + system.top[i]) / 2
    multiplier: float = scale * system.weight[i] * (least * system.components[i] - middle)
    return multiplier


@kernel
def _move(system: TwoSidedSystem, step: float) -> None:
    for i in range(len(system.components)):
        change = step * system.components[i]
        system.value[i] += change
        system.low[i] -= change
        system.high[i] -= change
        system.top[i] -= change
