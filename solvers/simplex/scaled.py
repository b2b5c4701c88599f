"""A model in the simplex method's units, with its rows' activities as further variables."""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.bits import as_bits, from_bits
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.models.large_bounds import is_near
from dikin.structure.models.model import Model
from dikin.structure.models.units import is_significant, largest_finite
from dikin.structure.reformulation.scaling import EXTREME_SCALE, equilibrate

# A double has this many bits of fraction, and this many values of its exponent.
FRACTION_BITS = 52
EXPONENTS = 2048


class Scaled(NamedTuple):
    """Minimise costᵀx over [A −I]·x = 0 and lower ≤ x ≤ upper.

    The model's variable j is ``x_scale[j]`` times x[j], and its reduced cost ``d_scale[j]`` times
    d[j]. Both are `scale` in the units of the model's typical bound and cost.
    """

    scale: Floats
    x_scale: Floats
    d_scale: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    # These are the bounds in force. Far bounds are left out until they matter.
    near_lower: Floats
    near_upper: Floats
    tally: Indices  # room to count magnitudes by their exponents


def scale_matrix(A: Compressed, rows: int, scale: Floats | None) -> tuple[Compressed, Scaled]:
    """The scaled matrix without zeros, and room for the vectors, which `restate` fills.

    Without a `scale` for each variable, A is equilibrated. Any zeros in it are replaced.
    There may be more `rows` than the model has. The spare ones are empty and free.
    """
    if scale is None:
        row_scale, column_scale = equilibrate(A, rows)
        scale = np.concatenate([column_scale, 1 / row_scale])
    else:
        _complete_scales(A, scale, np.zeros(rows))
    scaled = Compressed(np.empty_like(A.start), np.empty_like(A.index), np.empty_like(A.value))
    end = _scale_entries(A, scale, scaled)
    scaled = Compressed(scaled.start, scaled.index[:end], scaled.value[:end])
    vectors = [np.empty(len(scale)) for _ in range(7)]
    return scaled, Scaled._make([scale, *vectors, np.zeros(EXPONENTS, np.int32)])


@unchecked
@kernel
def _complete_scales(A: Compressed, scale: Floats, in_row: Floats) -> None:
    """Give the new rows, and then the new columns, a largest entry near one."""
    n = len(A.start) - 1
    for j in range(n):
        for p in range(A.start[j], A.start[j + 1]):
            in_row[A.index[p]] = max(in_row[A.index[p]], abs(A.value[p]) * scale[j])
    for i in range(len(in_row)):
        if not scale[n + i]:
            scale[n + i] = as_scale(in_row[i])
    for j in range(n):
        if not scale[j]:
            largest = 0.0
            for p in range(A.start[j], A.start[j + 1]):
                largest = max(largest, abs(A.value[p]) / scale[n + A.index[p]])
            scale[j] = 1 / as_scale(largest)


@inner(inline=True)
def as_scale(size: float) -> float:
    if not size:
        return 1.0
    return _power_of_two(_exponent(min(max(size, 1 / EXTREME_SCALE), EXTREME_SCALE)))


@unchecked
@kernel
def _scale_entries(A: Compressed, scale: Floats, scaled: Compressed) -> int:
    n = len(A.start) - 1
    end = 0
    scaled.start[0] = 0
    for j in range(n):
        for p in range(A.start[j], A.start[j + 1]):
            scaled.index[end] = A.index[p]
            scaled.value[end] = A.value[p] / scale[n + A.index[p]] * scale[j]
            end += A.value[p] != 0
        scaled.start[j + 1] = end
    return end


@inner
def restate(scaled: Scaled, model: Model) -> None:
    """Take the costs and bounds of a model with the same matrix. The near bounds are not set."""
    scale = scaled.scale
    n = len(model.c)
    m = len(model.row_lower)
    inverse = scaled.d_scale
    for j in range(len(scale)):
        inverse[j] = 1 / scale[j]
    for j in range(len(scale)):
        scaled.cost[j] = model.c[j] * scale[j] if j < n else 0.0
    for bounds, near, of_columns, of_rows, of_spare in (
        (scaled.lower, scaled.near_lower, model.lower, model.row_lower, -math.inf),
        (scaled.upper, scaled.near_upper, model.upper, model.row_upper, math.inf),
    ):
        for j in range(n):
            bounds[j] = of_columns[j] * inverse[j]
        for i in range(m):
            bounds[n + i] = of_rows[i] * inverse[n + i]
        for j in range(n + m, len(scale)):
            bounds[j] = of_spare
        for j in range(len(scale)):
            near[j] = bounds[j] if is_near(bounds[j] * scale[j]) else 0.0
    x_unit = _median(scaled.near_lower, scaled.near_upper, scaled.tally)
    x_unit = x_unit or _median(scaled.lower, scaled.upper, scaled.tally) or 1.0
    cost_unit = _median(scaled.cost[:n], scaled.cost[:0], scaled.tally) or 1.0
    _multiply(scaled.cost, 1 / cost_unit)
    _multiply(scaled.lower, 1 / x_unit)
    _multiply(scaled.upper, 1 / x_unit)
    _multiply(inverse, cost_unit)
    for j in range(len(scale)):
        scaled.x_scale[j] = x_unit * scale[j]


@inner(inline=True)
def _multiply(values: Floats, factor: float) -> None:
    for j in range(len(values)):
        values[j] *= factor


@inner
def _median(values: Floats, more: Floats, tally: Indices) -> float:
    """The power of two nearest to the median significant magnitude, or zero if there is none.

    `tally` is zero before and after.
    """
    largest = max(largest_finite(0, len(values), values), largest_finite(0, len(more), more))
    count = 0
    lowest = EXPONENTS
    for part in (values, more):
        for value in part:
            if is_significant(abs(value), largest):
                exponent = _exponent(abs(value))
                tally[exponent] += 1
                lowest = min(lowest, exponent)
                count += 1
    median = 0.0
    below = 0
    for exponent in range(lowest, _exponent(largest) + 1):
        if below <= count // 2:
            median = _power_of_two(exponent)
        below += tally[exponent]
        tally[exponent] = 0
    return median


@inner(inline=True)
def _exponent(size: float) -> int:
    """The biased exponent of the nearest power of two that is a normal number."""
    exponent: int = as_bits(size * math.sqrt(2.0)) >> FRACTION_BITS
    return min(max(exponent, 1), EXPONENTS - 2)


@inner(inline=True)
def _power_of_two(exponent: int) -> float:
    return float(from_bits(exponent << FRACTION_BITS))
