"""Rank-one updates and downdates of L·D·Lᵀ (Gill, Golub, Murray and Saunders, 1974).

The factor changes in place, along the vector's path up the elimination tree.
Several vectors share one pass, so that each row of L is fetched once for all of them.
A vector's entries must lie within the pattern of its first column, as those of a column of A do.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.numeric.storage import WIDEST_TILE, Values
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.kernels.runtime.simd import (
    LANES,
    add,
    lane,
    load,
    load_first,
    multiply,
    multiply_add,
    running_sum,
    splat,
    store_first,
)
from dikin.kernels.symbolic.layout import Layout

# This many vectors share a pass.
RANKS = 8
# Starting a panel, or a row, takes as long as passing this many entries.
PANEL_ENTRIES = 60.0
ROW_ENTRIES = 6.0
SUCCESS = -1


class Paths(NamedTuple):
    """The way up from each column, and the workspace of a pass."""

    column: Indices  # of L, for each row of the matrix
    panel_of: Indices
    above: Indices  # the next panel on the way; past the root, the number of panels
    length: Floats  # the cost from each panel to the root, in entries of L
    peak: Floats  # the largest that each pivot has been since the factorisation, if it has changed
    w: Floats2D  # what is left of each vector; zero between passes
    alpha: Floats
    at: Offsets  # the panel that each vector has reached
    p: Floats2D  # −p and β of each vector in the current panel
    beta: Floats2D


def new_paths(layout: Layout, widest: int) -> Paths:
    n = len(layout.order)
    panels = len(layout.first) - 1
    column = np.empty(n, np.int32)
    panel_of = np.empty(n, np.int32)
    above = np.empty(panels, np.int32)
    workspace = (np.zeros((RANKS, n)), np.empty(RANKS), np.empty(RANKS, np.int64))
    p, beta = np.zeros((2, RANKS, widest + WIDEST_TILE))
    paths = Paths(column, panel_of, above, np.zeros(panels + 1), np.zeros(n), *workspace, p, beta)
    _find_paths(layout, paths)
    return paths


@kernel
def _find_paths(layout: Layout, paths: Paths) -> None:
    for s in range(len(paths.above) - 1, -1, -1):
        for j in range(layout.first[s], layout.first[s + 1]):
            paths.column[layout.order[j]] = j
            paths.panel_of[j] = s
        below = layout.row_start[s + 1] - layout.row_start[s]
        paths.above[s] = (
            paths.panel_of[layout.rows[layout.row_start[s]]] if below else len(paths.above)
        )
        own = (
            PANEL_ENTRIES + ROW_ENTRIES * below + layout.value_start[s + 1] - layout.value_start[s]
        )
        paths.length[s] = own + paths.length[paths.above[s]]


@inner(inline=True)
def first_panel(paths: Paths, V: Compressed, k: int) -> int:
    s = len(paths.above)
    for p in range(V.start[k], V.start[k + 1]):
        s = min(s, paths.panel_of[paths.column[V.index[p]]])
    return s


@kernel
def modify(
    layout: Layout,
    values: Values,
    paths: Paths,
    V: Compressed,
    chosen: Offsets,
    weight: Floats,
    least: float,
    budget: float,
) -> int:
    """Add ``weight[t]·v·vᵀ`` for each column v = ``chosen[t]`` of V, in that order.

    Returns `SUCCESS` if that worked. If a pivot fell to `least` times its peak, it returns that
    column of L, and the factor is spoilt. If the paths are longer than `budget`, it returns the
    order of L, and has changed nothing.
    """
    for k in chosen:
        budget -= paths.length[first_panel(paths, V, k)]
    if budget < 0:
        return len(paths.column)
    for begin in range(0, len(chosen), RANKS):
        ranks = min(RANKS, len(chosen) - begin)
        s = len(paths.above)
        for r in range(ranks):
            k = chosen[begin + r]
            for p in range(V.start[k], V.start[k + 1]):
                paths.w[r, paths.column[V.index[p]]] = V.value[p]
            paths.alpha[r], paths.at[r] = weight[begin + r], first_panel(paths, V, k)
            s = min(s, paths.at[r])
        while s < len(paths.above):
            failed = _modify_panel(layout, values, paths, s, ranks, least)
            if failed != SUCCESS:
                for r in range(ranks):
                    for j in range(len(paths.column)):
                        paths.w[r, j] = 0.0
                return failed
            done = s
            s = len(paths.above)
            for r in range(ranks):
                paths.at[r] = paths.above[done] if paths.at[r] == done else paths.at[r]
                s = min(s, paths.at[r])
    return SUCCESS


@inner(inline=True)
def _modify_panel(
    layout: Layout, values: Values, paths: Paths, s: int, ranks: int, least: float
) -> int:
    L = values.L
    D = values.D
    at = layout.value_start[s]
    first = layout.first[s]
    begin = layout.row_start[s]
    width = layout.first[s + 1] - first
    for i in range(width + layout.row_start[s + 1] - begin):
        j = first + i if i < width else layout.rows[begin + i - width]
        for r in range(ranks):
            if paths.at[r] != s:
                continue
            p = _modify_row(
                L, at + i * width, min(i, width), paths.p[r], paths.beta[r], paths.w[r, j]
            )
            if i >= width:
                paths.w[r, j] = p
                continue
            paths.w[r, j] = 0.0
            paths.p[r, i] = -p
            paths.beta[r, i] = 0.0
            if p != 0:
                alpha = paths.alpha[r]
                old = D[j]
                new = D[j] = old + alpha * p * p
                paths.peak[j] = max(paths.peak[j], old)
                if not (old > 0 and least * paths.peak[j] < new < np.inf):
                    return wide(j)
                inverse = values.inverse[j] = 1 / new
                paths.beta[r, i] = alpha * p * inverse
                paths.alpha[r] = alpha * old * inverse
    return SUCCESS


@inner(inline=True)
def _modify_row(L: Floats, at: int, count: int, minus_p: Floats, beta: Floats, w: float) -> float:
    """For each entry in turn, w −= p·l and l += β·w.

    Along a row that is a running sum. Returns the last w.
    """
    if count == 1:
        w += float(minus_p[0] * L[at])
        L[at] += beta[0] * w
        return w
    for k in range(0, count, LANES):
        entries = load_first(L, at + k, count - k)
        sums = running_sum(multiply(entries, load_first(minus_p, k, count - k)))
        store_first(L, at + k, count - k, multiply_add(load(beta, k), add(sums, splat(w)), entries))
        w += lane(sums, LANES - 1)
    return w
