"""Solving with L·D·Lᵀ, on one thread or several.

Forward, each thread sweeps its own subtrees and collects what they subtract from the top in a
vector of its own. The top follows panel by panel, with the rows of tall panels split among the
threads. Backward is the mirror image.
"""

from typing import NamedTuple

from dikin.kernels.numeric.storage import Values
from dikin.kernels.numeric.triangular import (
    backward_block,
    backward_rows,
    forward_block,
    forward_rows,
)
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.kernels.runtime.threads import parallel, share
from dikin.kernels.symbolic.layout import Layout

# A panel with fewer entries is done before a second thread could start on it.
SHARED_PANEL = 6000
# Several right-hand sides use this many entries of L in turn, while those are in the cache.
CACHED = 30_000

# The halves of a solve: L⁻¹ after the permutation, and the transpose of that.
FORWARD = 1
BACKWARD = 2
BOTH = FORWARD | BACKWARD  # with D⁻¹ between them


class Solver(NamedTuple):
    """All that a solve reads and writes."""

    layout: Layout
    values: Values
    part_start: Indices
    x: Floats  # the solution in L's order
    own: Floats2D  # a row for each thread


@kernel
def substitute(
    board: Offsets, threads: int, solver: Solver, b: Floats, out: Floats, halves: int
) -> None:
    """out = M⁻¹b, or one half of that. Between the halves, vectors are in L's order."""
    layout = solver.layout
    x = solver.x
    inverse = solver.values.inverse
    top = solver.part_start[-1]
    shared = layout.first[top]
    if halves & FORWARD:
        for j in range(shared, len(x)):
            x[j] = b[layout.order[j]]
        _subtrees(board, threads, (solver, b, FORWARD, halves == BOTH))
        for s in range(top, len(layout.first) - 1):
            _forward_top(board, threads, solver, s)
    if halves == BOTH:
        for j in range(shared, len(x)):
            x[j] *= inverse[j]
    else:
        source, target = (x, out) if halves == FORWARD else (b, x)
        for j in range(len(x)):
            target[j] = source[j]
    if halves & BACKWARD:
        for s in range(len(layout.first) - 2, top - 1, -1):
            _backward_top(board, threads, solver, s)
        _subtrees(board, threads, (solver, out, BACKWARD, False))
        for j in range(shared, len(x)):
            out[layout.order[j]] = x[j]


@inner
def _sweep_forward(layout: Layout, L: Floats, x: Floats, first: int, end: int) -> None:
    rows = layout.rows
    for s in range(first, end):
        j = layout.first[s]
        at = layout.value_start[s]
        begin = layout.row_start[s]
        width = layout.first[s + 1] - j
        below = layout.row_start[s + 1] - begin
        if width == 1:
            known = x[j]
            for k in range(below):
                x[rows[begin + k]] -= L[at + 1 + k] * known
        else:
            forward_block(L, at, x[j : j + width])
            forward_rows(L, at + width * width, rows[begin : begin + below], x[j : j + width], x)


@inner
def _sweep_backward(layout: Layout, L: Floats, x: Floats, first: int, end: int) -> None:
    rows = layout.rows
    for s in range(end - 1, first - 1, -1):
        j = layout.first[s]
        at = layout.value_start[s]
        begin = layout.row_start[s]
        width = layout.first[s + 1] - j
        below = layout.row_start[s + 1] - begin
        if width == 1:
            value = x[j]
            for k in range(below - 1, -1, -1):  # the nearest row, solved last, is needed last
                value -= L[at + 1 + k] * x[rows[begin + k]]
            x[j] = value
        else:
            backward_rows(L, at + width * width, rows[begin : begin + below], x, x[j : j + width])
            backward_block(L, at, x[j : j + width])


@parallel
@inner
def _subtrees(
    thread: int, threads: int, solver: Solver, vector: Floats, half: int, divide: bool
) -> None:
    """Sweep this thread's subtrees.

    With `divide`, the forward half ends with D⁻¹, while its part of x is in this core's cache.
    """
    layout = solver.layout
    L = solver.values.L
    x = solver.x
    parts = len(solver.part_start) - 1
    for part in range(thread, parts, threads):
        first = solver.part_start[part]
        end = solver.part_start[part + 1]
        if half == BACKWARD:
            _sweep_backward(layout, L, x, first, end)
            for j in range(layout.first[first], layout.first[end]):
                vector[layout.order[j]] = x[j]
            continue
        own = solver.own[part - 1] if part else x
        for j in range(layout.first[first], layout.first[end]):
            own[j] = vector[layout.order[j]]
        if part:
            for j in range(layout.first[solver.part_start[-1]], len(x)):
                own[j] = 0.0
        _sweep_forward(layout, L, own, first, end)
        for j in range(layout.first[first], layout.first[end]):
            x[j] = own[j] * solver.values.inverse[j] if divide else own[j]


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
        _sweep_forward(layout, solver.values.L, x, s, s + 1)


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
        _sweep_backward(layout, solver.values.L, x, s, s + 1)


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
            forward_rows(solver.values.L, at, layout.rows[begin:stop], x[first:end], own)
        else:
            if part:
                for j in range(first, end):
                    own[j] = 0.0
            backward_rows(solver.values.L, at, layout.rows[begin:stop], x, own[first:end])


@kernel
def substitute_many(board: Offsets, threads: int, solver: Solver, B: Floats2D, X: Floats2D) -> None:
    """Overwrite each row of B with M⁻¹ times it. X is workspace of the same shape."""
    _right_hand_sides(board, threads, (solver, B, X))


@parallel
@inner
def _right_hand_sides(thread: int, threads: int, solver: Solver, B: Floats, X: Floats) -> None:
    layout = solver.layout
    L = solver.values.L
    panels = len(solver.layout.first) - 1
    low, high = share(0, len(B), thread, threads)
    for r in range(low, high):
        for j in range(len(layout.order)):
            X[r, j] = B[r, layout.order[j]]
    first = end = 0
    while end < panels:
        first = end
        while end < panels and layout.value_start[end] < layout.value_start[first] + CACHED:
            end += 1
        for r in range(low, high):
            _sweep_forward(layout, L, X[r], first, end)
    for r in range(low, high):
        for j in range(len(layout.order)):
            X[r, j] *= solver.values.inverse[j]
    while end > 0:
        first = end
        while first > 0 and layout.value_start[first] > layout.value_start[end] - CACHED:
            first -= 1
        for r in range(low, high):
            _sweep_backward(layout, L, X[r], first, end)
        end = first
    for r in range(low, high):
        for j in range(len(layout.order)):
            B[r, layout.order[j]] = X[r, j]
