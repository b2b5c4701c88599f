"""An ellipsoid {centre + J·u : ‖u‖ ≤ 1}, and its cuts (Goldfarb and Todd 1988, §8.2).

J is updated in place of B = J·Jᵀ, which rounding would make indefinite.
"""

import math

import numpy as np

from dikin.kernels.runtime.array_types import Floats, Floats2D
from dikin.kernels.runtime.compiler import inner, kernel


def cut(center: Floats, J: Floats, direction: Floats, depth: float) -> None:
    """Move to the least ellipsoid that holds the part with directionᵀu ≤ −depth.

    The formulas are (8.8) and (8.9), with (8.13). `direction` has length one, and 0 ≤ depth < 1.
    """
    m = len(center)
    along = m * (1 - depth) / (m + 1)
    across = m * math.sqrt((1 - depth**2) / (m * m - 1)) if m > 1 else along
    axis = J @ direction
    center -= (1 + m * depth) / (m + 1) * axis
    dilate(J, direction, axis, along, across, np.empty(m))


@kernel
def dilate(
    J: Floats2D, direction: Floats, axis: Floats, along: float, across: float, norms: Floats
) -> None:
    """Scale u by `along` in one direction, and by `across` in all others. `axis` is J·direction.

    `norms` gets the new length of each row.
    """
    for i in range(len(norms)):
        norms[i] = _combine(J[i], across, direction, (along - across) * axis[i])


@inner(reassociate=True)
def _combine(row: Floats, scale: float, other: Floats, weight: float) -> float:
    square = 0.0
    for k in range(len(row)):
        row[k] = scale * row[k] + weight * other[k]
        square += row[k] * row[k]
    return math.sqrt(square)
