"""The dense step of the block QR: the QR factorisation of a triangle R on top of a matrix Z.

R is upper triangular with t rows, and Z has n rows.

    ⎡ R  0 ⎤      ⎡ Lᵀ  Gᵀ ⎤
    ⎣  Z   ⎦  =  Q⎣ 0   C′ᵀ⎦

The trapezoid [Lᵀ Gᵀ] is kept, packed by rows, with its diagonal inverted. Q is not kept.
"""

from typing import NamedTuple

from dikin.kernels.blocks.lane_qr import householder
from dikin.kernels.blocks.lanes import aligned
from dikin.kernels.runtime.array_types import Floats, Floats2D, Floats3D
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.kernels.runtime.simd import LANES, Vector, load, multiply, multiply_add, splat, store

# This many columns of Z stay in the first-level cache while all reflectors pass over them.
TILE = 4 * LANES


class Dense(NamedTuple):
    top: Floats2D
    Z: Floats2D
    reflectors: Floats2D  # in each row: the rest of v, then its first entry, then the scale
    limit: Floats  # a column with a zero on top is dropped if its squared norm is within this


class DenseCopies(NamedTuple):
    """A `Dense` for each group of scenarios, along a first axis."""

    top: Floats3D
    Z: Floats3D
    reflectors: Floats3D
    limit: Floats2D


def new_dense(t: int, n: int) -> Dense:
    return Dense(*(aligned(*shape) for shape in _shapes(t, n)))


def new_dense_copies(t: int, n: int, copies: int) -> DenseCopies:
    return DenseCopies(*(aligned(copies, *shape) for shape in _shapes(t, n)))


def _shapes(t: int, n: int) -> tuple[tuple[int, ...], ...]:
    """Give each row an odd number of tiles, so that a tile's rows fall in different cache sets."""
    stride = TILE * (-(-(t + n) // TILE) | 1)
    return (t, stride), (n, stride), (t, n + 2), (t,)


def packed_size(t: int, n: int) -> int:
    return t * (t + 1) // 2 + t * n


@kernel(reassociate=True)
def absorb(dense: Dense, width: int, packed: Floats) -> None:
    """Factor the first `width` columns.

    `top` becomes the trapezoid, and Z's columns from t on become C′ᵀ.
    """
    top, Z, reflectors, limit = dense
    t = len(top)
    n = len(Z)
    for tile in range(0, width, TILE):
        for i in range(min(t, tile + TILE)):
            v = reflectors[i]
            if i < tile:
                _reflect_tile(top, Z, v, i, tile)
                continue
            squares = top[i, i] * top[i, i]
            for k in range(n):
                v[k] = Z[k, i]
                squares += v[k] * v[k]
            drop_limit = limit[i] if top[i, i] == 0 else 0.0
            pivot, v[n], v[n + 1] = householder(top[i, i], squares, drop_limit)
            _reflect_tile(top, Z, v, i, tile)
            top[i, i] = pivot
    at = 0
    for i in range(t):
        for j in range(i, width):
            packed[at + j - i] = top[i, j]
        packed[at] = 1 / top[i, i] if top[i, i] != 0 else 0.0
        at += width - i


@inner(inline=True)
def _reflect_tile(top: Floats, Z: Floats, v: Floats, i: int, tile: int) -> None:
    n, stride = Z.shape
    head = splat(v[n])
    scale = splat(v[n + 1])
    zero = splat(0.0)
    sums = _added(head, top, i * stride + tile, (zero, zero, zero, zero))
    for k in range(n):
        sums = _added(splat(v[k]), Z, k * stride + tile, sums)
    sums = (
        multiply(sums[0], scale),
        multiply(sums[1], scale),
        multiply(sums[2], scale),
        multiply(sums[3], scale),
    )
    _add_to(head, sums, top, i * stride + tile)
    for k in range(n):
        _add_to(splat(v[k]), sums, Z, k * stride + tile)


# This is one row of a tile.
Row = tuple[Vector, Vector, Vector, Vector]


@inner(inline=True)
def _added(times: Vector, matrix: Floats, at: int, sums: Row) -> Row:
    return (
        multiply_add(times, load(matrix, at), sums[0]),
        multiply_add(times, load(matrix, at + LANES), sums[1]),
        multiply_add(times, load(matrix, at + 2 * LANES), sums[2]),
        multiply_add(times, load(matrix, at + 3 * LANES), sums[3]),
    )


@inner(inline=True)
def _add_to(times: Vector, row: Row, matrix: Floats, at: int) -> None:
    for q in range(4):
        store(matrix, at + q * LANES, multiply_add(times, row[q], load(matrix, at + q * LANES)))


@kernel(reassociate=True)
def forward(packed: Floats, t: int, s: Floats) -> None:
    """(r, u) becomes (z, u − G·z), with z = L⁻¹r."""
    at = 0
    for i in range(t):
        z = s[i] = s[i] * packed[at]
        for j in range(i + 1, len(s)):
            s[j] -= z * packed[at + j - i]
        at += len(s) - i


@kernel(reassociate=True)
def backward(packed: Floats, t: int, s: Floats) -> None:
    """(z, u) becomes (L⁻ᵀ(z − Gᵀu), u)."""
    at = len(packed)
    for i in range(t - 1, -1, -1):
        at -= len(s) - i
        known = 0.0
        for j in range(i + 1, len(s)):
            known += s[j] * packed[at + j - i]
        s[i] = (s[i] - known) * packed[at]
