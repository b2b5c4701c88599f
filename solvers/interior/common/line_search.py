"""How far to go along a direction.

A direction's `rates` are the relative changes of the quantities that must stay positive.
"""

import math
import sys
from collections.abc import Callable

from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel

# No quantity grows by more than this factor in one step. Three or four such steps show a ray.
MOST_GROWTH = 1e3
# Only bisection comes near this limit. Newton's method takes about five steps.
SEARCH_STEPS = 30
# A search ends at this Newton decrement, where the barrier is within 0.001 of its minimum.
SETTLED = 0.02


def to_boundary(space: Space, rates: Floats) -> float:
    """The step at which the first quantity reaches zero."""
    fall = space.max(_steepest_fall, rates)
    return 1 / fall if fall > 0 else math.inf


def longest_step(space: Space, rates: Floats) -> float:
    """The step to the boundary, or a long one if that is far or there is none."""
    return min(to_boundary(space, rates), MOST_GROWTH / (space.largest(rates) or 1.0))


def line_search(
    space: Space, rates: Floats, derivative: Callable[[float], float], longest: float
) -> float:
    """A step up to `longest` that minimises F(step) − Σ log(1 + step·rate).

    `derivative` is F′.
    """
    low = 0.0
    high = longest
    step = longest
    for _ in range(SEARCH_STEPS):
        barrier_fall, curvature = space.sum(_barrier_derivatives, rates, step)
        slope = derivative(step) - barrier_fall
        low, high = (step, high) if slope < 0 else (low, step)
        enough = SETTLED**2 * curvature * min(1.0, step * step * curvature)
        if low == high or slope * slope <= enough:
            break
        # Newton's step for slope·(distance to the boundary), which has no pole there.
        change = curvature - slope / (longest * 1.01 - step)
        guess = step - slope / change if change > 0 else low
        step = guess if low < guess < high else (low + high) / 2
    return step


def exact_line_search(
    space: Space, rates: Floats, derivative: Callable[[float], float], longest: float
) -> float:
    """The same step to all its digits, by bisection, for runs that are compared with a paper."""

    def descends(step: float) -> bool:
        return bool(derivative(step) < space.sum(_barrier_derivatives, rates, step)[0])

    if descends(longest):
        return longest
    low = 0.0
    high = longest
    for _ in range(sys.float_info.mant_dig):
        middle = (low + high) / 2
        low, high = (middle, high) if descends(middle) else (low, middle)
    return high


@kernel
def _steepest_fall(first: int, end: int, rates: Floats) -> float:
    fall = 0.0
    for k in range(first, end):
        if -rates[k] > fall:
            fall = -rates[k]
    return fall


@kernel(reassociate=True)
def _barrier_derivatives(first: int, end: int, rates: Floats, step: float) -> tuple[float, float]:
    barrier_fall = curvature = 0.0
    for k in range(first, end):
        rate = rates[k] / (1 + step * rates[k])
        barrier_fall += rate
        curvature += rate * rate
    return barrier_fall, curvature
