"""The breakpoints along a dual step and along a primal step."""

import numpy as np

from dikin.kernels.basis.vector import Vector
from dikin.kernels.runtime.compiler import inner
from dikin.solvers.simplex.ratio import Breakpoints, choose, note
from dikin.solvers.simplex.state import EITHER, Variables


@inner
def dual_ratio_test(
    v: Variables,
    row: Vector,
    sign: float,
    slope: float,
    least: float,
    tolerance: float,
    points: Breakpoints,
) -> tuple[int, int]:
    """`choose` among the reduced costs that reach zero as d − t·sign·row, with pivots above
    `least`.
    """
    count = 0
    nearest = np.inf
    wall = np.inf
    for k in range(row.tally["count"]):
        j = row.index[k]
        entry = sign * row.value[j]
        move = v.move[j]
        way = np.sign(entry) if move == EITHER else move
        rate = way * entry
        slack = way * v.d[j]
        if (rate > least) & (slack <= wall * rate):
            drop = np.inf if move == EITHER else rate * (v.upper[j] - v.lower[j])
            loose = note(points, count, j, slack, rate, drop, tolerance)
            count = count + 1
            nearest = min(nearest, loose)
            if drop >= slope:
                wall = min(wall, loose)
    return choose(points, count, nearest, slope)


@inner
def primal_ratio_test(
    v: Variables,
    column: Vector,
    sign: float,
    slope: float,
    least: float,
    tolerance: float,
    points: Breakpoints,
) -> tuple[int, int]:
    """`choose` among the bounds that the basic variables reach as x − t·sign·column.

    A breakpoint's item is 2i for ``basic[i]``'s lower bound, and 2i + 1 for its upper. Only phase I
    gives a finite `slope`: a variable may then pass the bound that it violates, and has none the
    other way.
    """
    count = 0
    nearest = np.inf
    wall = np.inf
    for k in range(column.tally["count"]):
        i = column.index[k]
        j = v.basic[i]
        entry = sign * column.value[i]
        rate = abs(entry)
        rises = entry < 0
        above = v.x[j] - v.lower[j]
        below = v.upper[j] - v.x[j]
        ahead, behind = (below, above) if rises else (above, below)
        if rate <= least or (slope < np.inf and ahead < -tolerance):
            continue
        if slope < np.inf and behind < -tolerance:
            nearest = min(
                nearest, note(points, count, 2 * i + 1 - rises, -behind, rate, rate, tolerance)
            )
            count += 1
        if ahead < wall * rate:
            wall = min(wall, note(points, count, 2 * i + rises, ahead, rate, np.inf, tolerance))
            count += 1
    return choose(points, count, min(nearest, wall), slope)
