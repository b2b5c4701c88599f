"""The bounds that single constraints imply, and the constraints that those make redundant.

The same code serves the model, whose constraints are its rows, and its dual, whose constraints are
its columns. Each implied bound has a witness, which is the constraint that it comes from. It is
derived from the variables' own bounds alone, and used only while its witness is not dropped, so no
argument is circular.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Flags
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.presolve.common.activity import max_activity, side_bound, without_column
from dikin.structure.presolve.common.prefetching import LINES_AHEAD, prefetch_crossing
from dikin.structure.presolve.common.steps import Records, record_type
from dikin.structure.presolve.common.workspace import (
    ACCUMULATED_ROUNDING,
    NONE,
    Lines,
    entry,
    extreme,
)

# A side is redundant if its slack exceeds this share of its terms, which is ten times the default
# tolerance.
CLEAR_SLACK = 1e-7

# This is an implied bound: `most` is the greatest value of x or of −x, and `witness` implies it.
IMPLIED = record_type(floats="most", integers="witness")
Implied = Annotated[Records, IMPLIED]


class System(NamedTuple):
    """Constraints, numbered from zero, on variables.

    Line k of A holds the entries of constraint k.
    """

    A: Compressed
    constraints: Lines
    variables: Lines


def slack_sides(system: System) -> Flags:
    """Flag the sides that can never be active. They can all be dropped together.

    Entry 2k is for the lower side of constraint k, and entry 2k + 1 for its upper side.
    """
    slack = np.zeros(2 * len(system.constraints), bool)
    _find_slack_sides(system, np.empty(2 * len(system.variables), IMPLIED), slack)
    return slack


@inner
def place_of(k: int, side: float) -> int:
    return 2 * k + (side < 0)


@unchecked
@kernel
def _find_slack_sides(system: System, implied: Implied, slack: Flags) -> None:
    for q in range(len(implied)):
        implied[q].most = math.inf
        implied[q].witness = NONE
    found = False
    for q in range(len(slack)):
        _look_ahead(system, implied, q)
        constraint = system.constraints[q >> 1]
        side = 1.0 - 2 * (q & 1)
        if (
            constraint.alive
            and not constraint.optional
            and side_bound(constraint, side) > -math.inf
        ):
            found |= _imply(system, implied, q >> 1, side)
    if not found:
        return
    for q in range(len(slack)):
        _look_ahead(system, implied, q)
        constraint = system.constraints[q >> 1]
        side = 1.0 - 2 * (q & 1)
        if constraint.alive and side_bound(constraint, side) > -math.inf:
            slack[q] = _is_slack(system, implied, slack, q >> 1, side)


@inner(inline=True)
def _look_ahead(system: System, implied: Implied, q: int) -> None:
    k = (q >> 1) + LINES_AHEAD
    if q & 1 and k < len(system.constraints) and system.constraints[k].alive:
        prefetch_crossing(system.A, k, system.variables, 1)
        prefetch_crossing(system.A, k, implied, 2)


@inner(inline=True)
def _imply(system: System, implied: Implied, k: int, side: float) -> bool:
    """Keep each bound that this side implies if it is the best so far, and say if any was.

    The bounds are loosened by what rounding may have cost.
    """
    A = system.A
    constraint = system.constraints[k]
    found = False
    most = max_activity(A, system.variables, constraint, side, NONE)
    if most.unbounded >= 2:
        return False
    for p in range(A.start[k], A.start[k + 1]):
        j, a = entry(A, p)
        variable = system.variables[j]
        direction = -math.copysign(1.0, side * a)
        others = without_column(most, variable, side * a)
        best = implied[place_of(j, direction)]
        if variable.alive and others.unbounded == 0:
            room = (
                others.finite
                - side_bound(constraint, side)
                + ACCUMULATED_ROUNDING * others.magnitude
            )
            if room / abs(a) < min(best.most, direction * extreme(variable, direction)):
                best.most = room / abs(a)
                best.witness = place_of(k, side)
                found = True
    return found


@inner(inline=True)
def _is_slack(system: System, implied: Implied, slack: Flags, k: int, side: float) -> bool:
    A = system.A
    constraint = system.constraints[k]
    shortfall = side_bound(constraint, side)
    magnitude: float = abs(shortfall) + constraint.magnitude
    for p in range(A.start[k], A.start[k + 1]):
        j, a = entry(A, p)
        if system.variables[j].alive:
            direction = -math.copysign(1.0, side * a)
            best = implied[place_of(j, direction)]
            stands = best.witness != NONE and best.witness >> 1 != k and not slack[best.witness]
            own_bound = direction * extreme(system.variables[j], direction)
            term = abs(a) * (best.most if stands else own_bound)
            if term == math.inf:
                return False
            shortfall = shortfall + term
            magnitude = magnitude + abs(term)
    return shortfall < -CLEAR_SLACK * magnitude
