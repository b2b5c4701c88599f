"""How far to go along a direction. Its `rates` are the changes of positive quantities, each over its own size."""

import math
from collections.abc import Callable

from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel

MOST_GROWTH = (
    1e3  # of any quantity in one step; along a ray, three or four such steps make it plain
)
SEARCH_STEPS = 30  # a cap that only bisection comes near; Newton's steps take about five
SETTLED = (
    0.02  # Newton's decrement at which a search ends: the barrier is then within 0.001 of its least
)


def to_boundary(space: Space, rates: Floats) -> float:
    """The step at which the first quantity reaches zero."""
    fall = space.max(_steepest_fall, rates)
    return 1 / fall if fall > 0 else math.inf


def longest_step(space: Space, rates: Floats) -> float:
    """The step to the boundary, or a long one if that is far or there is none."""
    return min(to_boundary(space, rates), MOST_GROWTH / (space.largest(rates) or 1.0))


def line_search(
    space: Space, rates: Floats, pull: Callable[[float], float], longest: float
) -> float:
    """A step up to `longest` that minimises F(step) − Σ log(1 + step·rate), where `pull` is F′."""
    low, high, step = 0.0, longest, longest
    for _ in range(SEARCH_STEPS):
        push, curvature = space.sum(_barrier_derivatives, rates, step)
        slope = pull(step) - push
        low, high = (step, high) if slope < 0 else (low, step)
        if low == high or slope * slope <= SETTLED**2 * curvature * min(
            1.0, step * step * curvature
        ):
            break
        # Newton's step for slope·(distance to the boundary), which has no pole there.
        change = curvature - slope / (longest * 1.01 - step)
        guess = step - slope / change if change > 0 else low
        step = guess if low < guess < high else (low + high) / 2
    return step


@kernel
def _steepest_fall(first: int, end: int, rates: Floats) -> float:
    fall = 0.0
    for k in range(first, end):
        if -rates[k] > fall:
            fall = -rates[k]
    return fall


@kernel(reassociate=True)
def _barrier_derivatives(first: int, end: int, rates: Floats, step: float) -> tuple[float, float]:
    push = curvature = 0.0
    for k in range(first, end):
        rate = rates[k] / (1 + step * rates[k])
        push += rate
        curvature += rate * rate
    return push, curvature
