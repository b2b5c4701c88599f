"""Solving the bound rows, each on its own, in closed form.

With wⱼ = (dⱼ·fⱼ)², row i's pivot is σ = Σⱼ wⱼ + regularization. Its member of largest w is its key.
Every formula here measures from the key, so nothing cancels however widely d spreads.
"""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.bound_rows.rows import NO_PARENT, BoundRows
from dikin.kernels.linalg.regularization import BOUND_ROW_PIVOT
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked

NO_ROW = -1


class Pivots(NamedTuple):
    """The factor of the bound rows."""

    # For each member:
    squares: Floats  # d²
    share: Floats  # w/σ
    # For each row:
    key: Offsets  # the position of its key among the members
    regularization: Floats
    inverse: Floats  # 1/σ
    # For each family:
    tightest: Offsets  # the row that adds most to the parent's curvature, if more than 1/d²
    parent_square: Floats  # the parent's d², after shrinking
    # Workspace of a solve:
    rest: Floats  # for each row, the part of g that its members have yet to make up
    cost: Floats  # for each family, f − Mᵀt at its parent, before the parent moves


def new_pivots(rows: BoundRows) -> Pivots:
    squares, share = np.empty((2, len(rows.members.index)))
    regularization, inverse, rest = np.empty((3, len(rows.row)))
    parent_square, cost = np.empty((2, len(rows.family_start) - 1))
    key = np.empty(len(rest), np.int64)
    tightest = np.empty(len(parent_square), np.int64)
    return Pivots(squares, share, key, regularization, inverse, tightest, parent_square, rest, cost)


@unchecked
@kernel
def factor_rows(
    rows: BoundRows, sizes: Offsets, regularization: Floats, pivots: Pivots, d: Floats
) -> None:
    """Find the pivots, and shrink each member's d as in Todd's (5.8).

    A slack is a column with one entry.
    """
    start, column, f = rows.members
    for i in range(len(rows.row)):
        pivot = loose = regularization[rows.row[i]]
        largest = -1.0
        key = start[i]
        for p in range(start[i], start[i + 1]):
            pivots.squares[p] = d[column[p]] ** 2
            w = pivots.share[p] = pivots.squares[p] * f[p] ** 2
            pivot += w
            loose += w if sizes[column[p]] == 1 else 0.0
            if w > largest:
                largest = w
                key = p
        pivots.key[i] = key
        pivots.regularization[i] = regularization[rows.row[i]]
        if pivot == 0 and rows.parent[i] != NO_PARENT:
            pivot = pivots.regularization[i] = (
                BOUND_ROW_PIVOT * (rows.link[i] * d[rows.parent[i]]) ** 2
            )
        inverse = pivots.inverse[i] = 1 / pivot if pivot > 0 else 0.0
        shrink = math.sqrt(loose * inverse)
        for p in range(start[i], start[i + 1]):
            pivots.share[p] *= inverse
            d[column[p]] *= shrink


@unchecked
@kernel
def factor_families(rows: BoundRows, pivots: Pivots, d: Floats) -> None:
    """Shrink each parent's d: its rows add a²/σ to its curvature 1/d²."""
    for k in range(len(pivots.tightest)):
        parent = rows.parent[rows.family_start[k]]
        curvature = largest = 1 / d[parent] ** 2
        pivots.tightest[k] = NO_ROW
        for i in range(rows.family_start[k], rows.family_start[k + 1]):
            added = rows.link[i] ** 2 * pivots.inverse[i]
            curvature += added
            if added > largest:
                largest = added
                pivots.tightest[k] = i
        pivots.parent_square[k] = 1 / curvature
        d[parent] = 1 / math.sqrt(curvature)


@unchecked
@kernel
def solve_rows(
    rows: BoundRows, pivots: Pivots, f: Floats, g: Floats, x: Floats, y: Floats, held: bool
) -> None:
    """Solve −x/d² + Mᵀt = f and M·x + regularization·t = g for the bound rows' columns.

    t is stored in those rows of y.
    If the parents are `held`, their x is given and their own equations are left out.
    """
    families = len(pivots.parent_square)
    for k in range(families):
        first = rows.family_start[k]
        end = rows.family_start[k + 1]
        parent = rows.parent[first]
        cost = f[parent]
        for i in range(first, end):
            level, rest = _level_with_key(rows, pivots, i, f, g, x)
            y[rows.row[i]] = level
            pivots.rest[i] = rest
            cost -= rows.link[i] * (level + rest * pivots.inverse[i])
        pivots.cost[k] = cost
        value = x[parent] = x[parent] if held else -pivots.parent_square[k] * cost
        for i in range(first, end):
            y[rows.row[i]] += _share_out(rows, pivots, i, pivots.rest[i] - rows.link[i] * value, x)
    for i in range(rows.family_start[families], len(rows.row)):
        level, rest = _level_with_key(rows, pivots, i, f, g, x)
        y[rows.row[i]] = level + _share_out(rows, pivots, i, rest, x)


@inner(inline=True)
def _level_with_key(
    rows: BoundRows, pivots: Pivots, i: int, f: Floats, g: Floats, x: Floats
) -> tuple[float, float]:
    """Set the members' x for the t that leaves the key at zero.

    Returns that t, and what is left of g.
    """
    (start, column, entry) = rows.members
    key = pivots.key[i]
    level = f[column[key]] / entry[key]
    rest = g[rows.row[i]] - pivots.regularization[i] * level
    for p in range(start[i], start[i + 1]):
        value = x[column[p]] = pivots.squares[p] * (entry[p] * level - f[column[p]]) * (p != key)
        rest -= entry[p] * value
    return level, rest


@inner(inline=True)
def _share_out(rows: BoundRows, pivots: Pivots, i: int, rest: float, x: Floats) -> float:
    """Have the members make up the rest of the row. Returns the rise in t that this takes."""
    start, column, entry = rows.members
    rise: float = rest * pivots.inverse[i]
    for p in range(start[i], start[i + 1]):
        x[column[p]] += pivots.squares[p] * entry[p] * rise
    return rise


@unchecked
@kernel
def settle_tightest(
    rows: BoundRows, pivots: Pivots, squares: Floats, f: Floats, x: Floats, y: Floats
) -> None:
    """Recompute each tightest row's t from its parent's equation.

    From its own equation, that t is a rounding error divided by a tiny σ.
    """
    start, column, entry = rows.members
    for k in range(len(pivots.tightest)):
        tightest = pivots.tightest[k]
        if tightest != NO_ROW:
            parent = rows.parent[tightest]
            y[rows.row[tightest]] = 0.0
            rest = f[parent] + x[parent] / squares[parent]
            for i in range(rows.family_start[k], rows.family_start[k + 1]):
                rest -= rows.link[i] * y[rows.row[i]]
            t = y[rows.row[tightest]] = rest / rows.link[tightest]
            for p in range(start[tightest], start[tightest + 1]):
                x[column[p]] = pivots.squares[p] * (entry[p] * t - f[column[p]])
