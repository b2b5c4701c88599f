"""Megiddo's pushes (1991), which turn a complementary pair of solutions into a basis.

They take at most one pivot for each variable.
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
    WORK_PER_STEP,
    WORK_PER_STEP_ENTRY,
    State,
    exchange,
    is_inaccurate,
    load_column,
    load_rho,
    load_row,
    reason_to_stop,
    subtract_column,
    subtract_row,
)

# Smaller entries do not block a push. The simplex method later removes the violations they cause.
LEAST_PUSH_PIVOT = 1e-6
# With so small a slope, the dual ratio test stops at the first breakpoint and flips no bound.
NO_FLIPS = 1e-300


@kernel
def push_duals(s: State, queue: Indices, place: Indices) -> int:
    """Bring the reduced costs of these basic variables to zero, or make the variables nonbasic.

    Each of them is at a bound. Variable j is ``basic[place[j]]``. The queue is taken from
    ``cursor`` on.
    """
    v = s.v
    tolerance = s.scalars["tolerance"]
    while s.scalars["cursor"] < len(queue):
        ending = reason_to_stop(s.lu, s.scalars)
        if ending != GOING:
            return ending
        j = queue[s.scalars["cursor"]]
        i = place[j]
        sign = np.sign(v.d[j])
        if i != NONE:
            load_rho(s.lu, i, s.rho)
            entries = load_row(s.rows, s.rho, s.row)
            s.scalars["work"] -= (
                WORK_PER_STEP + WORK_PER_STEP_ENTRY * s.rho.scalars["count"] + entries
            )
            chosen, _ = dual_ratio_test(
                v, s.row, sign, NO_FLIPS, LEAST_PUSH_PIVOT, tolerance, s.points
            )
            step = abs(v.d[j])
            if chosen != NONE:
                step = min(max(s.points[chosen]["step"], 0.0), step)
            entering = s.points[chosen]["item"] if step < abs(v.d[j]) else NONE
            if entering != NONE:
                load_column(s.lu, s.columns, entering, s.column)
                if is_inaccurate(s.lu, s.column.value[i], s.row.value[entering]):
                    return INACCURATE
            subtract_row(v.d, sign * step, s.row)
            v.d[j] -= sign * step
            if entering != NONE:
                exchange(s, i, entering, RISES if sign > 0 else FALLS)
        s.scalars["cursor"] += 1
    return FINISHED


@kernel
def push_primals(s: State, queue: Indices, target: Floats) -> int:
    """Move these superbasic variables to their targets, or make them basic.

    The queue is taken from ``cursor`` on.
    """
    v = s.v
    tolerance = s.scalars["tolerance"]
    while s.scalars["cursor"] < len(queue):
        ending = reason_to_stop(s.lu, s.scalars)
        if ending != GOING:
            return ending
        j = queue[s.scalars["cursor"]]
        sign = np.sign(target[j] - v.x[j])
        distance = abs(target[j] - v.x[j])
        if v.move[j] == EITHER:
            load_column(s.lu, s.columns, j, s.column)
            s.scalars["work"] -= WORK_PER_STEP + WORK_PER_STEP_ENTRY * s.column.scalars["count"]
            chosen, _ = primal_ratio_test(
                v, s.column, sign, np.inf, LEAST_PUSH_PIVOT, tolerance, s.points
            )
            if chosen == NONE or s.points[chosen]["step"] >= distance:
                subtract_column(v, sign * distance, s.column)
                v.x[j] = target[j]
                if target[j] == v.lower[j]:
                    v.move[j] = RISES
                elif target[j] == v.upper[j]:
                    v.move[j] = FALLS
            else:
                i = s.points[chosen]["item"] // 2
                step = sign * max(s.points[chosen]["step"], 0.0)
                load_rho(s.lu, i, s.rho)
                if is_inaccurate(s.lu, s.column.value[i], dot_line(s.columns, j, s.rho.value)):
                    return INACCURATE
                subtract_column(v, step, s.column)
                v.x[j] += step
                exchange(s, i, j, FALLS if s.points[chosen]["item"] % 2 else RISES)
        s.scalars["cursor"] += 1
    return FINISHED
