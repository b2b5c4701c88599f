"""Long columns of A with similar patterns, whose outer products are assembled as dense blocks.

Columns that enter L in the same panel have all their rows in that panel's pattern. So any of them
can be padded with zeros to the union of their rows, and then update L as a panel would.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.linalg.sparse import Compressed, take_lines
from dikin.kernels.numeric.storage import Scratch
from dikin.kernels.numeric.update import Panel, update_by_tiles
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.symbolic.layout import Layout, Updates, list_updates

# Only columns of this length are grouped, and only if their products are this many in all.
SHORTEST = 16
FEWEST_PRODUCTS = 200_000
# Reaching an entry of L costs as much as this many multiply-adds of a tile.
REACHING_COST = 10.0
# A block must cost at most this share of what its columns would cost one by one.
WORTHWHILE = 0.6


class Blocks(NamedTuple):
    layout: Layout  # its `order` lists the columns of A, and the blocks have no diagonal part
    updates: Updates  # for each panel of L; empty if there are no blocks
    value: Floats
    weight: Floats  # minus the weight of each column, in the present factorisation


_NO_INDICES = np.empty(0, np.int32)
_NO_OFFSETS = np.empty(0, np.int64)
NO_BLOCKS = Blocks(
    Layout(_NO_INDICES, _NO_INDICES, _NO_OFFSETS, _NO_OFFSETS, _NO_INDICES),
    Updates(_NO_OFFSETS, _NO_INDICES, _NO_INDICES, _NO_INDICES),
    np.empty(0),
    np.empty(0),
)


def find_blocks(factor: Layout, A: Compressed) -> Blocks:
    """Group those columns of A that are quicker to assemble together."""
    sizes = A.start[1:] - A.start[:-1]
    long = (sizes >= SHORTEST).nonzero()[0].astype(np.int32)
    if len(long) < 2:
        return NO_BLOCKS
    n = len(factor.order)
    widths = np.diff(factor.first)
    panel_of = np.arange(len(widths), dtype=np.int32).repeat(widths)
    column = np.empty(n, np.int32)
    column[factor.order] = np.arange(n, dtype=np.int32)
    lines = take_lines(A, long)
    lines = lines._replace(index=column.take(lines.index))
    leading = panel_of.take(np.minimum.reduceat(lines.index, lines.start[:-1]))
    row_sums = np.add.reduceat(lines.index, lines.start[:-1], dtype=np.int64)
    sequence = np.lexsort((row_sums, -sizes[long], leading))
    run_end = np.searchsorted(leading[sequence], leading[sequence], side="right")
    members, first = index_arrays(2, len(long) + 1)
    starts = np.zeros((2, len(long) + 1), np.int64)
    found = Layout(members, first, starts[0], starts[1], np.empty_like(lines.index))
    count = _group(lines, sequence, run_end, int(widths.max()), found, column)
    if count == 0:
        return NO_BLOCKS
    value_start, row_start = starts[:, : count + 1]
    owner = n * np.arange(count).repeat(np.diff(row_start))
    rows = (np.sort(owner + found.rows[: row_start[-1]]) - owner).astype(np.int32)
    layout = Layout(members[: first[count]], first[: count + 1], value_start, row_start, rows)
    value = np.zeros(value_start[-1])
    _fill(lines, layout, value, column)
    updates = list_updates(layout, factor.first, panel_of)
    layout = layout._replace(order=long.take(layout.order))
    return Blocks(layout, updates, value, np.empty(len(layout.order)))


@unchecked
@kernel
def _group(
    lines: Compressed, sequence: Offsets, run_end: Offsets, widest: int, out: Layout, seen: Indices
) -> int:
    """Form blocks from runs of the sequence, greedily, and count them. Their rows are unsorted."""
    for i in range(len(seen)):
        seen[i] = -1
    out.first[0] = count = begin = 0
    while begin < len(sequence):
        limit = min(run_end[begin], begin + widest)
        entry_cost = 1 + REACHING_COST / (limit - begin)
        separate = 0.0
        height = 0
        end = begin
        while end < limit:
            k = sequence[end]
            alone = (1 + REACHING_COST) * float(lines.start[k + 1] - lines.start[k]) ** 2
            grown = height
            for p in range(lines.start[k], lines.start[k + 1]):
                if seen[lines.index[p]] != begin:
                    seen[lines.index[p]] = begin
                    out.rows[out.row_start[count] + grown] = lines.index[p]
                    grown += 1
            if end > begin and entry_cost * float(grown) ** 2 > WORTHWHILE * alone:
                break
            out.order[out.first[count] + end - begin] = k
            separate += alone
            height = grown
            end += 1
        width = end - begin
        if (width + REACHING_COST) * float(height) ** 2 <= WORTHWHILE * separate:
            out.first[count + 1] = out.first[count] + width
            out.row_start[count + 1] = out.row_start[count] + height
            out.value_start[count + 1] = out.value_start[count] + height * width
            count += 1
        begin = end
    return count


@unchecked
@kernel
def _fill(lines: Compressed, layout: Layout, value: Floats, position: Indices) -> None:
    for b in range(len(layout.first) - 1):
        width = layout.first[b + 1] - layout.first[b]
        for p in range(layout.row_start[b], layout.row_start[b + 1]):
            position[layout.rows[p]] = p - layout.row_start[b]
        for c in range(width):
            k = layout.order[layout.first[b] + c]
            for p in range(lines.start[k], lines.start[k + 1]):
                value[layout.value_start[b] + position[lines.index[p]] * width + c] = lines.value[p]


@inner(inline=True)
def weigh_blocks(blocks: Blocks, w: Floats) -> None:
    for c in range(len(blocks.weight)):
        blocks.weight[c] = -w[blocks.layout.order[c]]


@inner(inline=True)
def add_blocks(L: Floats, target: Panel, blocks: Blocks, s: int, scratch: Scratch) -> None:
    """Add to the open panel s the outer products of the blocks that reach it."""
    layout = blocks.layout
    updates = blocks.updates
    if len(updates.start) == 0:
        return
    for u in range(updates.start[s], updates.start[s + 1]):
        b = updates.source[u]
        first = wide(layout.first[b])
        width = layout.first[b + 1] - first
        source = Panel(layout.value_start[b] + updates.skip[u] * width, first, width)
        rows = layout.rows[layout.row_start[b] + updates.skip[u] : layout.row_start[b + 1]]
        overlap = wide(updates.overlap[u])
        update_by_tiles(blocks.value, blocks.weight, source, rows, overlap, L, target, scratch)
