"""Choosing and eliminating the pivots of one dense front.

Pivots are taken in blocks. Within a block, a column is brought up to date only when it is tried as
a pivot. The rest of the front is updated once for each block, by register tiles.
"""

from typing import NamedTuple

from dikin.kernels.numeric.dense import subtract_product
from dikin.kernels.numeric.pivots import SMALLEST
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Offsets
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.simd import (
    LANES,
    absolute,
    add,
    from_lane,
    largest,
    load,
    maximum,
    multiply,
    multiply_add,
    splat,
    store,
)
from dikin.kernels.runtime.threads import parallel
from dikin.kernels.runtime.tile import ROWS

BLOCK = 48
# A 1×1 pivot is taken at once if no entry of its column of L exceeds this.
SAFE_MULTIPLIER = 4.0
# A 2×2 pivot [a b; b c] needs |a·c| ≤ this times b². Where that fails, a or c is about as good.
DIAGONAL_SHARE = 0.5
# An update of fewer multiply-adds is quicker on one thread.
SHARED_UPDATE = 300_000

# What is kept for each pivot, as in `Values`.
PIVOT, INVERSE, COUPLING, MAGNITUDE = range(4)


class Front(NamedTuple):
    """A symmetric matrix, as its lower triangle by columns.

    A column is padded with zeros to whole vectors. One more column holds the magnitudes of the
    terms on the diagonal. An eliminated column becomes that of L.
    """

    F: Floats
    W: Floats  # the columns of L·D in the present block
    nodes: Indices  # of the rows
    stride: int


@inner
def eliminate_block(
    front: Front, pivots: Floats2D, first: int, j: int, limit: int, bound: float
) -> tuple[int, int]:
    """Fill the block that starts at column `first` with pivots from columns j to limit.

    A column fails if its best pivot would put an entry above `bound` into L, and goes to the end.
    Returns where the pivots end, and where the failures start.
    """
    while j < min(limit, first + BLOCK):
        size = _choose_pivot(front, first, j, limit, bound)
        if size == 1:
            _eliminate_single(front, pivots, j - first, j)
        elif size == 2:
            _eliminate_pair(front, pivots, j - first, j)
        else:
            limit -= 1
            _swap(front, first, j - first, j, limit)
        j += size
    return j, limit


@inner(inline=True)
def _choose_pivot(front: Front, first: int, j: int, limit: int, bound: float) -> int:
    """Bring a stable pivot to column j, with its columns in W, and return its order, or zero.

    The only partner that is tried is the candidate with the largest entry in column j.
    """
    W = front.W
    own = (j - first) * front.stride
    other = own + front.stride
    _update_column(front, first, j, j, own)
    rest = _largest_from(front, own, j + 1)
    if rest <= SAFE_MULTIPLIER * abs(W[own + j]) or rest < SMALLEST:
        return 1
    alone = rest / abs(W[own + j])
    partner = j
    for i in range(j + 1, limit):
        if abs(W[own + i]) > abs(W[own + partner]):
            partner = i
    if partner == j:
        return 1 if alone <= bound else 0
    _swap(front, first, j - first + 1, j + 1, partner)
    _update_column(front, first, j, j + 1, other)
    W[other + j] = W[own + j + 1]
    # The entries of both columns, as multiples of the one between them.
    b = abs(W[own + j + 1])
    a = W[own + j] / b
    c = W[other + j + 1] / b
    own_rest = _largest_from(front, own, j + 2) / b
    other_rest = _largest_from(front, other, j + 2) / b
    swapped = max(other_rest, 1.0) / abs(c)
    together = max(abs(c) * own_rest + other_rest, own_rest + abs(a) * other_rest) / abs(a * c - 1)
    is_block = swapped > SAFE_MULTIPLIER and abs(a * c) <= DIAGONAL_SHARE and b > SMALLEST
    if is_block and together <= min(alone, swapped, bound):
        return 2
    if swapped < min(alone, bound):
        _swap(front, first, j - first + 2, j, j + 1)
        for i in range(_vector_at(j), len(front.nodes), LANES):
            store(W, own + i, load(W, other + i))
        return 1
    return 1 if alone <= bound else 0


@inner(inline=True)
def _vector_at(i: int) -> int:
    return i & -LANES


@inner
def _update_column(front: Front, first: int, end: int, j: int, at: int) -> None:
    """Put at ``W[at]`` column j, less the terms of the pivots first to end, from row `end` on."""
    F, W, nodes, stride = front
    for i in range(_vector_at(end), len(nodes), LANES):
        even = odd = splat(0.0)
        for p in range(0, end - first - 1, 2):
            column = (first + p) * stride + i
            even = multiply_add(splat(-W[p * stride + j]), load(F, column), even)
            odd = multiply_add(splat(-W[(p + 1) * stride + j]), load(F, column + stride), odd)
        if (end - first) % 2:
            entry = splat(-W[(end - first - 1) * stride + j])
            even = multiply_add(entry, load(F, (end - 1) * stride + i), even)
        store(W, at + i, from_lane(add(load(F, j * stride + i), add(even, odd)), j - i))


@inner(inline=True)
def _largest_from(front: Front, at: int, row: int) -> float:
    peak = splat(0.0)
    for i in range(_vector_at(row), len(front.nodes), LANES):
        peak = maximum(absolute(from_lane(load(front.W, at + i), row - i)), peak)
    return float(largest(peak))


@inner
def _swap(front: Front, first: int, in_use: int, i: int, j: int) -> None:
    """Exchange the rows and the columns i ≤ j, also in the columns of W that are in use."""
    if i == j:
        return
    F, W, nodes, stride = front
    nodes[i], nodes[j] = nodes[j], nodes[i]
    for k in range(in_use):
        _exchange(W, k * stride + i, k * stride + j)
    for k in range(first, i):
        _exchange(F, k * stride + i, k * stride + j)
    for k in range(i + 1, j):
        _exchange(F, i * stride + k, k * stride + j)
    for k in range(j + 1, len(nodes)):
        _exchange(F, i * stride + k, j * stride + k)
    _exchange(F, i * stride + i, j * stride + j)
    _exchange(F, len(nodes) * stride + i, len(nodes) * stride + j)


@inner(inline=True)
def _exchange(array: Floats, p: int, q: int) -> None:
    array[p], array[q] = array[q], array[p]


@inner(inline=True)
def _eliminate_single(front: Front, pivots: Floats2D, slot: int, j: int) -> None:
    F, W, nodes, stride = front
    magnitudes = len(nodes) * stride
    pivot = W[slot * stride + j]
    inverse = 1 / pivot if abs(pivot) > SMALLEST else 0.0
    _keep(pivots[nodes[j]], pivot if inverse else 0.0, inverse, 0.0, F[magnitudes + j])
    for i in range(_vector_at(j), len(nodes), LANES):
        entries = load(W, slot * stride + i)
        multipliers = from_lane(multiply(entries, splat(inverse)), j + 1 - i)
        store(F, j * stride + i, multipliers)
        terms = absolute(multiply(multipliers, entries))
        store(F, magnitudes + i, add(load(F, magnitudes + i), terms))


@inner(inline=True)
def _eliminate_pair(front: Front, pivots: Floats2D, slot: int, j: int) -> None:
    F, W, nodes, stride = front
    magnitudes = len(nodes) * stride
    a = W[slot * stride + j]
    b = W[slot * stride + j + 1]
    c = W[(slot + 1) * stride + j + 1]
    reduced = (a / b) * (c / b) - 1  # the determinant over b²
    coupling = -1 / (reduced * b)
    upper = -coupling * (c / b)
    lower = -coupling * (a / b)
    _keep(pivots[nodes[j]], abs(b), upper, coupling, F[magnitudes + j] + abs(b))
    _keep(pivots[nodes[j + 1]], reduced * abs(b), lower, 0.0, F[magnitudes + j + 1] + abs(b))
    for i in range(_vector_at(j), len(nodes), LANES):
        u = from_lane(load(W, slot * stride + i), j + 2 - i)
        v = from_lane(load(W, (slot + 1) * stride + i), j + 2 - i)
        left = multiply_add(u, splat(upper), multiply(v, splat(coupling)))
        right = multiply_add(v, splat(lower), multiply(u, splat(coupling)))
        store(F, j * stride + i, left)
        store(F, (j + 1) * stride + i, right)
        terms = multiply_add(multiply(left, left), splat(abs(a) + abs(b)), load(F, magnitudes + i))
        terms = multiply_add(multiply(right, right), splat(abs(c) + abs(b)), terms)
        store(F, magnitudes + i, terms)


@inner(inline=True)
def _keep(record: Floats, pivot: float, inverse: float, coupling: float, magnitude: float) -> None:
    record[PIVOT] = pivot
    record[INVERSE] = inverse
    record[COUPLING] = coupling
    record[MAGNITUDE] = magnitude


@inner(inline=True)
def update_rest(board: Offsets, threads: int, front: Front, first: int, end: int) -> None:
    """Subtract the terms of the pivots first to end from all later columns."""
    rest = len(front.nodes) - end
    parts = threads if rest * rest * (end - first) > 2 * SHARED_UPDATE else 1
    _update_columns(board, parts, (front, first, end))


@parallel
@inner
def _update_columns(part: int, parts: int, front: Front, first: int, end: int) -> None:
    F, W, nodes, stride = front
    for j in range(end + part * ROWS, len(nodes), parts * ROWS):
        i = _vector_at(j)
        columns = (F, j * stride + i, stride)
        multipliers = (F, first * stride + i, stride)
        count = min(ROWS, len(nodes) - j)
        subtract_product(
            columns, (W, j, 1, stride), multipliers, count, len(nodes) - i, end - first
        )
