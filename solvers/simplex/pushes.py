"""Megiddo's pushes (1991): from a complementary pair of solutions to a basis, in at most a pivot a
variable.
"""

import numpy as np

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.basis.vector import dot_line
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import kernel
from dikin.solvers.simplex.breakpoints import dual_ratio_test, primal_ratio_test
from dikin.solvers.simplex.state import (
    EITHER,
    FALLS,
    FINISHED,
    GOING,
    INACCURATE,
    RISES,
    State,
    exchange,
    is_inaccurate,
    load_column,
    load_rho,
    load_row,
    obstacle,
    subtract_column,
    subtract_row,
)

# Smaller entries do not block a push, and the simplex method mends what they spoil.
LEAST_PIVOT = 1e-6


@kernel
def push_duals(s: State, queue: Indices, place: Indices) -> int:
    """Bring the reduced costs of these basic variables, each at a bound, to zero; or make them
    nonbasic.

    Variable j is ``basic[place[j]]``. The queue is taken from ``cursor`` on.
    """
    v = s.v
    tolerance = s.tally["tolerance"]
    while s.tally["cursor"] < len(queue):
        ending = obstacle(s.lu, s.tally)
        if ending != GOING:
            return ending
        j = queue[s.tally["cursor"]]
        i = place[j]
        sign = np.sign(v.d[j])
        if i != NONE:
            load_rho(s.lu, i, s.rho)
            s.tally["work"] -= 100 + 8 * s.rho.tally["count"] + load_row(s.rows, s.rho, s.row)
            chosen, _ = dual_ratio_test(v, s.row, sign, 1e-300, LEAST_PIVOT, tolerance, s.points)
            step = (
                abs(v.d[j])
                if chosen == NONE
                else min(max(s.points[chosen]["step"], 0.0), abs(v.d[j]))
            )
            entering = s.points[chosen]["item"] if step < abs(v.d[j]) else NONE
            if entering != NONE:
                load_column(s.lu, s.columns, entering, s.column)
                if is_inaccurate(s.lu, s.column.value[i], s.row.value[entering]):
                    return INACCURATE
            subtract_row(v.d, sign * step, s.row)
            v.d[j] -= sign * step
            if entering != NONE:
                exchange(s, i, entering, RISES if sign > 0 else FALLS)
        s.tally["cursor"] += 1
    return FINISHED


@kernel
def push_primals(s: State, queue: Indices, target: Floats) -> int:
    """Move these superbasic variables to their targets, or make them basic.

    The queue is taken from ``cursor`` on.
    """
    v = s.v
    tolerance = s.tally["tolerance"]
    while s.tally["cursor"] < len(queue):
        ending = obstacle(s.lu, s.tally)
        if ending != GOING:
            return ending
        j = queue[s.tally["cursor"]]
        sign = np.sign(target[j] - v.x[j])
        distance = abs(target[j] - v.x[j])
        if v.move[j] == EITHER:
            load_column(s.lu, s.columns, j, s.column)
            s.tally["work"] -= 100 + 8 * s.column.tally["count"]
            chosen, _ = primal_ratio_test(
                v, s.column, sign, np.inf, LEAST_PIVOT, tolerance, s.points
            )
            if chosen == NONE or s.points[chosen]["step"] >= distance:
                subtract_column(v, sign * distance, s.column)
                v.x[j] = target[j]
                v.move[j] = (
                    RISES
                    if target[j] == v.lower[j]
                    else FALLS
                    if target[j] == v.upper[j]
                    else EITHER
                )
            else:
                i = s.points[chosen]["item"] // 2
                step = sign * max(s.points[chosen]["step"], 0.0)
                load_rho(s.lu, i, s.rho)
                if is_inaccurate(s.lu, s.column.value[i], dot_line(s.columns, j, s.rho.value)):
                    return INACCURATE
                subtract_column(v, step, s.column)
                v.x[j] += step
                exchange(s, i, j, FALLS if s.points[chosen]["item"] % 2 else RISES)
        s.tally["cursor"] += 1
    return FINISHED
