"""Scaling the matrix so that the largest entry of each row is near one (Ruiz, 2001).

Pivots are compared in the scaled matrix. The scales are powers of two, so they cause no rounding.
"""

from dikin.kernels.pivoting.fronts import Fronts
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.bits import as_bits, from_bits
from dikin.kernels.runtime.compiler import inner

# Each pass halves the spread of the exponents, so this many are enough for any doubles.
MOST_PASSES = 12
# The passes end when one changes no scale by more than two to this power.
SETTLED = 1
MANTISSA_BITS = 52
BIAS = 1023
# No scale goes beyond two to this power, so that the product of two is finite.
WIDEST = 500


@inner
def equilibrate(fronts: Fronts, data: Floats, value: Floats, scale: Floats, peak: Floats) -> None:
    """Set each node's `scale`, and the scaled `value` of each entry. `peak` is workspace."""
    for e in range(len(value)):
        value[e] = data[fronts.label[e]]
    for i in range(len(scale)):
        scale[i] = 1.0
        peak[i] = 0.0
    for _ in range(MOST_PASSES):
        for e in range(len(value)):
            i = fronts.row[e]
            j = fronts.column[e]
            size = abs(value[e]) * scale[i] * scale[j]
            peak[i] = max(peak[i], size)
            peak[j] = max(peak[j], size)
        unsettled = 0
        for i in range(len(scale)):
            change = (_exponent(peak[i]) + 1) >> 1 if peak[i] > 0 else 0
            exponent = max(-WIDEST, min(_exponent(scale[i]) - change, WIDEST))
            scale[i] = from_bits((exponent + BIAS) << MANTISSA_BITS)
            peak[i] = 0.0
            unsettled += abs(change) > SETTLED
        if unsettled == 0:
            break
    for e in range(len(value)):
        value[e] *= scale[fronts.row[e]] * scale[fronts.column[e]]


@inner(inline=True)
def _exponent(size: float) -> int:
    return int(as_bits(size) >> MANTISSA_BITS) - BIAS


@inner(inline=True)
def reciprocal(power_of_two: float) -> float:
    """This is quicker than a division."""
    return float(from_bits((2 * BIAS << MANTISSA_BITS) - as_bits(power_of_two)))
