"""One ratio test for both methods: Harris's two passes (1973), and long steps past breakpoints.

Along the step, an objective improves at a slope that drops at each breakpoint. In the dual method a
breakpoint is a reduced cost that changes sign, and its column can flip to its other bound. In the
primal phase I it is a basic variable that becomes feasible. An infinite drop cannot be passed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.runtime.compiler import inner

Breakpoints = NDArray[Any]

_BREAKPOINT = np.dtype(
    [("item", np.int64), *((name, np.float64) for name in ("step", "loose", "rate", "drop"))]
)

# Of the largest on the way, or of one: a smaller pivot is not worth a longer step.
SOUND_PIVOT = 0.1
WIDENING = 8.0  # of the reach, in each pass that looks for where the slope runs out


def new_breakpoints(size: int) -> Breakpoints:
    return np.empty(size + 1, _BREAKPOINT)


@inner(inline=True)
def note(
    points: Breakpoints, k: int, item: int, slack: float, rate: float, drop: float, tolerance: float
) -> float:
    """The item's slack runs out at this rate.

    Returns the step at which it is overdrawn by the tolerance.
    """
    point = points[k]
    inverse = 1 / rate
    loose = max(slack + tolerance, 0.01 * tolerance) * inverse
    point["item"] = item
    point["step"] = slack * inverse
    point["loose"] = loose
    point["rate"] = rate
    point["drop"] = drop
    return loose


@inner
def choose(points: Breakpoints, count: int, nearest: float, slope: float) -> tuple[int, int]:
    """The place of the breakpoint to stop at, or NONE; and how many are passed, which then come
    first.

    `nearest` is the least that `note` returned.
    """
    end = 0
    left = slope
    reach = nearest
    while end < count and left > 0 and reach < np.inf:
        end, drop, following = _gather(points, end, count, reach)
        left = left - drop
        reach = max(following, WIDENING * reach)
    first = 0
    left = slope
    reach = nearest
    chosen = NONE
    passed = 0
    largest = 0.0
    while first < end and left > 0 and reach < np.inf:
        last, drop, reach = _gather(points, first, end, reach)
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
def _gather(points: Breakpoints, first: int, end: int, reach: float) -> tuple[int, float, float]:
    """Move those within reach to the front.

    Returns their end, their drop, and the least loose step of the rest.
    """
    drop = 0.0
    following = np.inf
    spare = len(points) - 1
    for k in range(first, end):
        if points[k]["step"] <= reach:
            drop += points[k]["drop"]
            points[spare] = points[k]
            points[k] = points[first]
            points[first] = points[spare]
            first += 1
        elif points[k]["loose"] < following:
            following = points[k]["loose"]
    return first, drop, following
