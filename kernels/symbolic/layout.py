"""Where each entry of L is stored, and which panels update which."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Indices, Indices2D, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.symbolic.common.graph import Graph, look_ahead, neighbours_between
from dikin.kernels.symbolic.supernodes import Panels


class Layout(NamedTuple):
    """Panel s is a dense block stored by rows: its square diagonal block, then the rows below.

    With storage by rows, an update streams through its source and its target and copies neither.
    """

    order: Indices  # the matrix's row and column at each column of L
    first: Indices  # the panel's first column
    value_start: Offsets
    row_start: Offsets
    rows: Indices  # the sorted rows below each diagonal block


class Updates(NamedTuple):
    """For each panel, the earlier panels that have rows among its columns."""

    start: Offsets
    source: Indices
    skip: Indices  # how many rows of the source come before the target's columns
    overlap: Indices  # how many rows of the source are among the target's columns


def lay_out(graph: Graph, panels: Panels) -> tuple[Layout, Updates]:
    count = len(panels.parent)
    n = len(panels.order)
    value_start, row_start, cursor = [np.zeros(count + 1, np.int64) for _ in range(3)]
    rows = np.empty(panels.rows, np.int32)
    work = np.empty((4, n), np.int32)
    layout = Layout(panels.order, panels.first, value_start, row_start, rows)
    update_start = np.zeros(count + 2, np.int64)
    _find_rows(graph, panels, layout, work, cursor, update_start)
    updates = Updates(update_start, *index_arrays(3, update_start[-1]))
    _list_updates(layout, layout.first, work[0], updates)
    return layout, updates


def list_updates(sources: Layout, first: Indices, panel_of: Indices) -> Updates:
    """The updates from other blocks to the panels of L, which start at the columns `first`."""
    targets = panel_of.take(sources.rows)
    is_new = np.diff(targets, prepend=-1) != 0
    is_new[sources.row_start[:-1]] = True
    start = np.zeros(len(first) + 1, np.int64)
    start[2:] = np.bincount(targets[is_new], minlength=len(first) - 1).cumsum()
    updates = Updates(start, *index_arrays(3, start[-1]))
    _list_updates(sources, first, panel_of, updates)
    return updates


@unchecked
@kernel
def _find_rows(
    graph: Graph,
    panels: Panels,
    layout: Layout,
    work: Indices2D,
    cursor: Offsets,
    update_start: Offsets,
) -> None:
    """List the rows of each panel, and count its updates.

    Row i is in every panel on the way up the tree from an earlier neighbour of i.
    """
    count = len(panels.parent)
    panel_of = work[0]
    column = work[1]
    seen = work[2]
    found = work[3]
    for s in range(count):
        cursor[s] = layout.row_start[s]
        seen[s] = -1
        layout.row_start[s + 1] = layout.row_start[s] + panels.below[s]
        for j in range(panels.first[s], panels.first[s + 1]):
            column[panels.order[j]] = j
            panel_of[j] = s
    for i in range(len(column)):
        look_ahead(graph.start, graph.neighbour, panels.order, i, 1)
        target = panel_of[i]
        node = panels.order[i]
        first = panels.first[target]
        seen[target] = i
        for k in range(neighbours_between(graph, column, node, 0, first, found)):
            s = panel_of[found[k]]
            while seen[s] != i:
                update_start[target + 2] += seen[s] < first
                layout.rows[cursor[s]] = i
                seen[s] = i
                cursor[s] += 1
                s = panels.parent[s]
    _close_gaps(layout, cursor)
    for s in range(count):
        update_start[s + 2] += update_start[s + 1]


@inner
def _close_gaps(layout: Layout, row_end: Offsets) -> None:
    """Pack the rows, as the first panels of a relaxed supernode may not have filled their room."""
    end = 0
    for s in range(len(layout.first) - 1):
        begin = layout.row_start[s]
        width = layout.first[s + 1] - layout.first[s]
        below = row_end[s] - begin
        if end < begin:
            for k in range(below):
                layout.rows[end + k] = layout.rows[begin + k]
        layout.row_start[s] = end
        layout.value_start[s + 1] = layout.value_start[s] + width * (width + below)
        end += below
    layout.row_start[-1] = end


@unchecked
@kernel
def _list_updates(layout: Layout, first: Indices, panel_of: Indices, updates: Updates) -> None:
    for s in range(len(layout.first) - 1):
        p = layout.row_start[s]
        end = layout.row_start[s + 1]
        while p < end:
            target = panel_of[layout.rows[p]]
            begin = p
            while p < end and layout.rows[p] < first[target + 1]:
                p += 1
            u = updates.start[target + 1]
            updates.start[target + 1] = u + 1
            updates.source[u] = s
            updates.skip[u] = begin - layout.row_start[s]
            updates.overlap[u] = p - begin
