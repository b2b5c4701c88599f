"""The breakpoints along a dual step and along a primal step."""

import numpy as np

from dikin.kernels.basis.vector import Vector
from dikin.kernels.runtime.compiler import inner
from dikin.solvers.simplex.ratio import Breakpoints, add_breakpoint, choose_breakpoint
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
    """Choose among the reduced costs that reach zero along d − t·sign·row.

    Only pivots above `least` count. The result is that of `choose_breakpoint`.
    """
    count = 0
    nearest = np.inf
    longest = np.inf
    for k in range(row.scalars["count"]):
        j = row.index[k]
        entry = sign * row.value[j]
        move = v.move[j]
        way = np.sign(entry) if move == EITHER else move
        rate = way * entry
        slack = way * v.d[j]
        # One test in place of two, as that of the rate alone would often be mispredicted.
        if max(least - rate, slack - longest * rate) < 0:
            drop = np.inf if move == EITHER else rate * (v.upper[j] - v.lower[j])
            relaxed = add_breakpoint(points, count, j, slack, rate, drop, tolerance)
            count = count + 1
            nearest = min(nearest, relaxed)
            if drop >= slope:
                longest = min(longest, relaxed)
    return choose_breakpoint(points, count, nearest, slope)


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
    """Choose among the bounds that the basic variables reach along x − t·sign·column.

    A breakpoint's item is 2i for the lower bound of ``basic[i]``, and 2i + 1 for its upper bound.
    Only phase I gives a finite `slope`. A variable may then pass the bound that it violates, and
    nothing stops it from moving further away. The result is that of `choose_breakpoint`.
    """
    count = 0
    nearest = np.inf
    longest = np.inf
    for k in range(column.scalars["count"]):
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
            relaxed = add_breakpoint(
                points, count, 2 * i + 1 - rises, -behind, rate, rate, tolerance
            )
            nearest = min(nearest, relaxed)
            count += 1
        if ahead < longest * rate:
            relaxed = add_breakpoint(points, count, 2 * i + rises, ahead, rate, np.inf, tolerance)
            longest = min(longest, relaxed)
            count += 1
    return choose_breakpoint(points, count, min(nearest, longest), slope)
