"""Dense LDLᵀ of one panel, in blocks of `LANES` columns.

Each finished block b is packed for the rows that follow: first the D·Lᵀ that earlier columns
subtract from it, then its own triangle of Lᵀ.
"""

from dikin.kernels.numeric.pivots import PivotRule, count_terms, settle_pivot
from dikin.kernels.numeric.storage import Scratch, Values
from dikin.kernels.numeric.update import Panel
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.simd import (
    LANES,
    lane,
    load,
    load_first,
    multiply,
    multiply_add,
    splat,
    store,
    store_first,
)
from dikin.kernels.runtime.tile import ROWS, tile_1

# This many rows are eliminated together. That hides the latency of each substitution, and they
# still fit in the first-level cache.
ROWS_AT_ONCE = 16


@inner
def factor_panel(
    values: Values, rule: PivotRule, panel: Panel, height: int, scratch: Scratch
) -> None:
    for j in range(0, panel.width, LANES):
        end = min(j + LANES, panel.width)
        _eliminate_rows(values, panel, j, end, j, scratch)
        _pack_products(values, panel, j, end, scratch.packed)
        _subtract_products(values.L, panel, j, end, j, scratch)
        _factor_triangle(values, rule, panel, j, end, scratch.packed)
    for i in range(panel.width, height, ROWS_AT_ONCE):
        _eliminate_rows(values, panel, i, min(i + ROWS_AT_ONCE, height), panel.width, scratch)


@inner(inline=True)
def _packed_at(j: int) -> int:
    """Where the block that starts at column j is packed.

    The blocks before it have LANES, 2·LANES, … rows.
    """
    return j * (j + LANES) // 2


@inner
def _subtract_products(
    L: Floats, panel: Panel, first: int, end: int, j: int, scratch: Scratch
) -> None:
    """Take the columns before j out of the block at column j, in rows first to end."""
    scratch.column_at[0] = j
    if j == 0:
        return
    for i in range(first, end, ROWS):
        for r in range(ROWS):
            scratch.row_at[r] = panel.at + (i + r) * panel.width
        tile_1(
            (L, panel.at + i * panel.width, panel.width, end - i),
            (scratch.packed, _packed_at(j), j),
            (L, scratch.row_at, scratch.column_at, panel.width),
        )


@inner
def _eliminate_rows(
    values: Values, panel: Panel, first: int, end: int, columns: int, scratch: Scratch
) -> None:
    """Turn the leading `columns` entries of rows first to end into entries of L."""
    L = values.L
    packed = scratch.packed
    for j in range(0, columns, LANES):
        _subtract_products(L, panel, first, end, j, scratch)
        count = min(LANES, columns - j)
        triangle = _packed_at(j) + j * LANES
        inverse = load_first(values.inverse, panel.first + j, count)
        # A masked store would hold up the next row's load, so the rows go through a buffer.
        for i in range(first, end):
            row = load_first(L, panel.at + i * panel.width + j, count)
            for k in range(LANES - 1):
                if k + 1 < count:
                    row = multiply_add(splat(lane(row, k)), load(packed, triangle + k * LANES), row)
            store(scratch.buffer, (i - first) * LANES, multiply(row, inverse))
        for i in range(first, end):
            store_first(
                L, panel.at + i * panel.width + j, count, load(scratch.buffer, (i - first) * LANES)
            )


@inner(inline=True)
def _pack_products(values: Values, panel: Panel, j: int, end: int, packed: Floats) -> None:
    to = _packed_at(j)
    for k in range(0 if end - j < LANES else j, j + LANES):
        store(packed, to + k * LANES, splat(0.0))
    for i in range(j, end):
        for k in range(j):
            packed[to + k * LANES + i - j] = (
                values.L[panel.at + i * panel.width + k] * values.D[panel.first + k]
            )


@inner(inline=True)
def _factor_triangle(
    values: Values, rule: PivotRule, panel: Panel, j: int, end: int, packed: Floats
) -> None:
    L = values.L
    width = panel.width
    to = _packed_at(j)
    for k in range(j, end):
        if rule.mixed:
            count_terms(values, panel.first + k, panel.at + k * width, panel.first, k)
        inverse = settle_pivot(values, rule, panel.first + k, L[panel.at + k * width + k])
        for i in range(k + 1, end):
            row = panel.at + i * width
            entry = L[row + k]
            L[row + k] = entry * inverse
            packed[to + k * LANES + i - j] = -L[row + k]
            for c in range(k + 1, i + 1):
                L[row + c] -= entry * L[panel.at + c * width + k]
