"""The register tile: a few rows of C −= A·B, which does nearly all of a factorisation's flops.

A is read in place, by rows. B is packed. The rows of C, and its groups of `LANES` columns, may lie
anywhere, so a sparse update goes straight into its target.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from dikin.kernels.runtime.compiler import primitive
from dikin.kernels.runtime.simd import LANES, REGISTERS, VECTOR, Emitter

GROUPS = 3  # vectors across the widest tile
ROWS = REGISTERS // (GROUPS + 1)  # its sums fill three quarters of the registers


def _tile(groups: int) -> Callable[..., None]:
    def definition(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
        """``tile((A, at, stride, rows), (B, at, depth), (C, row_at, column_at, width))``.

        Row r of A starts at ``at + r·stride``, for r < min(rows, ROWS). B holds `depth` rows of
        ``groups·LANES`` entries. Group g of row r of C starts at ``row_at[r] + column_at[g]``, and
        is cut off at column `width`.
        """

        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
            emit = Emitter(context, builder)
            a, b, c = (
                _unpack(emit, kind, value) for kind, value in zip((_a, _b, _c), args, strict=True)
            )
            # Rows past the last repeat it: they compute and store the same values, with no branch.
            last = builder.sub(a[3], a[3].type(1))
            rows = [
                builder.select(builder.icmp_signed("<", last, r), last, r)
                for r in map(last.type, range(ROWS))
            ]
            starts = [
                emit.pointer(_a[0], a[0], builder.add(a[1], builder.mul(r, a[2]))) for r in rows
            ]
            places = _places(emit, _c, c, rows, groups)
            for pointer, _ in places:
                emit.prefetch(pointer)
            sums = _products(emit, starts, emit.pointer(_b[0], b[0], b[1]), b[2], groups)
            results = [
                builder.fsub(emit.load(*place), total)
                for place, total in zip(places, sums, strict=True)
            ]
            for (pointer, mask), result in zip(places, results, strict=True):
                emit.store(pointer, result, mask)

        return types.none(_a, _b, _c), generate

    return primitive(definition)


def _unpack(emit: Emitter, kinds: Any, packed: Any) -> list[Any]:
    """A tuple's members, with its integers widened."""
    members = zip(kinds, cgutils.unpack_tuple(emit.builder, packed), strict=True)
    return [
        emit.context.cast(emit.builder, value, kind, types.intp)
        if isinstance(kind, types.Integer)
        else value
        for kind, value in members
    ]


def _places(
    emit: Emitter, kinds: Any, c: list[Any], rows: list[Any], groups: int
) -> list[tuple[Any, Any]]:
    """The address and mask of each vector of C, by rows."""
    builder = emit.builder
    width = c[3]
    row_at = [builder.load(emit.pointer(kinds[1], c[1], r)) for r in rows]
    column_at = [builder.load(emit.pointer(kinds[2], c[2], width.type(g))) for g in range(groups)]
    room = [builder.sub(width, column) for column in column_at]
    masks = [emit.mask(count) for count in room]
    return [
        (emit.pointer(kinds[0], c[0], builder.add(row, column), count), mask)
        for row in row_at
        for column, count, mask in zip(column_at, room, masks, strict=True)
    ]


def _products(emit: Emitter, a_rows: list[Any], b: Any, depth: Any, groups: int) -> list[Any]:
    """A·B, by rows."""
    builder = emit.builder
    sums = [
        cgutils.alloca_once_value(builder, ir.Constant(VECTOR, None)) for _ in range(ROWS * groups)
    ]
    with cgutils.for_range(builder, depth) as loop:
        b_row = builder.gep(b, [builder.mul(loop.index, depth.type(groups * LANES))])
        vectors = [emit.load(builder.gep(b_row, [depth.type(g * LANES)])) for g in range(groups)]
        for r, a_row in enumerate(a_rows):
            scalar = emit.splat(builder.load(builder.gep(a_row, [loop.index])))
            for vector, total in zip(vectors, sums[r * groups :], strict=False):
                builder.store(emit.multiply_add(scalar, vector, builder.load(total)), total)
    return [builder.load(total) for total in sums]


tile_1, tile_2, tile_3 = (_tile(groups) for groups in range(1, GROUPS + 1))
