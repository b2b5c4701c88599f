"""The ratio test of both methods: Harris's two passes (1973), and long steps past breakpoints.

Along the step, an objective improves at a slope that drops at each breakpoint. In the dual method a
breakpoint is a reduced cost that changes sign, and its column can flip to its other bound. In the
primal phase I it is a basic variable that becomes feasible. An infinite drop cannot be passed.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.runtime.compiler import inner

_BREAKPOINT = np.dtype(
    [("item", np.int64), *((name, np.float64) for name in ("step", "relaxed", "rate", "drop"))]
)
Breakpoints = Annotated[NDArray[Any], _BREAKPOINT]

# A longer step is not worth a pivot below this share of the largest pivot passed, or of one if that
# is less.
SOUND_PIVOT = 0.1
# Each pass that looks for where the slope runs out goes this many times as far as the last.
WIDENING = 8.0


def new_breakpoints(size: int) -> Breakpoints:
    return np.empty(size + 1, _BREAKPOINT)


@inner(inline=True)
def add_breakpoint(
    points: Breakpoints, k: int, item: int, slack: float, rate: float, drop: float, tolerance: float
) -> float:
    """Store breakpoint k, where the item's slack runs out at this rate.

    Returns Harris's relaxed step, at which the slack is negative by the tolerance.
    """
    point = points[k]
    inverse = 1 / rate
    relaxed = max(slack + tolerance, 0.01 * tolerance) * inverse
    point["item"] = item
    point["step"] = slack * inverse
    point["relaxed"] = relaxed
    point["rate"] = rate
    point["drop"] = drop
    return relaxed


@inner
def choose_breakpoint(
    points: Breakpoints, count: int, nearest: float, slope: float
) -> tuple[int, int]:
    """Choose the breakpoint at which the step stops.

    Returns its position, or NONE, and the number of breakpoints that are passed, which are moved to
    the front. `nearest` is the least step that `add_breakpoint` returned.
    """
    end = 0
    left = slope
    limit = nearest
    while end < count and left > 0 and limit < np.inf:
        end, drop, following = _gather(points, end, count, limit)
        left = left - drop
        limit = max(following, WIDENING * limit)
    first = 0
    left = slope
    limit = nearest
    chosen = NONE
    passed = 0
    largest = 0.0
    while first < end and left > 0 and limit < np.inf:
        last, drop, limit = _gather(points, first, end, limit)
        steepest = first
        for k in range(first + 1, last):
            if points[k]["rate"] > points[steepest]["rate"]:
                steepest = k
        if points[steepest]["rate"] >= SOUND_PIVOT * min(largest, 1.0):
            chosen = steepest
            passed = first
        first = last
        left = left - drop
        largest = max(largest, points[steepest]["rate"])
    return chosen, passed


@inner
def _gather(points: Breakpoints, first: int, end: int, limit: float) -> tuple[int, float, float]:
    """Move the breakpoints whose step is at most `limit` to the front.

    Returns where they end, their total drop in slope, and the least relaxed step of the others.
    """
    drop = 0.0
    following = np.inf
    spare = len(points) - 1
    for k in range(first, end):
        if points[k]["step"] <= limit:
            drop += points[k]["drop"]
            points[spare] = points[k]
            points[k] = points[first]
            points[first] = points[spare]
            first += 1
        elif points[k]["relaxed"] < following:
            following = points[k]["relaxed"]
    return first, drop, following
