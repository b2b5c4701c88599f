"""Assembly of Σₖ wₖ·aₖaₖᵀ, or of any matrix linear in the weights w, into the factor's storage.

The outer product of a short column is stored entry by entry, each with its place in L (Goldfarb
and Todd §9.6). Assembly is then one loop without a branch. The outer product of a long column would
outgrow the caches, and is multiplied out each time, in a block of similar columns if there is one.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed, without_lines
from dikin.kernels.numeric.column_blocks import (
    FEWEST_PRODUCTS,
    NO_BLOCKS,
    SHORTEST,
    Blocks,
    find_blocks,
)
from dikin.kernels.numeric.storage import Scratch
from dikin.kernels.numeric.update import Panel, update_by_column
from dikin.kernels.runtime.array_types import Floats, Indices, Indices2D, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.symbolic.common.graph import look_ahead
from dikin.kernels.symbolic.layout import Layout

# The outer product of a column is always stored up to this length.
ALWAYS_STORED = 3
# It is stored up to this length while there are at most so many terms, of 20 bytes each. A stored
# term is added much faster, even from main memory, but it takes time to place.
LONGEST_STORED = 15
MOST_TERMS = 3_000_000


class Entries(NamedTuple):
    """A symmetric matrix, with both triangles: entry p is ``matrix.value[p]·w[weight[p]]``.

    A matrix without values stands for ones, and must then be all that is assembled.
    """

    matrix: Compressed
    weight: Indices


class Assembly(NamedTuple):
    term_start: Offsets  # by panel
    slot: Offsets  # L[slot] += value·w[weight]
    weight: Indices
    value: Floats  # empty if all are one
    visit_start: Offsets  # by column of L: the long columns that have an entry in that row
    visit_column: Indices
    visit_entry: Offsets
    long: Compressed  # A with sorted rows, numbered as in L
    blocks: Blocks


NO_LINES = Compressed(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))
NO_ENTRIES = Entries(NO_LINES, np.empty(0, np.int32))


def symmetric_entries(
    order: int, rows: Indices, columns: Indices, weight: Indices, value: Floats
) -> Entries:
    """Mirror the entries of one triangle."""
    room = 2 * len(rows)
    matrix = Compressed(np.zeros(order + 2, np.int64), np.empty(room, np.int32), np.empty(room))
    both = Entries(matrix, np.empty(room, np.int32))
    size = _mirror(rows, columns, weight, value, both)
    matrix = Compressed(matrix.start[:-1], matrix.index[:size], matrix.value[:size])
    return Entries(matrix, both.weight[:size])


@unchecked
@kernel
def _mirror(rows: Indices, columns: Indices, weight: Indices, value: Floats, out: Entries) -> int:
    """Sort the entries, and then their mirror images, into lines. Return how many there are."""
    cursor = out.matrix.start[1:]  # cursor[i] runs from line i's start to its end
    for e in range(len(rows)):
        cursor[rows[e] + 1] += 1
        cursor[columns[e] + 1] += rows[e] != columns[e]
    for i in range(1, len(cursor)):
        cursor[i] += cursor[i - 1]
    for is_image in (False, True):
        line, other = (columns, rows) if is_image else (rows, columns)
        for e in range(len(rows)):
            if not (is_image and rows[e] == columns[e]):
                p = cursor[line[e]]
                cursor[line[e]] = p + 1
                out.matrix.index[p] = other[e]
                out.matrix.value[p] = value[e]
                out.weight[p] = weight[e]
    return int(cursor[-1])


def plan_assembly(
    layout: Layout, by_column: Compressed, by_row: Compressed, entries: Entries
) -> Assembly:
    """Place in L the given entries, and the outer product of each column k of A with weight k.

    A column that is empty in `by_column` is left out, whatever `by_row` says.
    """
    n = len(layout.order)
    longest, terms, visits, groupable = _count(by_column.start, LONGEST_STORED, MOST_TERMS)
    blocks = NO_BLOCKS
    if groupable >= FEWEST_PRODUCTS:
        blocks = find_blocks(layout, by_column)
        by_column = without_lines(by_column, blocks.layout.order)
        longest, terms, visits, _ = _count(by_column.start, LONGEST_STORED, MOST_TERMS)
    size = len(by_column.index)
    terms += len(entries.weight) // 2 + len(entries.matrix.start) - 1
    plan = Assembly(
        term_start=np.empty(len(layout.first), np.int64),
        slot=np.empty(terms, np.int64),
        weight=np.empty(terms, np.int32),
        value=np.empty(terms if size or len(entries.matrix.value) else 0),
        visit_start=np.empty(n + 1, np.int64),
        visit_column=np.empty(visits, np.int32),
        visit_entry=np.empty(visits, np.int64),
        long=Compressed(by_column.start, np.empty(size, np.int32), np.empty(size)),
        blocks=blocks,
    )
    cursor = by_column.start[1:].copy()
    _place(layout, by_row, entries, longest, plan, cursor, np.empty((2, n), np.int32))
    return plan


@unchecked
@kernel
def _count(start: Offsets, longest: int, most_terms: int) -> tuple[int, int, int, float]:
    """Return the greatest length to store, the count of terms, and that of the other entries.

    The last result counts the products of the columns that are long enough for blocks.
    """
    while True:
        terms = visits = 0
        groupable = 0.0
        for k in range(len(start) - 1):
            size = start[k + 1] - start[k]
            terms += size * (size + 1) // 2 if size <= longest else 0
            visits += size if size > longest else 0
            groupable += float(size) ** 2 / 2 if size >= SHORTEST else 0.0
        if terms <= most_terms or longest <= ALWAYS_STORED:
            return longest, terms, visits, groupable
        longest -= 1


@unchecked
@kernel
def _place(
    layout: Layout,
    by_row: Compressed,
    entries: Entries,
    longest: int,
    plan: Assembly,
    cursor: Offsets,
    work: Indices2D,
) -> None:
    """Fill the plan, from the last column of L to the first.

    In that order, the rows met so far in a column of A are those below the diagonal.
    """
    long = plan.long
    given = entries.matrix
    column = work[0]
    position = work[1]
    for j in range(len(column)):
        column[layout.order[j]] = j
    t = len(plan.slot)
    v = len(plan.visit_entry)
    plan.term_start[-1] = t
    plan.visit_start[-1] = v
    for s in range(len(layout.first) - 2, -1, -1):
        panel = open_panel(layout, s, position)
        for j in range(panel.first + panel.width - 1, panel.first - 1, -1):
            if len(given.index):
                look_ahead(given.start, given.index, layout.order, j, -1)
                look_ahead(given.start, entries.weight, layout.order, j, -1)
            node = layout.order[j]
            at = panel.at + j - panel.first
            for p in range(*_line(by_row, node)):
                k = by_row.index[p]
                begin = long.start[k]
                end = long.start[k + 1]
                if begin == end:
                    continue
                entry = cursor[k] = cursor[k] - 1
                long.index[entry] = j
                long.value[entry] = by_row.value[p]
                if end - begin > longest:
                    v -= 1
                    plan.visit_column[v] = k
                    plan.visit_entry[v] = entry
                    continue
                for q in range(entry, end):
                    t -= 1
                    plan.slot[t] = at + position[long.index[q]] * panel.width
                    plan.weight[t] = k
                    plan.value[t] = by_row.value[p] * long.value[q]
            for p in range(*_line(given, node)):
                if column[given.index[p]] >= j:
                    t -= 1
                    plan.slot[t] = at + position[column[given.index[p]]] * panel.width
                    plan.weight[t] = entries.weight[p]
                    if len(given.value):
                        plan.value[t] = given.value[p]
            plan.visit_start[j] = v
        plan.term_start[s] = t


@inner(inline=True)
def _line(matrix: Compressed, k: int) -> tuple[int, int]:
    return (matrix.start[k], matrix.start[k + 1]) if k + 1 < len(matrix.start) else (0, 0)


@inner(inline=True)
def open_panel(layout: Layout, s: int, position: Indices) -> Panel:
    """Panel s, with the position of each of its rows filled in."""
    first = layout.first[s]
    begin = layout.row_start[s]
    width = layout.first[s + 1] - first
    for k in range(width):
        position[first + k] = k
    for k in range(layout.row_start[s + 1] - begin):
        position[layout.rows[begin + k]] = width + k
    return Panel(layout.value_start[s], wide(first), width)


@inner(inline=True)
def add_stored(L: Floats, layout: Layout, plan: Assembly, w: Floats, first: int, end: int) -> None:
    """Set panels first to end to the sum of their stored terms."""
    for p in range(layout.value_start[first], layout.value_start[end]):
        L[p] = 0.0
    if len(plan.value):
        for t in range(plan.term_start[first], plan.term_start[end]):
            L[plan.slot[t]] += plan.value[t] * w[plan.weight[t]]
    else:
        for t in range(plan.term_start[first], plan.term_start[end]):
            L[plan.slot[t]] += w[plan.weight[t]]


@inner(inline=True)
def add_long(L: Floats, panel: Panel, plan: Assembly, w: Floats, j: int, scratch: Scratch) -> None:
    """Add to an open panel the outer products of the long columns that enter it at column j."""
    long = plan.long
    for v in range(plan.visit_start[j], plan.visit_start[j + 1]):
        k = plan.visit_column[v]
        entry = plan.visit_entry[v]
        if entry > long.start[k] and long.index[entry - 1] >= panel.first:
            continue
        rows = long.index[entry : long.start[k + 1]]
        overlap = 1
        while overlap < len(rows) and rows[overlap] < panel.first + panel.width:
            overlap += 1
        update_by_column(long.value, entry, -w[k], rows, overlap, L, panel, scratch)
