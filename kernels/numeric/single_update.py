"""A large update of one panel by another, with its products in single precision.

A register then holds twice as many entries. L itself stays in double precision, and each update
adds an error of about 1e-7 of its terms, which only refinement can remove.
"""

import numpy as np

from dikin.kernels.numeric.storage import Scratch
from dikin.kernels.numeric.update import Panel, cover_columns
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.simd import LANES
from dikin.kernels.runtime.tile import GROUPS, ROWS, STRIP, single_1, single_2, single_3

# With fewer columns in the source or in the target, converting the operands costs what is gained.
LEAST_DEPTH = 32
LEAST_OVERLAP = 32
# Smaller operands count as zeros. Their products would be subnormal, which is very slow.
LEAST_OPERAND = 1e-17


@inner(inline=True)
def worth_single(source: Panel, overlap: int) -> bool:
    return source.width >= LEAST_DEPTH and overlap >= LEAST_OVERLAP


@inner
def update_in_single(
    L: Floats,
    D: Floats,
    source: Panel,
    rows: Indices,
    overlap: int,
    target: Panel,
    scratch: Scratch,
) -> None:
    depth = source.width
    column_at = scratch.column_at
    groups = cover_columns(rows, overlap, target.first, column_at, scratch.lane_of)
    column_at[groups] = target.width  # an odd group's partner lies beyond the last column
    groups += groups % 2
    left = scratch.buffer.view(np.float32)
    right = scratch.packed.view(np.float32)
    for k in range(groups * LANES * depth):
        right[k] = 0.0
    for j in range(overlap):
        strip = scratch.lane_of[j] // (2 * STRIP) * (2 * STRIP)
        stride = min(2 * STRIP, groups * LANES - strip)
        to = strip * depth + scratch.lane_of[j] - strip
        for k in range(depth):
            right[to + k * stride] = _narrowed(L[source.at + j * depth + k] * D[source.first + k])
    for i in range(0, len(rows), ROWS):
        count = min(ROWS, len(rows) - i)
        columns = min(overlap, i + count)  # the rest would lie above the diagonal
        for r in range(count):
            scratch.row_at[r] = target.at + scratch.position[rows[i + r]] * target.width
        for k in range(count * depth):
            left[k] = _narrowed(L[source.at + i * depth + k])
        for g in range(0, scratch.lane_of[columns - 1] // LANES + 1, 2 * GROUPS):
            a = (left, 0, depth, count)
            b = (right, g * LANES * depth, depth)
            c = (L, scratch.row_at, column_at[g:], target.width)
            if groups - g >= 6:
                single_3(a, b, c)
            elif groups - g == 4:
                single_2(a, b, c)
            else:
                single_1(a, b, c)


@inner(inline=True)
def _narrowed(value: float) -> np.float32:
    return np.float32(value if abs(value) > LEAST_OPERAND else 0.0)
