"""The multifrontal Householder QR of D·Wᵀ, for a batch of blocks at once."""

import math
from typing import NamedTuple

from dikin.kernels.blocks.analysis import Blocks
from dikin.kernels.blocks.fronts import SPARE_COLUMNS, Fronts
from dikin.kernels.blocks.lanes import clear, get, put
from dikin.kernels.numeric.pivots import SMALLEST
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.simd import LANES, multiply, multiply_add, splat

# These are the positions of three vectors in `Scratch.reflector`.
_HEAD, _SCALE, _NO_LIMIT = range(3)


class Scratch(NamedTuple):
    front: Floats
    stack: Floats
    reflector: Floats


@inner
def factor_batch(
    blocks: Blocks,
    fronts: Fronts,
    entries: Floats,
    diagonal: Floats,
    limit: Floats,
    scratch: Scratch,
    R: Floats,
) -> None:
    """Compute R on the pattern of L.

    A row of W·D is dropped if the square of its pivot is at most its `limit`.
    """
    front = scratch.front
    start = blocks.L.start
    for f in range(len(fronts.height)):
        first = fronts.pivot_start[f]
        pivots = fronts.pivot_start[f + 1] - fronts.pivot_start[f]
        at = fronts.column_start[f]
        width = fronts.column_start[f + 1] - fronts.column_start[f]
        height = fronts.height[f]
        _assemble(fronts, f, entries, scratch)
        for c in range(pivots):
            for k in range(LANES):
                front[(c * height + c) * LANES + k] = math.sqrt(diagonal[(first + c) * LANES + k])
            pivot_limit = limit[(first + c) * LANES :]
            _reflect(scratch, height, width, c, c, pivots, fronts.stair[at + c], pivot_limit)
            for j in range(c + 1, width):
                put(R, start[first + c] + j - c, get(front, j * height + c))
            for k in range(LANES):
                pivot = front[(c * height + c) * LANES + k]
                R[start[first + c] * LANES + k] = 1 / pivot if pivot != 0 else 0.0
        stacked = fronts.stacked_at[f]
        no_limit = scratch.reflector[_NO_LIMIT * LANES :]
        for c in range(pivots, width):
            end = pivots + fronts.left[at + c]
            if end < fronts.stair[at + c]:
                _reflect(scratch, height, width, c, end - 1, end, fronts.stair[at + c], no_limit)
            for i in range(pivots, end):
                put(scratch.stack, stacked, get(front, c * height + i))
                stacked += 1


@inner
def _assemble(fronts: Fronts, f: int, entries: Floats, scratch: Scratch) -> None:
    front = scratch.front
    height = fronts.height[f]
    width = fronts.column_start[f + 1] - fronts.column_start[f]
    for c in range(width):
        clear(front, c * height, c * height + fronts.stair[fronts.column_start[f] + c])
    clear(front, width * height, (width + SPARE_COLUMNS) * height)
    for p in range(fronts.entry_start[f], fronts.entry_start[f + 1]):
        put(front, fronts.target[p], get(entries, fronts.source[p]))
    for child in fronts.child[fronts.child_start[f] : fronts.child_start[f + 1]]:
        stacked = fronts.stacked_at[child]
        rows = fronts.row_start[child]
        for c in range(fronts.column_start[child], fronts.column_start[child + 1]):
            for i in range(fronts.left[c]):
                target = fronts.parent_column[c] * height + fronts.parent_row[rows + i]
                put(front, target, get(scratch.stack, stacked + i))
            stacked += fronts.left[c]


@inner
def _reflect(
    scratch: Scratch, height: int, width: int, c: int, top: int, first: int, end: int, limit: Floats
) -> None:
    """Reflect rows `first` to `end` of column c into row `top`, and update the later columns."""
    front = scratch.front
    reflector = scratch.reflector
    v = c * height
    squares = multiply(get(front, v + top), get(front, v + top))
    for i in range(v + first, v + end):
        squares = multiply_add(get(front, i), get(front, i), squares)
    put(reflector, _SCALE, squares)
    for k in range(LANES):
        top_entry = front[(v + top) * LANES + k]
        pivot, head, scale = householder(top_entry, reflector[_SCALE * LANES + k], limit[k])
        front[(v + top) * LANES + k] = pivot
        reflector[_HEAD * LANES + k] = head
        reflector[_SCALE * LANES + k] = scale
    heads = get(reflector, _HEAD)
    scales = get(reflector, _SCALE)
    for j in range(c + 1, width, 4):
        p = j * height
        q = (j + 1) * height
        r = (j + 2) * height
        s = (j + 3) * height
        a = multiply(heads, get(front, p + top))
        b = multiply(heads, get(front, q + top))
        e = multiply(heads, get(front, r + top))
        g = multiply(heads, get(front, s + top))
        for i in range(first, end):
            x = get(front, v + i)
            a = multiply_add(x, get(front, p + i), a)
            b = multiply_add(x, get(front, q + i), b)
            e = multiply_add(x, get(front, r + i), e)
            g = multiply_add(x, get(front, s + i), g)
        a = multiply(a, scales)
        b = multiply(b, scales)
        e = multiply(e, scales)
        g = multiply(g, scales)
        for i in range(first - 1, end):
            row, x = (top, heads) if i < first else (i, get(front, v + i))
            put(front, p + row, multiply_add(x, a, get(front, p + row)))
            put(front, q + row, multiply_add(x, b, get(front, q + row)))
            put(front, r + row, multiply_add(x, e, get(front, r + row)))
            put(front, s + row, multiply_add(x, g, get(front, s + row)))


@inner(inline=True)
def householder(top: float, squares: float, limit: float) -> tuple[float, float, float]:
    """The reflector I + scale·v·vᵀ for a vector with this first entry and squared norm.

    Returns the pivot, the first entry of v, and the scale. A negligible vector gets the identity
    and a zero pivot.
    """
    kept = squares > max(limit, SMALLEST)
    pivot = -math.copysign(math.sqrt(squares), top)
    scale = 1 / (pivot * (top - pivot))
    return pivot if kept else 0.0, top - pivot, scale if kept else 0.0


@inner
def row_limits(blocks: Blocks, entries: Floats, cutoff: float, limit: Floats) -> None:
    """The squared norm of each row of W·D, times `cutoff` squared."""
    W = blocks.W
    rows = blocks.W_rows
    for i in range(len(blocks.order)):
        squares = splat(0.0)
        for q in range(rows.start[i], rows.start[i + 1]):
            entry = get(entries, W.source[rows.source[q]])
            squares = multiply_add(entry, entry, squares)
        put(limit, i, multiply(squares, splat(cutoff * cutoff)))
