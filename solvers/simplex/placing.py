"""Putting the nonbasic variables at their bounds."""

import math

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.solvers.simplex.scaled import Scaled, restate
from dikin.solvers.simplex.state import EITHER, FALLS, RISES, STAYS, Rows, Variables, partition
from dikin.structure.models.large_bounds import is_ignorable
from dikin.structure.models.model import Model

# These are the rules for a variable that has two bounds.
SAME_SIDE = 0  # the one where it is; a fixed variable that is set free goes by its reduced cost
CHEAPER_SIDE = 1  # the one that its reduced cost's sign selects
NEARER_SIDE = 2  # the one that is nearer to its value

# This marks the basic variables in `move` while the others are placed.
_BASIC = 3


@inner(inline=True)
def bound_of(lower: float, upper: float, high: bool) -> float:
    """The lower bound, or the upper one if `high` or there is no other. A free variable gets 0."""
    bound = upper if (high and upper < math.inf) or lower == -math.inf else lower
    return bound if bound < math.inf else 0.0


@inner(inline=True)
def is_high(v: Variables, j: int, rule: int) -> bool:
    if rule == NEARER_SIDE:
        return bool(v.upper[j] - v.x[j] < v.x[j] - v.lower[j])
    if rule == SAME_SIDE and v.move[j] != STAYS:
        return bool(v.move[j] == FALLS)
    return bool(v.d[j] < 0)


@kernel
def nearer_bounds(lower: Floats, upper: Floats, x: Floats, bounds: Floats) -> None:
    for j in range(len(x)):
        bounds[j] = bound_of(lower[j], upper[j], upper[j] - x[j] < x[j] - lower[j])


@unchecked
@kernel
def place(v: Variables, rows: Rows, rule: int) -> None:
    """Put each nonbasic variable at a bound. The basic ones' `move` must be STAYS already."""
    for j in v.basic:
        v.move[j] = _BASIC
    has_changed = False
    for j in range(len(v.x)):
        move = STAYS
        if v.move[j] != _BASIC:
            x = v.x[j] = bound_of(v.lower[j], v.upper[j], is_high(v, j, rule))
            if v.lower[j] != v.upper[j]:
                move = RISES if x == v.lower[j] else FALLS if x == v.upper[j] else EITHER
            has_changed |= (move == STAYS) != (v.move[j] == STAYS)
        v.move[j] = move
    if has_changed:
        partition(rows, v.move)


@unchecked
@kernel
def restore(v: Variables, rows: Rows, scaled: Scaled) -> None:
    """Go back to the model's costs, and to its bounds in force."""
    for j in range(len(v.x)):
        v.cost[j] = scaled.cost[j]
        v.lower[j] = scaled.near_lower[j]
        v.upper[j] = scaled.near_upper[j]
    place(v, rows, SAME_SIDE)


@unchecked
@kernel
def load_model(v: Variables, rows: Rows, scaled: Scaled, model: Model) -> tuple[bool, bool]:
    """Take a model's costs and bounds, and keep each variable on its side.

    Returns whether a far bound is left out, and whether any two bounds cross.
    """
    restate(scaled, model)
    are_crossed = False
    for j in range(len(v.x)):
        are_crossed |= scaled.lower[j] > scaled.upper[j]
        at_bound = scaled.lower[j] if v.move[j] == RISES else scaled.upper[j]
        v.x[j] = at_bound if abs(v.move[j]) == 1 else 0.0
    has_far = leave_out_far_bounds(scaled, v.x)
    restore(v, rows, scaled)
    return has_far, are_crossed


@unchecked
@kernel
def leave_out_far_bounds(scaled: Scaled, x: Floats) -> bool:
    """Put infinity in place of the far bounds that x keeps well away from. Say if there are any.

    Such a bound usually stands for infinity, and a vertex on it has lost the digits that the
    checks ask for.
    """
    found = False
    for j in range(len(x)):
        lower = scaled.lower[j]
        upper = scaled.upper[j]
        if lower < min(2 * x[j], 0.0) and is_ignorable(lower * scaled.x_scale[j], lower):
            lower = -math.inf
        if upper > max(2 * x[j], 0.0) and is_ignorable(upper * scaled.x_scale[j], upper):
            upper = math.inf
        scaled.near_lower[j] = lower
        scaled.near_upper[j] = upper
        found |= (lower != scaled.lower[j]) | (upper != scaled.upper[j])
    return found
