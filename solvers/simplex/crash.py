"""A triangular first basis for the dual method, after Bixby (1992).

An equation's activity must leave the basis, which takes a pivot. Here short columns take the place
of many of them at once. These columns have no cost, so y stays zero and no reduced cost changes,
or else they are free, and must become basic in any case.
"""

import math

import numpy as np

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.solvers.simplex.scaled import Scaled
from dikin.solvers.simplex.tableau import Tableau
from dikin.structure.models.model import Model

# On Netlib, longer columns save as many pivots, but make each one dearer.
LONGEST_COLUMN = 4
# Columns are tried by their number of bounds, and then by their length. This gives so many ranks.
RANKS = 3 * LONGEST_COLUMN
# A pivot is at least this share of its column's largest entry.
LEAST_PIVOT = 0.5
# A column is left out if its row of B⁻¹ would have a larger squared norm than this.
HEAVIEST = 1e6


def crashed_tableau(model: Model) -> Tableau:
    """A tableau on the crash basis, with estimates of its steepest-edge weights."""
    tableau = Tableau(model, started=False)
    (m, n) = tableau.shape
    basic = np.arange(n, n + m, dtype=np.int32)
    work = np.empty(n, np.int32), np.zeros(m, np.int32), np.empty(m, np.int32)
    _crash(tableau.factor.matrix, tableau.scaled, basic, tableau.weights.dual_weights, *work)
    tableau.start(basic, superbasic=False)
    return tableau


@unchecked
@kernel
def _crash(
    matrix: Compressed,
    scaled: Scaled,
    basic: Indices,
    weights: Floats,
    rank: Indices,
    crossings: Indices,
    pivots: Indices,
) -> None:
    """A column's pivot lies in an equation that no earlier column of the basis crosses."""
    for j in range(len(rank)):
        rank[j] = _rank(matrix, scaled, j)
    count = 0
    for turn in range(RANKS):
        for j in range(len(rank)):
            p = _find_pivot(matrix, scaled, crossings, j) if rank[j] == turn else NONE
            if p != NONE:
                basic[matrix.index[p]] = j
                pivots[count] = matrix.index[p]
                count = count + 1
                for q in range(matrix.start[j], matrix.start[j + 1]):
                    crossings[matrix.index[q]] += 1
    _estimate_weights(matrix, pivots[:count], basic, weights)


@inner(inline=True)
def _rank(matrix: Compressed, scaled: Scaled, j: int) -> int:
    """The turn in which column j is tried, or `RANKS` if it never is."""
    bounds = int(scaled.lower[j] > -math.inf) + int(scaled.upper[j] < math.inf)
    length: int = matrix.start[j + 1] - matrix.start[j]
    is_fixed = scaled.lower[j] == scaled.upper[j]
    if is_fixed or (bounds and scaled.cost[j]) or not 0 < length <= LONGEST_COLUMN:
        return RANKS
    return bounds * LONGEST_COLUMN + length - 1


@inner(inline=True)
def _find_pivot(matrix: Compressed, scaled: Scaled, crossings: Indices, j: int) -> int:
    """The position of column j's pivot, or NONE if it has none."""
    n = len(scaled.cost) - len(crossings)
    largest = 0.0
    size = 0.0
    pivot = NONE
    for p in range(matrix.start[j], matrix.start[j + 1]):
        i = matrix.index[p]
        largest = max(largest, abs(matrix.value[p]))
        is_open = crossings[i] == 0 and scaled.lower[n + i] == scaled.upper[n + i]
        if is_open and abs(matrix.value[p]) > size:
            size = abs(matrix.value[p])
            pivot = p
    return pivot if size >= LEAST_PIVOT * largest else NONE


@inner
def _estimate_weights(matrix: Compressed, pivots: Indices, basic: Indices, weights: Floats) -> None:
    """Substitute backwards through B, as if the rows of B⁻¹ that are added were orthogonal.

    Each row's sum is kept as the weight of its activity.
    """
    n = len(weights) - len(basic)
    for k in range(len(pivots) - 1, -1, -1):
        i = pivots[k]
        j = basic[i]
        p = matrix.start[j]
        while matrix.index[p] != i:
            p += 1
        weight = weights[n + i] / matrix.value[p] ** 2
        if weight > HEAVIEST:
            basic[i] = n + i
            continue
        weights[j] = weight
        for q in range(matrix.start[j], matrix.start[j + 1]):
            weights[n + matrix.index[q]] += weight * matrix.value[q] ** 2
