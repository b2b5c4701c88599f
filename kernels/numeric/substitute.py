"""Solving with L·D·Lᵀ, on one thread or several.

Forward, each thread sweeps its own subtrees and collects what they subtract from the top in a
vector of its own. The top follows panel by panel, with the rows of tall panels split among the
threads. Backward is the mirror image.
"""

from typing import NamedTuple

from dikin.kernels.numeric.storage import Values
from dikin.kernels.numeric.triangular import (
    AHEAD,
    backward_block,
    backward_rows,
    forward_block,
    forward_rows,
)
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.kernels.runtime.prefetch import prefetch
from dikin.kernels.runtime.threads import parallel, share
from dikin.kernels.symbolic.layout import Layout

# A panel with fewer entries is done before a second thread could start on it.
SHARED_PANEL = 6000

# The halves of a solve: L⁻¹ after the permutation, and the transpose of that.
FORWARD = 1
BACKWARD = 2
BOTH = FORWARD | BACKWARD  # with D⁻¹ between them


class Solver(NamedTuple):
    """All that a solve reads and writes."""

    layout: Layout
    values: Values
    part_start: Indices
    panels: Indices  # their number, as an array because pivoting changes it
    x: Floats  # the solution in L's order
    own: Floats2D  # a row for each thread


@kernel
def substitute(
    board: Offsets, threads: int, solver: Solver, b: Floats, out: Floats, halves: int
) -> None:
    """out = M⁻¹b, or one half of that. Between the halves, vectors are in L's order."""
    layout = solver.layout
    x = solver.x
    top = solver.part_start[-1]
    shared = layout.first[top]
    if halves & FORWARD:
        for j in range(shared, len(x)):
            x[j] = b[layout.order[j]]
        _subtrees(board, threads, (solver, b, FORWARD, halves == BOTH))
        for s in range(top, solver.panels[0]):
            _forward_top(board, threads, solver, s)
    if halves == BOTH:
        _divide(solver.values, x, x, wide(shared), len(x))
    else:
        source, target = (x, out) if halves == FORWARD else (b, x)
        for j in range(len(x)):
            target[j] = source[j]
    if halves & BACKWARD:
        for s in range(solver.panels[0] - 1, top - 1, -1):
            _backward_top(board, threads, solver, s)
        _subtrees(board, threads, (solver, out, BACKWARD, False))
        for j in range(shared, len(x)):
            out[layout.order[j]] = x[j]


@inner
def _divide(values: Values, v: Floats, out: Floats, first: int, end: int) -> None:
    """out = D⁻¹v, in a range that splits no 2×2 block. The two may be the same array."""
    if len(values.coupling) == 0:
        for j in range(first, end):
            out[j] = v[j] * values.inverse[j]
        return
    from_above = 0.0
    for j in range(first, end):
        entry = v[j]
        below = v[min(j + 1, end - 1)]
        out[j] = from_above + values.inverse[j] * entry + values.coupling[j] * below
        from_above = values.coupling[j] * entry


@inner
def sweep_forward(layout: Layout, values: Values, x: Floats, first: int, end: int) -> None:
    L = values.L
    rows = layout.rows
    if layout.first[end] - layout.first[first] == end - first:
        _forward_columns(layout, L, x, first, end)
        return
    for s in range(first, end):
        j = layout.first[s]
        at = layout.value_start[s]
        begin = layout.row_start[s]
        width = layout.first[s + 1] - j
        below = layout.row_start[s + 1] - begin
        prefetch(rows, begin + AHEAD // 2)
        if width == 1:
            prefetch(L, at + AHEAD)
            known = x[j]
            for k in range(below):
                x[rows[begin + k]] -= L[at + 1 + k] * known
        else:
            forward_block(L, at, x[j : j + width])
            forward_rows(
                values, at + width * width, rows[begin : begin + below], x[j : j + width], x
            )


@inner
def _sweep_backward(layout: Layout, values: Values, x: Floats, first: int, end: int) -> None:
    L = values.L
    rows = layout.rows
    if layout.first[end] - layout.first[first] == end - first:
        _backward_columns(layout, L, x, first, end)
        return
    for s in range(end - 1, first - 1, -1):
        j = layout.first[s]
        at = layout.value_start[s]
        begin = layout.row_start[s]
        width = layout.first[s + 1] - j
        below = layout.row_start[s + 1] - begin
        prefetch(rows, begin - AHEAD // 2)
        if width == 1:
            prefetch(L, at - AHEAD)
            value = x[j]
            for k in range(below - 1, -1, -1):  # the nearest row, solved last, is needed last
                value -= L[at + 1 + k] * x[rows[begin + k]]
            x[j] = value
        else:
            backward_rows(
                values, at + width * width, rows[begin : begin + below], x, x[j : j + width]
            )
            backward_block(L, at, x[j : j + width])


@inner(inline=True)
def _forward_columns(layout: Layout, L: Floats, x: Floats, first: int, end: int) -> None:
    shift = layout.first[first] - first
    p = layout.row_start[first]
    for s in range(first, end):
        known = x[s + shift]
        at = layout.value_start[s] + 1 - p
        while p < layout.row_start[s + 1]:
            x[layout.rows[p]] -= L[at + p] * known
            p += 1


@inner(inline=True)
def _backward_columns(layout: Layout, L: Floats, x: Floats, first: int, end: int) -> None:
    shift = layout.first[first] - first
    p = layout.row_start[end]
    for s in range(end - 1, first - 1, -1):
        value = x[s + shift]
        at = layout.value_start[s] + 1 - layout.row_start[s]
        while p > layout.row_start[s]:
            p -= 1
            value -= L[at + p] * x[layout.rows[p]]
        x[s + shift] = value


@parallel
@inner
def _subtrees(
    thread: int, threads: int, solver: Solver, vector: Floats, half: int, divide: bool
) -> None:
    """Sweep this thread's subtrees.

    With `divide`, the forward half ends with D⁻¹, while its part of x is in this core's cache.
    """
    layout = solver.layout
    x = solver.x
    parts = len(solver.part_start) - 1
    for part in range(thread, parts, threads):
        first = solver.part_start[part]
        end = solver.part_start[part + 1]
        if half == BACKWARD:
            _sweep_backward(layout, solver.values, x, first, end)
            for j in range(layout.first[first], layout.first[end]):
                vector[layout.order[j]] = x[j]
            continue
        own = solver.own[part - 1] if part else x
        for j in range(layout.first[first], layout.first[end]):
            own[j] = vector[layout.order[j]]
        if part:
            for j in range(layout.first[solver.part_start[-1]], len(x)):
                own[j] = 0.0
        sweep_forward(layout, solver.values, own, first, end)
        if divide:
            _divide(solver.values, own, x, wide(layout.first[first]), wide(layout.first[end]))
        elif part:
            for j in range(layout.first[first], layout.first[end]):
                x[j] = own[j]


@inner(inline=True)
def _is_tall(solver: Solver, s: int) -> bool:
    width = solver.layout.first[s + 1] - solver.layout.first[s]
    return (
        len(solver.own) > 0
        and width * (solver.layout.row_start[s + 1] - solver.layout.row_start[s]) > SHARED_PANEL
    )


@inner(inline=True)
def _forward_top(board: Offsets, threads: int, solver: Solver, s: int) -> None:
    layout = solver.layout
    x = solver.x
    first = layout.first[s]
    end = layout.first[s + 1]
    for part in range(len(solver.own)):
        for j in range(first, end):
            x[j] += solver.own[part, j]
    if _is_tall(solver, s):
        forward_block(solver.values.L, layout.value_start[s], x[first:end])
        _rows_of_tall(board, threads, (solver, s, FORWARD))
    else:
        sweep_forward(layout, solver.values, x, s, s + 1)


@inner(inline=True)
def _backward_top(board: Offsets, threads: int, solver: Solver, s: int) -> None:
    layout = solver.layout
    x = solver.x
    first = layout.first[s]
    end = layout.first[s + 1]
    if _is_tall(solver, s):
        _rows_of_tall(board, threads, (solver, s, BACKWARD))
        for part in range(len(solver.own)):
            for j in range(first, end):
                x[j] += solver.own[part, j]
        backward_block(solver.values.L, layout.value_start[s], x[first:end])
    else:
        _sweep_backward(layout, solver.values, x, s, s + 1)


@parallel
@inner
def _rows_of_tall(thread: int, threads: int, solver: Solver, s: int, half: int) -> None:
    layout = solver.layout
    x = solver.x
    parts = len(solver.part_start) - 1
    first = layout.first[s]
    end = layout.first[s + 1]
    for part in range(thread, parts, threads):
        begin, stop = share(layout.row_start[s], layout.row_start[s + 1], part, parts)
        at = layout.value_start[s] + (end - first + begin - layout.row_start[s]) * (end - first)
        own = solver.own[part - 1] if part else x
        if half == FORWARD:
            forward_rows(solver.values, at, layout.rows[begin:stop], x[first:end], own)
        else:
            if part:
                for j in range(first, end):
                    own[j] = 0.0
            backward_rows(solver.values, at, layout.rows[begin:stop], x, own[first:end])
