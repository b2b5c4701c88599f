"""Cholesky factors of W·D²·Wᵀ for a batch of blocks, and their terms in the Schur complement."""

import math
from typing import NamedTuple

from dikin.kernels.blocks.analysis import Blocks
from dikin.kernels.blocks.batch import (
    backward,
    forward,
    keep_linking,
    load_entries,
    load_rows,
    store_rows,
)
from dikin.kernels.blocks.lanes import Stretch, batches_in, batches_of, clear, get, negative, put
from dikin.kernels.linalg.regularization import PERTURBED_PIVOT, PIVOT_SHIFT, WEAK_PIVOT
from dikin.kernels.numeric.pivots import SMALLEST
from dikin.kernels.runtime.array_types import Floats, Floats2D, Floats3D, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.simd import LANES, add, multiply, multiply_add, splat, total
from dikin.kernels.runtime.threads import parallel

# A row with no entry in W·D constrains the linking columns alone. Its pivot is set to this share of
# its diagonal entry in T·D²·Tᵀ. The share is about √ε, which splits the lost digits evenly between
# this penalty and the rounding of the Schur complement.
PENALTY = 1e-8
# A touched row also constrains the linking columns alone if its pivot is at most this share of its
# diagonal entry, which is a few dozen rounding errors. The inverse of such a pivot would swamp the
# Schur complement, so it is set to PENALTY times that entry.
DEPENDENT_PIVOT = 1e-13
# The columns of L⁻¹T are taken four at a time, so this many columns of zeros follow them.
SPARE_COLUMNS = 3


class Factors(NamedTuple):
    """The factors, with a row of each array for each batch."""

    L: Floats2D
    T: Floats2D
    z: Floats2D  # a solve's state between its two sweeps


class Work(NamedTuple):
    """Workspace, with a row of each array for each thread."""

    entries: Floats2D
    column: Floats2D
    diagonal: Floats2D
    Y: Floats2D


class Terms(NamedTuple):
    """The terms of the matrix W·D²·Wᵀ + diag(regularization) that is factored.

    Unless it is empty, `corner` is added to the block of the touched rows.
    """

    d: Floats
    linking_d: Floats
    regularization: Floats
    corner: Floats2D


class Stage(NamedTuple):
    blocks: Blocks
    factors: Factors
    work: Work
    # Unless this is empty, it holds each group's upper triangle of Σ Tᵀ(L·Lᵀ)⁻¹T so far.
    schur: Floats3D
    perturbed: Offsets  # the number of perturbed pivots in each group


@unchecked
@kernel
def factor(board: Offsets, parts: int, stretch: Stretch, stage: Stage, terms: Terms) -> None:
    _factor_groups(board, parts, (stretch, stage, terms))


@parallel
@inner
def _factor_groups(part: int, parts: int, stretch: Stretch, stage: Stage, terms: Terms) -> None:
    blocks, out, work, schur, perturbed = stage
    entries = work.entries[part]
    column = work.column[part]
    diagonal = work.diagonal[part]
    for group in range(part, len(perturbed), parts):
        first, end = batches_in(stretch, group, len(perturbed), len(blocks.family.values))
        for batch in range(first, end):
            load_entries(blocks, batch, terms.d, entries, column)
            keep_linking(blocks, entries, out.T[batch])
            _penalties(blocks, out.T[batch], terms.linking_d, out.z[batch])
            load_rows(blocks, batch, terms.regularization, diagonal)
            perturbed[group] += _factor_batch(
                blocks, entries, diagonal, out.z[batch], terms.corner, column, out.L[batch]
            )
            if schur.shape[1]:
                _solve_linking(blocks, out.L[batch], out.T[batch], work.Y[part])
                _add_products(blocks, work.Y[part], schur[group])


@inner
def _penalties(blocks: Blocks, T: Floats, d: Floats, penalty: Floats) -> None:
    clear(penalty, 0, len(blocks.order))
    for j in range(len(d)):
        for p in range(blocks.T.start[j], blocks.T.start[j + 1]):
            i = blocks.inner + blocks.T.index[p]
            weighted = multiply(get(T, p), splat(PENALTY * d[j] * d[j]))
            put(penalty, i, multiply_add(weighted, get(T, p), get(penalty, i)))


@inner
def _factor_batch(
    blocks: Blocks,
    entries: Floats,
    diagonal: Floats,
    penalty: Floats,
    corner: Floats,
    column: Floats,
    L: Floats,
) -> int:
    """Factor left-looking, and form each column of W·D²·Wᵀ just when it is needed.

    Returns the number of perturbed pivots.
    """
    (start, index, _) = blocks.L
    rows = blocks.L_rows
    m = len(blocks.order)
    perturbed = 0
    clear(column, 0, m)
    for j in range(m):
        _form_column(blocks, j, entries, corner, column)
        put(column, j, add(get(column, j), get(diagonal, j)))
        put(diagonal, j, get(column, j))
        for q in range(rows.start[j], rows.start[j + 1]):
            multiplier = negative(get(L, rows.source[q]))
            for p in range(rows.source[q], start[rows.index[q] + 1]):
                put(column, index[p], multiply_add(get(L, p), multiplier, get(column, index[p])))
        # The inverse of such a pivot goes into the Schur complement.
        inverted = j >= blocks.inner and len(corner) == 0
        weak = DEPENDENT_PIVOT if inverted else WEAK_PIVOT
        replacement = PENALTY if inverted else PERTURBED_PIVOT
        for k in range(LANES):
            size = diagonal[j * LANES + k]
            pivot = column[j * LANES + k] + PIVOT_SHIFT * size
            if not pivot > weak * size:
                pivot = replacement * size if size > 0 else penalty[j * LANES + k]
                perturbed += pivot > 0
            L[start[j] * LANES + k] = 1 / math.sqrt(pivot) if pivot > SMALLEST else 0.0
        inverse = get(L, start[j])
        for p in range(start[j] + 1, start[j + 1]):
            put(L, p, multiply(get(column, index[p]), inverse))
            put(column, index[p], splat(0.0))
    return perturbed


@inner(inline=True)
def _form_column(blocks: Blocks, j: int, entries: Floats, corner: Floats, column: Floats) -> None:
    W = blocks.W
    rows = blocks.W_rows
    for q in range(rows.start[j], rows.start[j + 1]):
        multiplier = get(entries, W.source[rows.source[q]])
        for p in range(rows.source[q], W.start[rows.index[q] + 1]):
            entry = get(entries, W.source[p])
            put(column, W.index[p], multiply_add(entry, multiplier, get(column, W.index[p])))
    if j >= blocks.inner:
        for i in range(j - blocks.inner, len(corner)):
            column[(blocks.inner + i) * LANES] += corner[j - blocks.inner, i]


@inner
def _solve_linking(blocks: Blocks, L: Floats, T: Floats, Y: Floats) -> None:
    """Y = L⁻¹T by columns, four at a time. Each starts with as many zeros as T's does."""
    start = blocks.L.start
    t = len(blocks.order) - blocks.inner
    n = len(blocks.T.start) - 1
    clear(Y, 0, (n + SPARE_COLUMNS) * t)
    for j in range(n):
        for p in range(blocks.T.start[j], blocks.T.start[j + 1]):
            put(Y, j * t + blocks.T.index[p], get(T, p))
    for j in range(0, n, 4):
        for i in range(_first_row(blocks, j), t):
            at = start[blocks.inner + i]
            y = j * t + i
            for q in range(4):
                put(Y, y + q * t, multiply(get(Y, y + q * t), get(L, at)))
            a = get(Y, y)
            b = get(Y, y + t)
            c = get(Y, y + 2 * t)
            e = get(Y, y + 3 * t)
            for r in range(1, t - i):
                entry = negative(get(L, at + r))
                below = y + r
                put(Y, below, multiply_add(entry, a, get(Y, below)))
                put(Y, below + t, multiply_add(entry, b, get(Y, below + t)))
                put(Y, below + 2 * t, multiply_add(entry, c, get(Y, below + 2 * t)))
                put(Y, below + 3 * t, multiply_add(entry, e, get(Y, below + 3 * t)))


@inner(inline=True)
def _first_row(blocks: Blocks, j: int) -> int:
    """The first row in which one of T's columns j to j + 3 has an entry."""
    start = blocks.T.start
    first = len(blocks.order) - blocks.inner
    for k in range(j, min(j + 4, len(start) - 1)):
        first = min(first, blocks.T.index[start[k]])
    return first


@inner
def _add_products(blocks: Blocks, Y: Floats, schur: Floats) -> None:
    """Add YᵀY, summed over the lanes, to the upper triangle."""
    t = len(blocks.order) - blocks.inner
    n = len(blocks.T.start) - 1
    for j in range(0, n, 4):
        first = _first_row(blocks, j)
        for i in range(min(j + 4, n)):
            a = b = c = e = splat(0.0)
            for r in range(max(first, blocks.T.index[blocks.T.start[i]]), t):
                entry = get(Y, i * t + r)
                y = j * t + r
                a = multiply_add(entry, get(Y, y), a)
                b = multiply_add(entry, get(Y, y + t), b)
                c = multiply_add(entry, get(Y, y + 2 * t), c)
                e = multiply_add(entry, get(Y, y + 3 * t), e)
            schur[i, j] += total(a)
            schur[i, j + 1] += total(b)
            schur[i, j + 2] += total(c)
            schur[i, j + 3] += total(e)


@unchecked
@kernel
def sweep(
    board: Offsets,
    parts: int,
    blocks: Blocks,
    factors: Factors,
    work: Work,
    v: Floats,
    linking: Floats2D,
    back: bool,
) -> None:
    """Do the forward or the backward half of a solve. Each group has a row of `linking`.

    Forwards, v is the right-hand side r, and `linking` gains Σ Tᵀ(L·Lᵀ)⁻¹r. Backwards, `linking`
    holds x, and v becomes (L·Lᵀ)⁻¹(r − T·x).
    """
    _sweep_groups(board, parts, (blocks, factors, work, v, linking, back))


@parallel
@inner
def _sweep_groups(
    part: int,
    parts: int,
    blocks: Blocks,
    factors: Factors,
    work: Work,
    v: Floats,
    linking: Floats,
    back: bool,
) -> None:
    for group in range(part, len(linking), parts):
        first, end = batches_of(group, len(linking), len(blocks.family.values))
        for batch in range(first, end):
            L = factors.L[batch]
            T = factors.T[batch]
            z = factors.z[batch]
            if back:
                _sweep_back(blocks, L, T, z, linking[group])
                store_rows(blocks, batch, z, v)
            else:
                load_rows(blocks, batch, v, z)
                _sweep_forward(blocks, L, T, z, work.column[part], linking[group])


@inner
def _sweep_forward(
    blocks: Blocks, L: Floats, T: Floats, z: Floats, y: Floats, sums: Floats
) -> None:
    inner = blocks.inner
    m = len(blocks.order)
    forward(blocks.L, L, 0, inner, z)
    for i in range(inner, m):
        put(y, i, get(z, i))
    forward(blocks.L, L, inner, m, y)
    backward(blocks.L, L, inner, m, y)
    for j in range(len(sums)):
        product = splat(0.0)
        for p in range(blocks.T.start[j], blocks.T.start[j + 1]):
            product = multiply_add(get(T, p), get(y, inner + blocks.T.index[p]), product)
        sums[j] += total(product)


@inner
def _sweep_back(blocks: Blocks, L: Floats, T: Floats, z: Floats, x: Floats) -> None:
    for j in range(len(x)):
        for p in range(blocks.T.start[j], blocks.T.start[j + 1]):
            i = blocks.inner + blocks.T.index[p]
            put(z, i, multiply_add(get(T, p), splat(-x[j]), get(z, i)))
    forward(blocks.L, L, blocks.inner, len(blocks.order), z)
    backward(blocks.L, L, 0, len(blocks.order), z)
