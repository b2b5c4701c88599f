"""Cholesky factors of W·D²·Wᵀ for a batch of blocks, with the rows of L⁻¹T as their border."""

import math
from typing import NamedTuple

from dikin.kernels.blocks.analysis import Blocks
from dikin.kernels.blocks.batch import (
    backward,
    forward,
    load_entries,
    load_rows,
    store_rows,
)
from dikin.kernels.blocks.lanes import Stretch, batches_in, batches_of, clear, get, negative, put
from dikin.kernels.blocks.schur import Rows, add_batch, add_waiting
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
# So does a row with a border whose pivot is at most this share of its diagonal entry, which is a
# few dozen rounding errors. The inverse of such a pivot would swamp the Schur complement, so it is
# set to PENALTY times that entry.
DEPENDENT_PIVOT = 1e-13


class Factors(NamedTuple):
    """The factors, with a row of each array for each batch."""

    L: Floats2D
    z: Floats2D  # a solve's state between its two sweeps


class Work(NamedTuple):
    """Workspace, with a row of each array for each thread."""

    entries: Floats2D
    column: Floats2D
    diagonal: Floats2D
    Y: Floats2D  # see `schur.Rows`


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
    rows: Rows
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
    blocks, out, work, rows, schur, perturbed = stage
    entries = work.entries[part]
    column = work.column[part]
    diagonal = work.diagonal[part]
    for group in range(part, len(perturbed), parts):
        first, end = batches_in(stretch, group, len(perturbed), len(blocks.family.values))
        for batch in range(first, end):
            load_entries(blocks, batch, terms.d, entries, column)
            _penalties(blocks, entries, terms.linking_d, out.z[batch])
            load_rows(blocks, batch, terms.regularization, diagonal)
            perturbed[group] += _factor_batch(
                blocks, entries, diagonal, out.z[batch], terms.corner, column, out.L[batch]
            )
            waiting = (batch - first) % rows.batches
            add_batch(blocks.L, rows, out.L[batch], waiting, work.Y[part], schur[group])
            if waiting + 1 == rows.batches or batch + 1 == end:
                add_waiting(rows, waiting + 1, work.Y[part], schur[group])


@inner
def _penalties(blocks: Blocks, entries: Floats, d: Floats, penalty: Floats) -> None:
    T = blocks.T
    clear(penalty, 0, len(blocks.order))
    for j in range(len(d)):
        for p in range(T.start[j], T.start[j + 1]):
            i = blocks.inner + T.index[p]
            entry = get(entries, T.source[p])
            weighted = multiply(entry, splat(PENALTY * d[j] * d[j]))
            put(penalty, i, multiply_add(weighted, entry, get(penalty, i)))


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
    clear(column, 0, m + len(blocks.T.start) - 1)
    for j in range(m):
        _form_column(blocks, j, entries, corner, column)
        put(column, j, add(get(column, j), get(diagonal, j)))
        put(diagonal, j, get(column, j))
        for q in range(rows.start[j], rows.start[j + 1]):
            multiplier = negative(get(L, rows.source[q]))
            for p in range(rows.source[q], start[rows.index[q] + 1]):
                put(column, index[p], multiply_add(get(L, p), multiplier, get(column, index[p])))
        # The inverse of such a pivot goes into the Schur complement.
        inverted = index[start[j + 1] - 1] >= m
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
    border = blocks.T_rows
    for q in range(border.start[j], border.start[j + 1]):
        entry = get(entries, blocks.T.source[border.source[q]])
        put(column, len(blocks.order) + border.index[q], entry)
    if j >= blocks.inner:
        for i in range(j - blocks.inner, len(corner)):
            column[(blocks.inner + i) * LANES] += corner[j - blocks.inner, i]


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

    Forwards, v is the right-hand side r, and `linking` goes from zero to Σ Tᵀ(L·Lᵀ)⁻¹r. Backwards,
    it holds x, and v becomes (L·Lᵀ)⁻¹(r − T·x).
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
    m = len(blocks.order)
    n = linking.shape[1]
    z = work.column[part]
    for group in range(part, len(linking), parts):
        first, end = batches_of(group, len(linking), len(blocks.family.values))
        for j in range(n):
            put(z, m + j, splat(linking[group, j]))
        for batch in range(first, end):
            if back:
                _copy(factors.z[batch], z, m)
                backward(blocks.L, factors.L[batch], 0, m, z)
                store_rows(blocks, batch, z, v)
            else:
                load_rows(blocks, batch, v, z)
                forward(blocks.L, factors.L[batch], 0, m, z)
                _copy(z, factors.z[batch], m)
        if not back:
            for j in range(n):
                linking[group, j] = -total(get(z, m + j))


@inner(inline=True)
def _copy(source: Floats, target: Floats, count: int) -> None:
    for i in range(count):
        put(target, i, get(source, i))
