"""The basis statuses of rows and columns, as postsolve restores them."""

import math

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner
from dikin.structure.models.basis import BASIC, LOWER, UPPER, ZERO, Statuses


@inner
def at_side(side: float) -> int:
    """The status at the bound to which a multiplier of this sign belongs."""
    return LOWER if side > 0 else UPPER


@inner
def side_of(status: int) -> float:
    return 1.0 if status == LOWER else -1.0


@inner
def at_rest(lower: float, upper: float) -> int:
    """The default status of a nonbasic column: at the bound nearer to zero, if it has one."""
    if abs(upper) < abs(lower):
        return UPPER
    return LOWER if lower > -math.inf else ZERO


def onto_bounds(x: Floats, status: Statuses, lower: Floats, upper: Floats) -> Floats:
    """x, with its nonbasic entries where their statuses say."""
    at_upper_or_zero = np.where(status == UPPER, upper, 0.0)
    return np.where(status == BASIC, x, np.where(status == LOWER, lower, at_upper_or_zero))


def settle_ties(status: Statuses, lower: Floats, upper: Floats, multiplier: Floats) -> None:
    """Where a nonbasic line's bounds are equal, let its multiplier's sign choose between them."""
    tied = (status != BASIC) & (lower == upper)
    status[tied] = np.where(multiplier[tied] < 0, UPPER, LOWER)
