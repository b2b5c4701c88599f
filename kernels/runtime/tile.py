"""The register tile: a few rows of C −= A·B, which does nearly all of a factorisation's flops.

A is read in place. For `tile_1` to `tile_3`, B is packed, and the rows of C and its groups of
`LANES` columns may lie anywhere, so that a sparse update goes straight into its target.
For `block_1` to `block_3`, all three are ordinary dense blocks.
`single_1` to `single_3` are tiles of twice the width, whose A and B are in single precision.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from dikin.kernels.runtime.compiler import primitive
from dikin.kernels.runtime.simd import LANES, REGISTERS, Emitter, SingleEmitter

GROUPS = 3  # vectors across the widest tile
ROWS = REGISTERS // (GROUPS + 1)  # its sums fill three quarters of the registers
STRIP = GROUPS * LANES  # its columns

_INDEX = cgutils.intp_t


def _tile(groups: int) -> Callable[..., None]:
    def definition(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
        """``tile((A, at, stride, rows), (B, at, depth), (C, row_at, column_at, width))``.

        Row r of A starts at ``at + r·stride``, for r < min(rows, ROWS). B holds `depth` rows of
        ``groups·LANES`` entries. Group g of row r of C starts at ``row_at[r] + column_at[g]``, and
        is cut off at column `width`.
        """

        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
            emit = Emitter(context, builder)
            a, b, c = map(partial(_unpack, emit), (_a, _b, _c), args)
            rows = _row_numbers(builder, a[3])
            row_at = [builder.load(emit.pointer(_c[1], c[1], r)) for r in rows]
            column_at = [builder.load(emit.pointer(_c[2], c[2], _INDEX(g))) for g in range(groups)]
            places = _places(emit, _c[0], c[0], row_at, column_at, c[3])
            left = _Operand(_row_starts(emit, _a[0], a, rows), _INDEX(1))
            right = _Operand([emit.pointer(_b[0], b[0], b[1])], _INDEX(groups * LANES))
            following = _following_rows(emit, _a[0], a)
            _subtract(emit, places, left, right, b[2], [None] * groups, following)

        return types.none(_a, _b, _c), generate

    return primitive(definition)


def _single(vectors: int) -> Callable[..., None]:
    def definition(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
        """The arguments are a tile's. Each vector of B spans two groups of C's columns."""

        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
            emit = Emitter(context, builder)
            a, b, c = map(partial(_unpack, emit), (_a, _b, _c), args)
            rows = _row_numbers(builder, a[3])
            row_at = [builder.load(emit.pointer(_c[1], c[1], r)) for r in rows]
            groups = map(_INDEX, range(2 * vectors))
            column_at = [builder.load(emit.pointer(_c[2], c[2], g)) for g in groups]
            places = _places(emit, _c[0], c[0], row_at, column_at, c[3])
            left = _Operand(_row_starts(emit, _a[0], a, rows), _INDEX(1))
            right = _Operand([emit.pointer(_b[0], b[0], b[1])], _INDEX(2 * vectors * LANES))
            for pointer, _ in places:
                emit.prefetch(pointer, to_write=True)
            following = _following_rows(emit, _a[0], a)
            singles = SingleEmitter(context, builder)
            sums = _products(singles, left, right, b[2], [None] * vectors, following)
            _take_off(emit, places, [half for total in sums for half in emit.widened(total)])

        return types.none(_a, _b, _c), generate

    return primitive(definition)


def _block(groups: int) -> Callable[..., None]:
    def definition(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
        """``block((A, at, stride, rows, step), (B, at, stride, depth), (C, at, stride, width))``.

        Row r of each starts at ``at + r·stride``. The entries in a row of A are `step` apart, so A
        may be a transpose. B and C have `width` columns, which end in the last group or beyond it.
        """

        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
            emit = Emitter(context, builder)
            a, b, c = map(partial(_unpack, emit), (_a, _b, _c), args)
            rows = _row_numbers(builder, a[3])
            row_at = [builder.add(c[1], builder.mul(r, c[2])) for r in rows]
            column_at = [_INDEX(g * LANES) for g in range(groups)]
            places = _places(emit, _c[0], c[0], row_at, column_at, c[3])
            left = _Operand(_row_starts(emit, _a[0], a, rows), a[4])
            right = _Operand([emit.pointer(_b[0], b[0], b[1])], b[2])
            last_mask = places[-1][1]
            _subtract(emit, places, left, right, b[3], [*[None] * (groups - 1), last_mask])

        return types.none(_a, _b, _c), generate

    return primitive(definition)


class _Operand(NamedTuple):
    starts: list[Any]  # the address of each row of A, or of the first row of B
    step: Any  # from one term of the products to the next


def _unpack(emit: Emitter, kinds: Any, packed: Any) -> list[Any]:
    """A tuple's members, with its integers widened."""
    members = zip(kinds, cgutils.unpack_tuple(emit.builder, packed), strict=True)
    return [
        emit.context.cast(emit.builder, value, kind, types.intp)
        if isinstance(kind, types.Integer)
        else value
        for kind, value in members
    ]


def _row_numbers(builder: Any, count: Any) -> list[Any]:
    """Rows past the last repeat it. They compute and store the same values, with no branch."""
    last = builder.sub(count, _INDEX(1))
    return [
        builder.select(builder.icmp_signed("<", last, r), last, r) for r in map(_INDEX, range(ROWS))
    ]


def _row_starts(emit: Emitter, kind: Any, a: list[Any], rows: list[Any]) -> list[Any]:
    builder = emit.builder
    return [emit.pointer(kind, a[0], builder.add(a[1], builder.mul(r, a[2]))) for r in rows]


def _following_rows(emit: Emitter, kind: Any, a: list[Any]) -> Any:
    """The address of the rows that the next tile is likely to read."""
    builder = emit.builder
    return emit.pointer(kind, a[0], builder.add(a[1], builder.mul(_INDEX(ROWS), a[2])))


def _places(
    emit: Emitter, kind: Any, C: Any, row_at: list[Any], column_at: list[Any], width: Any
) -> list[tuple[Any, Any]]:
    """The address and mask of each vector of C, by rows."""
    builder = emit.builder
    room = [builder.sub(width, column) for column in column_at]
    masks = [emit.mask(count) for count in room]
    return [
        (emit.pointer(kind, C, builder.add(row, column), count), mask)
        for row in row_at
        for column, count, mask in zip(column_at, room, masks, strict=True)
    ]


def _subtract(
    emit: Emitter,
    places: list[Any],
    a: _Operand,
    b: _Operand,
    depth: Any,
    b_masks: list[Any],
    following: Any = None,
) -> None:
    for pointer, _ in places:
        emit.prefetch(pointer, to_write=True)
    _take_off(emit, places, _products(emit, a, b, depth, b_masks, following))


def _take_off(emit: Emitter, places: list[Any], sums: list[Any]) -> None:
    results = [
        emit.builder.fsub(emit.load(*place), total)
        for place, total in zip(places, sums, strict=True)
    ]
    for (pointer, mask), result in zip(places, results, strict=True):
        emit.store(pointer, result, mask)


def _products(
    emit: Emitter, a: _Operand, b: _Operand, depth: Any, masks: list[Any], following: Any
) -> list[Any]:
    """A·B, by rows. Each group of B's columns has a mask, or None.

    Meanwhile the `following` rows are fetched from memory, a little with each term.
    """
    builder = emit.builder
    groups = len(masks)
    sums = [
        cgutils.alloca_once_value(builder, ir.Constant(emit.vector, None))
        for _ in range(ROWS * groups)
    ]
    with cgutils.for_range(builder, depth) as loop:
        if following is not None:
            ahead = builder.gep(following, [builder.mul(loop.index, _INDEX(ROWS))])
            emit.prefetch(ahead, to_write=False)
        b_row = builder.gep(b.starts[0], [builder.mul(loop.index, b.step)])
        vectors = [
            emit.load(builder.gep(b_row, [_INDEX(g * emit.vector.count)]), mask)
            for g, mask in enumerate(masks)
        ]
        term = builder.mul(loop.index, a.step)
        for r, a_row in enumerate(a.starts):
            scalar = emit.splat(builder.load(builder.gep(a_row, [term])))
            for vector, total in zip(vectors, sums[r * groups :], strict=False):
                builder.store(emit.multiply_add(scalar, vector, builder.load(total)), total)
    return [builder.load(total) for total in sums]


tile_1, tile_2, tile_3 = (_tile(groups) for groups in range(1, GROUPS + 1))
single_1, single_2, single_3 = (_single(vectors) for vectors in range(1, GROUPS + 1))
block_1, block_2, block_3 = (_block(groups) for groups in range(1, GROUPS + 1))
