"""The block QR of a group of blocks, which are factored one after another.

A matrix C is carried from block to block. C·Cᵀ is the Schur complement that is left of the linking
columns' D² once the rows so far are eliminated. Each block takes the LQ factorisation [[T·C, W·D],
[C, 0]] = [[L, 0], [G, C′]]·Q, which is sparse on W and dense on the rows that T touches. The
factor's block for a later T is T·G. It is never formed, so a solve takes two sweeps over the
blocks.
"""

import math
from typing import NamedTuple

from dikin.kernels.blocks import trapezoid
from dikin.kernels.blocks.analysis import Blocks
from dikin.kernels.blocks.batch import (
    backward,
    forward,
    keep_linking,
    load_entries,
    load_rows,
    store_rows,
)
from dikin.kernels.blocks.fronts import Fronts
from dikin.kernels.blocks.lane_qr import Scratch, factor_batch, row_limits
from dikin.kernels.blocks.lanes import Stretch, batches_in, batches_of, get, live_lanes, put
from dikin.kernels.blocks.trapezoid import Dense, DenseCopies
from dikin.kernels.runtime.array_types import Flags2D, Floats, Floats2D, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.simd import LANES
from dikin.kernels.runtime.threads import parallel


class Factors(NamedTuple):
    L: Floats2D  # for each batch: the columns of the rows that T does not touch
    T: Floats2D
    z: Floats2D  # a solve's state between its two sweeps
    trapezoids: Floats2D  # for each block
    # For each block: the rows dropped from W·D, then the touched ones dropped from [T·C, W·D].
    dropped: Flags2D


class Work(NamedTuple):
    """Workspace, with a row of each array for each thread."""

    entries: Floats2D
    diagonal: Floats2D
    limit: Floats2D
    R: Floats2D
    front: Floats2D
    stack: Floats2D
    reflector: Floats2D


class Stage(NamedTuple):
    blocks: Blocks
    fronts: Fronts
    factors: Factors
    work: Work
    # Each group has its own copy. The columns of Z from t on hold Cᵀ between calls of `factor`.
    dense: DenseCopies


class Terms(NamedTuple):
    d: Floats
    linking_d: Floats
    regularization: Floats
    cutoff: float  # a row is dropped if its pivot is at most this share of its norm
    dependent: Flags2D  # rows to drop whatever their size, laid out like `Factors.dropped`


@unchecked
@kernel
def factor(board: Offsets, parts: int, stretch: Stretch, stage: Stage, terms: Terms) -> None:
    _factor_groups(board, parts, (stretch, stage, terms))


@parallel
@inner
def _factor_groups(part: int, parts: int, stretch: Stretch, stage: Stage, terms: Terms) -> None:
    blocks, fronts, out, work, dense = stage
    count = len(blocks.family.values)
    groups = len(dense.Z)
    for group in range(part, groups, parts):
        own = Dense(dense.top[group], dense.Z[group], dense.reflectors[group], dense.limit[group])
        first, end = batches_in(stretch, group, groups, count)
        for batch in range(first, end):
            _factor_sparse(blocks, fronts, terms, batch, out, work, part)
            for k in range(batch * LANES, batch * LANES + live_lanes(batch, count)):
                _factor_dense(blocks, terms, k, work.R[part], own, out)


@inner
def _factor_sparse(
    blocks: Blocks, fronts: Fronts, terms: Terms, batch: int, out: Factors, work: Work, part: int
) -> None:
    entries = work.entries[part]
    diagonal = work.diagonal[part]
    limit = work.limit[part]
    R = work.R[part]
    live = live_lanes(batch, len(blocks.family.values))
    m = len(blocks.order)
    load_entries(blocks, batch, terms.d, entries, diagonal)
    keep_linking(blocks, entries, out.T[batch])
    load_rows(blocks, batch, terms.regularization, diagonal)
    row_limits(blocks, entries, terms.cutoff, limit)
    for k in range(live):
        for i in range(m):
            if terms.dependent[batch * LANES + k, i]:
                limit[i * LANES + k] = math.inf
    scratch = Scratch(work.front[part], work.stack[part], work.reflector[part])
    factor_batch(blocks, fronts, entries, diagonal, limit, scratch, R)
    for p in range(blocks.L.start[blocks.inner]):
        put(out.L[batch], p, get(R, p))
    for k in range(live):
        for i in range(m):
            out.dropped[batch * LANES + k, i] = R[blocks.L.start[i] * LANES + k] == 0


@inner
def _factor_dense(
    blocks: Blocks, terms: Terms, block: int, R: Floats, dense: Dense, out: Factors
) -> None:
    top, Z, _, limit = dense
    t = len(top)
    n = len(Z)
    m = len(blocks.order)
    lane = block % LANES
    T = out.T[block // LANES]
    for i in range(t):
        at = blocks.L.start[blocks.inner + i] - i
        for j in range(top.shape[1]):
            top[i, j] = 0.0
        for j in range(i, t):
            top[i, j] = R[(at + j) * LANES + lane]
        top[i, i] = 1 / top[i, i] if top[i, i] != 0 else 0.0
        limit[i] = math.inf if terms.dependent[block, m + i] else 0.0
    for k in range(n):
        for i in range(t):
            Z[k, i] = 0.0
    for j in range(n):
        for p in range(blocks.T.start[j], blocks.T.start[j + 1]):
            i = blocks.T.index[p]
            entry = T[p * LANES + lane]
            limit[i] += (terms.cutoff * entry * terms.linking_d[j]) ** 2
            for k in range(n):
                Z[k, i] += entry * Z[k, t + j]
    trapezoid.absorb(dense, t + n, out.trapezoids[block])
    for i in range(t):
        out.dropped[block, m + i] = top[i, i] == 0


@unchecked
@kernel
def sweep(
    board: Offsets,
    parts: int,
    blocks: Blocks,
    factors: Factors,
    v: Floats,
    state: Floats2D,
    back: bool,
) -> None:
    """Do the forward or the backward half of a solve.

    Each group has a row of `state`, with room for t entries and then the n that it carries from
    block to block. Forwards, v is the right-hand side, and −Σ G·z is carried. Backwards, v becomes
    y, and Σ Tᵀy is carried.
    """
    _sweep_groups(board, parts, (blocks, factors, v, state, back))


@parallel
@inner
def _sweep_groups(
    part: int, parts: int, blocks: Blocks, factors: Factors, v: Floats, state: Floats, back: bool
) -> None:
    count = len(blocks.family.values)
    for group in range(part, len(state), parts):
        first, end = batches_of(group, len(state), count)
        for step in range(end - first):
            batch = end - 1 - step if back else first + step
            L = factors.L[batch]
            z = factors.z[batch]
            live = live_lanes(batch, count)
            if back:
                for lane in range(live - 1, -1, -1):
                    packed = factors.trapezoids[batch * LANES + lane]
                    _step_back(blocks, factors.T[batch], packed, z, lane, state[group])
                backward(blocks.L, L, 0, blocks.inner, z)
                store_rows(blocks, batch, z, v)
            else:
                load_rows(blocks, batch, v, z)
                forward(blocks.L, L, 0, blocks.inner, z)
                for lane in range(live):
                    packed = factors.trapezoids[batch * LANES + lane]
                    _step(blocks, factors.T[batch], packed, z, lane, state[group])


@inner
def _step(blocks: Blocks, T: Floats, packed: Floats, z: Floats, lane: int, s: Floats) -> None:
    t = len(blocks.order) - blocks.inner
    for i in range(t):
        s[i] = z[(blocks.inner + i) * LANES + lane]
    for j in range(len(s) - t):
        for p in range(blocks.T.start[j], blocks.T.start[j + 1]):
            s[blocks.T.index[p]] += T[p * LANES + lane] * s[t + j]
    trapezoid.forward(packed, t, s)
    for i in range(t):
        z[(blocks.inner + i) * LANES + lane] = s[i]


@inner
def _step_back(blocks: Blocks, T: Floats, packed: Floats, z: Floats, lane: int, s: Floats) -> None:
    t = len(blocks.order) - blocks.inner
    for i in range(t):
        s[i] = z[(blocks.inner + i) * LANES + lane]
    trapezoid.backward(packed, t, s)
    for j in range(len(s) - t):
        for p in range(blocks.T.start[j], blocks.T.start[j + 1]):
            s[t + j] += T[p * LANES + lane] * s[blocks.T.index[p]]
    for i in range(t):
        z[(blocks.inner + i) * LANES + lane] = s[i]
