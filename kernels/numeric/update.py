"""One panel's update of a later one: target −= S·D·Rᵀ.

R is the source's rows that lie among the target's columns, and S is those and all rows after them.
"""

from typing import NamedTuple

from dikin.kernels.numeric.storage import Scratch
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets, wide
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.simd import (
    LANES,
    load,
    load_first,
    multiply,
    multiply_add,
    splat,
    store,
    total,
)
from dikin.kernels.runtime.tile import GROUPS, ROWS, STRIP, tile_1, tile_2, tile_3

# An update uses tiles from this many columns on. With fewer, most lanes of a tile would be idle.
TILED_FROM = 3
# It must also have this many entries.
SMALLEST_TILED = 48
# Scattering one entry costs as much as this many more steps of a tile's vector.
SCATTER_DEPTH = 2.0


class Panel(NamedTuple):
    """Rows of `width` entries from ``L[at]`` on, which belong to the columns from `first` on."""

    at: int
    first: int
    width: int


@inner(inline=True)
def update_by_column(
    S: Floats,
    at: int,
    pivot: float,
    rows: Indices,
    overlap: int,
    L: Floats,
    target: Panel,
    scratch: Scratch,
) -> None:
    """The source is a single column, from ``S[at]`` on."""
    if worth_tiles(rows, overlap):
        scratch.buffer[0] = pivot  # it is packed before the buffer is used
        update_by_tiles(
            S, scratch.buffer, Panel(at, wide(0), wide(1)), rows, overlap, L, target, scratch
        )
        return
    for j in range(overlap):
        factor = S[at + j] * pivot
        column = target.at + rows[j] - target.first
        for i in range(j, len(rows)):
            L[column + scratch.position[rows[i]] * target.width] -= S[at + i] * factor


@inner(inline=True)
def worth_tiles(rows: Indices, overlap: int) -> bool:
    return overlap >= TILED_FROM and overlap * len(rows) >= SMALLEST_TILED


@inner
def update_by_dots(
    L: Floats,
    D: Floats,
    source: Panel,
    rows: Indices,
    overlap: int,
    target: Panel,
    scratch: Scratch,
) -> None:
    """One dot product for each entry."""
    depth = source.width
    scaled = scratch.packed
    whole = (depth - 1) // LANES * LANES
    for j in range(overlap):
        for k in range(0, depth, LANES):
            entries = load_first(L, source.at + j * depth + k, depth - k)
            store(scaled, k, multiply(entries, load_first(D, source.first + k, depth - k)))
        column = target.at + rows[j] - target.first
        last = load(scaled, whole)
        for i in range(j, len(rows)):
            at = source.at + i * depth
            products = multiply(load_first(L, at + whole, depth - whole), last)
            for k in range(0, whole, LANES):
                products = multiply_add(load(L, at + k), load(scaled, k), products)
            L[column + scratch.position[rows[i]] * target.width] -= total(products)


@inner
def update_by_tiles(
    S: Floats,
    D: Floats,
    source: Panel,
    rows: Indices,
    overlap: int,
    L: Floats,
    target: Panel,
    scratch: Scratch,
) -> None:
    """Update by register tiles.

    They go straight into the target, with zeros for the columns between R's. If that wastes too
    much, they go into a buffer, which is then scattered.
    """
    row_at = scratch.row_at
    column_at = scratch.column_at
    lane_of = scratch.lane_of
    buffer = scratch.buffer
    groups = cover_columns(rows, overlap, target.first, column_at, lane_of)
    fewest = (overlap + LANES - 1) // LANES
    direct = (groups - fewest) * (source.width + LANES) <= SCATTER_DEPTH * overlap
    C, width = (L, target.width) if direct else (buffer, fewest * LANES)
    if not direct:
        groups = fewest
        for j in range(overlap):
            lane_of[j] = j
        for g in range(groups):
            column_at[g] = g * LANES
        for r in range(ROWS):
            row_at[r] = r * width
    _pack(S, D, source, overlap, groups, lane_of, scratch.packed)
    for i in range(0, len(rows), ROWS):
        count = min(ROWS, len(rows) - i)
        columns = min(overlap, i + count)  # the rest would lie above the diagonal
        if direct:
            for r in range(count):
                row_at[r] = target.at + scratch.position[rows[i + r]] * width
        else:
            for k in range(0, count * width, LANES):
                store(buffer, k, splat(0.0))
        a = (S, source.at + i * source.width, source.width, count)
        for g in range(0, lane_of[columns - 1] // LANES + 1, GROUPS):
            b = (scratch.packed, g * LANES * source.width, source.width)
            c = (C, row_at, column_at[g:], width)
            if groups - g >= 3:
                tile_3(a, b, c)
            elif groups - g == 2:
                tile_2(a, b, c)
            else:
                tile_1(a, b, c)
        if not direct:
            for r in range(count):
                at = target.at + scratch.position[rows[i + r]] * target.width - target.first
                for j in range(columns):
                    L[at + rows[j]] += buffer[r * width + j]


@inner(inline=True)
def cover_columns(
    rows: Indices, overlap: int, first: int, column_at: Offsets, lane_of: Offsets
) -> int:
    """Cover the target's columns that the update touches with the fewest groups of `LANES`."""
    groups = 0
    start = -LANES
    for j in range(overlap):
        column = rows[j] - first
        if column >= start + LANES:
            column_at[groups] = start = column
            groups += 1
        lane_of[j] = (groups - 1) * LANES + column - start
    return groups


@inner(inline=True)
def _pack(
    L: Floats, D: Floats, source: Panel, overlap: int, groups: int, lane_of: Offsets, packed: Floats
) -> None:
    """D·Rᵀ in strips of `STRIP` lanes, each strip by rows."""
    depth = source.width
    if overlap < groups * LANES:
        for k in range(0, groups * LANES * depth, LANES):
            store(packed, k, splat(0.0))
    for j in range(overlap):
        strip = lane_of[j] // STRIP * STRIP
        stride = min(STRIP, groups * LANES - strip)
        to = strip * depth + lane_of[j] - strip
        for k in range(depth):
            packed[to + k * stride] = L[source.at + j * depth + k] * D[source.first + k]
