"""Solving for many right-hand sides at once, by level-3 operations.

Each thread takes a strip of the sides. It stores them by rows, in L's order, so that an entry of L
is applied to whole vector registers.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.numeric.dense import solve_triangle, subtract_product
from dikin.kernels.numeric.storage import CACHE_LINE, Values, alignment
from dikin.kernels.numeric.substitute import BACKWARD, BOTH, FORWARD, Solver
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Offsets, Offsets2D, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.runtime.simd import LANES, load, multiply, multiply_add, splat, store
from dikin.kernels.runtime.threads import parallel, share, team
from dikin.kernels.runtime.tile import GROUPS, ROWS, STRIP, tile_1, tile_2, tile_3
from dikin.kernels.symbolic.layout import Layout

# A panel of this width goes through tiles, and a narrower one column by column.
TILED_FROM = 3
# The backward half gathers this many rows at a time, which stay in the first-level cache.
GATHERED = 96
# Sides are transposed in blocks of this many rows, for the same reason.
TRANSPOSED = 32
# With fewer entries in a column of L than this, a strip is one vector wide, and so stays in cache.
WIDE_FROM = 12
# With fewer entries of L times sides, one thread is quicker.
SHARED_FROM = 50_000


class Sides(NamedTuple):
    """A matrix whose entry (i, k) is ``data[i·row_step + k·side_step]``."""

    data: Floats
    row_step: int
    side_step: int
    column: Indices  # the column of L for each row


def solve_many(solver: Solver, B: Floats, out: Floats, halves: int, threads: int) -> None:
    """Apply `substitute` to the columns of B, which like `out` is contiguous in either order."""
    n, count = B.shape
    if (len(solver.values.L) + n) * count < SHARED_FROM:
        threads = 1
    vectors = -(-count // LANES)
    parts = min(threads, vectors)
    groups = GROUPS if len(solver.values.L) > WIDE_FROM * n else 1
    rounds = -(-vectors // (parts * groups))
    stride = LANES * -(-vectors // (parts * rounds))
    work = np.empty((parts, (n + GATHERED) * stride + CACHE_LINE))
    places = np.empty((parts, ROWS + GROUPS + CACHE_LINE), np.int64)
    identity = np.arange(n, dtype=np.int32)
    column = np.empty_like(identity)
    column[solver.layout.order] = identity
    given = _sides(B, column if halves & FORWARD else identity)
    result = _sides(out, column if halves & BACKWARD else identity)
    for first in range(0, count, parts * stride):
        checkpoint()
        end = min(first + parts * stride, count)
        _solve(team(parts), solver, given, result, halves, first, end, work, places)


def _sides(matrix: Floats, column: Indices) -> Sides:
    n, count = matrix.shape
    row_step, side_step = (1, n) if matrix.flags.f_contiguous else (count, 1)
    return Sides(matrix.ravel("K"), row_step, side_step, column)


@unchecked
@kernel
def _solve(
    board: Offsets,
    solver: Solver,
    B: Sides,
    out: Sides,
    halves: int,
    first: int,
    end: int,
    work: Floats2D,
    places: Offsets2D,
) -> None:
    _solve_strip(board, len(work), (solver, B, out, halves, first, end, work, places))


@parallel
@inner
def _solve_strip(
    part: int,
    parts: int,
    solver: Solver,
    B: Sides,
    out: Sides,
    halves: int,
    first: int,
    end: int,
    work: Floats2D,
    places: Offsets2D,
) -> None:
    low, high = share(first, end, part, parts)
    if low == high:
        return
    stride = (high - low + LANES - 1) // LANES * LANES
    X = work[part, alignment(work[part]) :]
    _read(B, low, high, X, stride)
    if halves & FORWARD:
        _forward(solver.layout, solver.values.L, solver.panels[0], X, stride, places[part])
    if halves == BOTH:
        _divide(solver.values, X, stride)
    if halves & BACKWARD:
        _backward(solver.layout, solver.values.L, solver.panels[0], X, stride)
    _write(out, low, high, X, stride)


@inner
def _read(B: Sides, low: int, high: int, X: Floats, stride: int) -> None:
    for first in range(0, len(B.column), TRANSPOSED):
        end = min(first + TRANSPOSED, len(B.column))
        for i in range(first, end):
            store(X, (B.column[i] + 1) * stride - LANES, splat(0.0))
        for k in range(high - low):
            for i in range(first, end):
                X[B.column[i] * stride + k] = B.data[i * B.row_step + (low + k) * B.side_step]


@inner
def _write(out: Sides, low: int, high: int, X: Floats, stride: int) -> None:
    for first in range(0, len(out.column), TRANSPOSED):
        end = min(first + TRANSPOSED, len(out.column))
        for k in range(high - low):
            at = (low + k) * out.side_step
            for i in range(first, end):
                out.data[at + i * out.row_step] = X[out.column[i] * stride + k]


@inner
def _forward(
    layout: Layout, L: Floats, panels: int, X: Floats, stride: int, places: Offsets
) -> None:
    column_at = places[ROWS:]
    for g in range(GROUPS):
        column_at[g] = g * LANES
    for s in range(panels):
        first = wide(layout.first[s])
        width = layout.first[s + 1] - first
        at = layout.value_start[s]
        rows = layout.rows[layout.row_start[s] : layout.row_start[s + 1]]
        if width > 1:
            solve_triangle((L, at, width, 1), (X, first * stride, stride), width, stride)
        at += width * width
        if width < TILED_FROM:
            for j in range(width):
                for k in range(0, stride, LANES):
                    known = load(X, (first + j) * stride + k)
                    for i in range(len(rows)):
                        to = rows[i] * stride + k
                        entry = splat(-L[at + i * width + j])
                        store(X, to, multiply_add(entry, known, load(X, to)))
            continue
        for i in range(0, len(rows), ROWS):
            for r in range(min(ROWS, len(rows) - i)):
                places[r] = rows[i + r] * stride
            a = (L, at + i * width, width, len(rows) - i)
            b = (X, first * stride, width)
            c = (X, places, column_at, stride)
            if stride == STRIP:
                tile_3(a, b, c)
            elif stride > LANES:
                tile_2(a, b, c)
            else:
                tile_1(a, b, c)


@inner
def _divide(values: Values, X: Floats, stride: int) -> None:
    j = 0
    while j < len(values.inverse):
        coupling = values.coupling[j] if len(values.coupling) else 0.0
        for at in range(j * stride, (j + 1) * stride, LANES):
            upper = load(X, at)
            result = multiply(splat(values.inverse[j]), upper)
            if coupling != 0:
                lower = load(X, at + stride)
                result = multiply_add(splat(coupling), lower, result)
                lower = multiply(splat(values.inverse[j + 1]), lower)
                store(X, at + stride, multiply_add(splat(coupling), upper, lower))
            store(X, at, result)
        j += 1 if coupling == 0 else 2


@inner
def _backward(layout: Layout, L: Floats, panels: int, X: Floats, stride: int) -> None:
    buffer = len(layout.order) * stride
    for s in range(panels - 1, -1, -1):
        first = wide(layout.first[s])
        width = layout.first[s + 1] - first
        at = layout.value_start[s] + width * width
        rows = layout.rows[layout.row_start[s] : layout.row_start[s + 1]]
        if width < TILED_FROM:
            for j in range(width):
                for k in range(0, stride, LANES):
                    value = load(X, (first + j) * stride + k)
                    for i in range(len(rows) - 1, -1, -1):
                        known = load(X, rows[i] * stride + k)
                        value = multiply_add(splat(-L[at + i * width + j]), known, value)
                    store(X, (first + j) * stride + k, value)
        else:
            for begin in range(0, len(rows), GATHERED):
                count = min(GATHERED, len(rows) - begin)
                for i in range(count):
                    for k in range(0, stride, LANES):
                        store(X, buffer + i * stride + k, load(X, rows[begin + i] * stride + k))
                transposed = (L, at + begin * width, 1, width)
                own = (X, first * stride, stride)
                subtract_product(own, transposed, (X, buffer, stride), width, stride, count)
        if width > 1:
            last_row = (X, (first + width - 1) * stride, -stride)
            solve_triangle((L, at - 1, -1, -width), last_row, width, stride)
