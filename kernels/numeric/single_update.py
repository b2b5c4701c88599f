"""A large update of one panel by another, with its products in single precision.

A register then holds twice as many entries, and the source is half as large. L itself stays in
double precision. Each update adds an error of about 1e-7 of its terms, which only refinement can
remove.
"""

import numpy as np

from dikin.kernels.numeric.storage import Scratch, Values, is_in_single
from dikin.kernels.numeric.update import Panel, cover_columns
from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.simd import LANES
from dikin.kernels.runtime.tile import GROUPS, ROWS, STRIP, single_1, single_2, single_3

# An update of fewer columns would leave most lanes idle.
LEAST_OVERLAP = 2 * LANES
# Smaller operands count as zeros. Their products would be subnormal, which is very slow.
LEAST_OPERAND = 1e-17


@inner(inline=True)
def worth_single(values: Values, source: Panel, overlap: int) -> bool:
    return is_in_single(values, source.width) and overlap >= LEAST_OVERLAP


@inner
def copy_to_single(values: Values, panel: Panel, below: int) -> None:
    """Narrow the rows under a factored panel's diagonal block."""
    first = panel.at + panel.width * panel.width
    for p in range(first, first + below * panel.width):
        values.singles[p] = _narrowed(values.L[p])


@inner
def update_in_single(
    values: Values, source: Panel, rows: Indices, overlap: int, target: Panel, scratch: Scratch
) -> None:
    S = values.singles
    depth = source.width
    column_at = scratch.column_at
    groups = cover_columns(rows, overlap, target.first, column_at, scratch.lane_of)
    column_at[groups] = target.width  # an odd group's partner lies beyond the last column
    groups += groups % 2
    right = scratch.packed.view(np.float32)
    if overlap < groups * LANES:
        for k in range(groups * LANES * depth):
            right[k] = 0.0
    for j in range(overlap):
        strip = scratch.lane_of[j] // (2 * STRIP) * (2 * STRIP)
        stride = min(2 * STRIP, groups * LANES - strip)
        to = strip * depth + scratch.lane_of[j] - strip
        row = source.at + j * depth
        for k in range(depth):
            right[to + k * stride] = _narrowed(S[row + k] * values.D[source.first + k])
    for i in range(0, len(rows), ROWS):
        count = min(ROWS, len(rows) - i)
        columns = min(overlap, i + count)  # the rest would lie above the diagonal
        for r in range(count):
            scratch.row_at[r] = target.at + scratch.position[rows[i + r]] * target.width
        for g in range(0, scratch.lane_of[columns - 1] // LANES + 1, 2 * GROUPS):
            a = (S, source.at + i * depth, depth, count)
            b = (right, g * LANES * depth, depth)
            c = (values.L, scratch.row_at, column_at[g:], target.width)
            if groups - g >= 6:
                single_3(a, b, c)
            elif groups - g == 4:
                single_2(a, b, c)
            else:
                single_1(a, b, c)


@inner(inline=True)
def _narrowed(value: float) -> np.float32:
    return np.float32(value if abs(value) > LEAST_OPERAND else 0.0)
