"""The entries of M⁻¹ on the pattern of L, by Takahashi's recurrences.

For a panel with the unit triangle T, the pivots D and the rows B below, let U = B·T⁻¹. If Z is the
inverse on those rows, which later panels hold, then the panel's own part of the inverse is
Y = −Z·U below and T⁻ᵀ·D⁻¹·T⁻¹ − Uᵀ·Y in its square.

The tasks of the factorisation run in reverse. A panel reads the later ones from the last on, each
as soon as it is done, so the panels of one dense block overlap.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.numeric.dense import clear, solve_triangle, subtract_product
from dikin.kernels.numeric.storage import Values
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Offsets, Offsets2D, wide
from dikin.kernels.runtime.atomics import fetch_add, publish, wait_until
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.runtime.threads import parallel, team
from dikin.kernels.runtime.tile import STRIP
from dikin.kernels.symbolic.analysis import Analysis
from dikin.kernels.symbolic.layout import Layout

# This many rows of a later panel are gathered at a time, which stay in the cache.
GATHERED = 96


class Inverse(NamedTuple):
    layout: Layout
    panel_of: Indices
    Z: Floats  # stored like L, but with the whole of each square
    done: Offsets  # whether each panel is; and last, the count of tasks taken


def invert(analysis: Analysis, values: Values) -> Inverse:
    layout = analysis.layout
    require_memory(2 * values.L.nbytes, "the selected inverse, with the factor,")
    widths = np.diff(layout.first)
    panel_of = np.arange(len(widths), dtype=np.int32).repeat(widths)
    inverse = Inverse(
        layout, panel_of, np.empty_like(values.L), np.zeros(len(widths) + 1, np.int64)
    )
    threads = analysis.schedule.factor_threads
    largest = int(np.diff(layout.value_start).max(initial=0))
    scratch = np.empty((threads, largest + analysis.widest * (analysis.widest + GATHERED)))
    places = np.empty((threads, np.diff(layout.row_start).max(initial=0)), np.int64)
    ends = analysis.rounds
    for first, end in zip([0, *ends][-2::-1], ends[::-1], strict=True):
        checkpoint()
        tasks = analysis.schedule.task_start[first : end + 1]
        _invert(team(threads), inverse, values, tasks, scratch, places)
    return inverse


@unchecked
@kernel
def _invert(
    board: Offsets,
    inverse: Inverse,
    values: Values,
    task_start: Indices,
    scratch: Floats2D,
    places: Offsets2D,
) -> None:
    inverse.done[-1] = 0
    _take_tasks(board, len(scratch), (inverse, values, task_start, scratch, places))


@parallel
@inner
def _take_tasks(
    thread: int,
    _threads: int,
    inverse: Inverse,
    values: Values,
    task_start: Indices,
    scratch: Floats2D,
    places: Offsets2D,
) -> None:
    while True:
        task = len(task_start) - 2 - fetch_add(inverse.done, len(inverse.done) - 1, 1)
        if task < 0:
            return
        for s in range(task_start[task + 1] - 1, task_start[task] - 1, -1):
            _invert_panel(inverse, values, s, scratch[thread], places[thread])
            publish(inverse.done, s, 1)


@inner
def _invert_panel(inverse: Inverse, values: Values, s: int, work: Floats, place: Offsets) -> None:
    layout = inverse.layout
    L = values.L
    Z = inverse.Z
    first = layout.first[s]
    width = wide(layout.first[s + 1] - first)
    at = layout.value_start[s]
    rows = layout.rows[layout.row_start[s] : layout.row_start[s + 1]]
    square = width * width
    below = at + square
    clear(Z, at, square + len(rows) * width)
    if width == 1:
        _subtract_later(inverse, rows, width, L[below:], below, work, place)
        Z[at] = values.inverse[first]
        for i in range(len(rows)):
            Z[at] -= L[below + i] * Z[below + i]
        return
    # The workspace holds N = −T⁻¹, then D⁻¹·T⁻¹, then U.
    clear(work, 0, 2 * square + len(rows) * width)
    for i in range(width):
        work[i * width + i] = -1.0
    solve_triangle((L, at, width, 1), (work, 0, width), width, width)
    for i in range(width):
        for j in range(i + 1):
            work[square + i * width + j] = -values.inverse[first + i] * work[i * width + j]
    U = work[2 * square :]
    for j in range(0, width, STRIP):  # Both triangles are zero above row j in these columns.
        columns = min(STRIP, width - j)
        corner = j * width + j
        B = (L, below + j, width, 1)
        subtract_product((U, j, width), B, (work, corner, width), len(rows), columns, width - j)
        transposed = (work, j * width, 1, width)
        scaled = (work, square + corner, width)
        subtract_product((Z, at + j, width), transposed, scaled, width, columns, width - j)
    _subtract_later(inverse, rows, width, U, below, U[len(rows) * width :], place)
    for i in range(0, len(rows), GATHERED):
        Y = (Z, below + i * width, width)
        depth = min(GATHERED, len(rows) - i)
        subtract_product((Z, at, width), (U, i * width, 1, width), Y, width, width, depth)


@inner
def _subtract_later(
    inverse: Inverse, rows: Indices, width: int, U: Floats, y_at: int, G: Floats, place: Offsets
) -> None:
    """Y −= Z·U, taking Z from one later panel at a time."""
    layout = inverse.layout
    Z = inverse.Z
    end = len(rows)
    while end > 0:
        t = inverse.panel_of[rows[end - 1]]
        begin = end - 1
        while begin > 0 and rows[begin - 1] >= layout.first[t]:
            begin -= 1
        _locate(layout, t, rows, begin, end, place)
        wait_until(inverse.done, t, 1)
        if width == 1:
            for i in range(begin, len(rows)):
                total = 0.0
                mirrored = U[i] if i >= end else 0.0
                for j in range(begin, end):
                    entry = Z[place[i] + rows[j]]
                    total += entry * U[j]
                    Z[y_at + j] -= entry * mirrored
                Z[y_at + i] -= total
        else:
            _subtract_blocks(Z, rows, begin, end, width, U, y_at, G, place)
        end = begin


@inner(inline=True)
def _subtract_blocks(
    Z: Floats,
    rows: Indices,
    begin: int,
    end: int,
    width: int,
    U: Floats,
    y_at: int,
    G: Floats,
    place: Offsets,
) -> None:
    """Apply the columns ``rows[begin:end]`` of Z, and the transpose of their lower part."""
    overlap = end - begin
    for first in range(begin, len(rows), GATHERED):
        last = min(first + GATHERED, len(rows))
        for i in range(first, last):
            for j in range(overlap):
                G[(i - first) * overlap + j] = Z[place[i] + rows[begin + j]]
        Y = (Z, y_at + first * width, width)
        own = (U, begin * width, width)
        subtract_product(Y, (G, 0, overlap, 1), own, last - first, width, overlap)
        under = max(first, end)
        if under < last:
            Y = (Z, y_at + begin * width, width)
            transposed = (G, (under - first) * overlap, 1, overlap)
            subtract_product(Y, transposed, (U, under * width, width), overlap, width, last - under)


@inner(inline=True)
def _locate(layout: Layout, t: int, rows: Indices, begin: int, end: int, place: Offsets) -> None:
    """Make ``place[i] + j`` the address of row ``rows[i]`` and column j in panel t."""
    first = layout.first[t]
    width = layout.first[t + 1] - first
    origin = layout.value_start[t] - first
    for i in range(begin, end):
        place[i] = origin + (rows[i] - first) * width
    p = layout.row_start[t]
    for i in range(end, len(rows)):
        p = _search(layout.rows, p, layout.row_start[t + 1], rows[i])
        place[i] = origin + (width + p - layout.row_start[t]) * width
        p += 1


@inner(inline=True)
def _search(rows: Indices, low: int, end: int, row: int) -> int:
    """Find a row that is known to be in a sorted list, and is usually its first."""
    if rows[low] == row:
        return low
    high = min(end - 1, low + row - rows[low])
    while low < high:
        middle = (low + high) // 2
        if rows[middle] < row:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def look_up(inverse: Inverse, rows: Indices, columns: Indices, out: Floats) -> None:
    """The inverse's entries at these positions of L's pattern, or of its transpose."""
    layout = inverse.layout
    for k in range(len(out)):
        i = max(rows[k], columns[k])
        j = min(rows[k], columns[k])
        s = inverse.panel_of[j]
        first = layout.first[s]
        width = layout.first[s + 1] - first
        row = i - first
        if row >= width:
            begin = layout.row_start[s]
            row = width + _search(layout.rows, begin, layout.row_start[s + 1], i) - begin
        out[k] = inverse.Z[layout.value_start[s] + row * width + j - first]
