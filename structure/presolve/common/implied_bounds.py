"""The bounds that single constraints imply for their variables, and what they say of other
constraints.

The same code serves the model, whose constraints are its rows, and its dual, whose constraints are
its columns. Each implied bound has a witness, the constraint that it comes from. It is derived from
the variables' own bounds alone, and used only while its witness stands, so no argument is circular.
"""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Flags
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.presolve.common.activity import floor, reach, without
from dikin.structure.presolve.common.steps import Records, record_type
from dikin.structure.presolve.common.workspace import NONE, ROUNDING, entry, extreme

CLEAR_SLACK = 1e-7  # relative to the terms of a constraint: ten times the default tolerance

# The greatest value of ±x
IMPLIED = record_type(floats="most", integers="witness")


class System(NamedTuple):
    """Constraints, numbered from zero, on variables.

    Line k of A holds the entries of constraint k.
    """

    A: Compressed
    constraints: Records
    variables: Records


def slack_sides(system: System) -> Flags:
    """The sides that can never be tight, and can all be dropped: at 2k the lower of constraint k,
    then its upper.
    """
    slack = np.zeros(2 * len(system.constraints), bool)
    _find_slack_sides(system, np.empty(2 * len(system.variables), IMPLIED), slack)
    return slack


@inner
def place_of(k: int, side: float) -> int:
    return 2 * k + (side < 0)


@unchecked
@kernel
def _find_slack_sides(system: System, implied: Records, slack: Flags) -> None:
    for q in range(len(implied)):
        implied[q].most = math.inf
        implied[q].witness = NONE
    found = False
    for q in range(len(slack)):
        constraint = system.constraints[q >> 1]
        side = 1.0 - 2 * (q & 1)
        if constraint.alive and not constraint.optional and floor(constraint, side) > -math.inf:
            found |= _imply(system, implied, q >> 1, side)
    for q in range(len(slack) if found else 0):
        constraint = system.constraints[q >> 1]
        side = 1.0 - 2 * (q & 1)
        if constraint.alive and floor(constraint, side) > -math.inf:
            slack[q] = _is_slack(system, implied, slack, q >> 1, side)


@inner(inline=True)
def _imply(system: System, implied: Records, k: int, side: float) -> bool:
    """Keep the bounds from this side that are the best so far, loosened by what rounding may have
    cost.
    """
    A = system.A
    constraint = system.constraints[k]
    found = False
    most = reach(A, system.variables, constraint, side, NONE)
    for p in range(A.start[k], A.start[k + 1] if most.unbounded < 2 else 0):
        j, a = entry(A, p)
        variable = system.variables[j]
        direction = -math.copysign(1.0, side * a)
        others = without(most, variable, side * a)
        best = implied[place_of(j, direction)]
        if variable.alive and others.unbounded == 0:
            room = others.finite - floor(constraint, side) + ROUNDING * others.magnitude
            if room / abs(a) < min(best.most, direction * extreme(variable, direction)):
                best.most = room / abs(a)
                best.witness = place_of(k, side)
                found = True
    return found


@inner(inline=True)
def _is_slack(system: System, implied: Records, slack: Flags, k: int, side: float) -> bool:
    A = system.A
    constraint = system.constraints[k]
    shortfall = floor(constraint, side)
    magnitude: float = abs(shortfall) + constraint.magnitude
    for p in range(A.start[k], A.start[k + 1]):
        j, a = entry(A, p)
        if system.variables[j].alive:
            direction = -math.copysign(1.0, side * a)
            best = implied[place_of(j, direction)]
            stands = best.witness != NONE and best.witness >> 1 != k and not slack[best.witness]
            term = abs(a) * (
                best.most if stands else direction * extreme(system.variables[j], direction)
            )
            if term == math.inf:
                return False
            shortfall = shortfall + term
            magnitude = magnitude + abs(term)
    return shortfall < -CLEAR_SLACK * magnitude
