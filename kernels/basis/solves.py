"""Solves with a basis and its transpose, at a cost that follows the nonzeros of the result.

A sparse solve keeps one bit for each pivot, which is set if the vector is nonzero there. It can
then skip 64 zeros at a time, and needs no search of the factor's graph.
"""

import numpy as np

from dikin.kernels.basis.lu import (
    ETAS,
    L_COLUMNS,
    L_ROWS,
    LU,
    U_COLUMNS,
    U_ROWS,
    U,
    next_eta,
    spike,
)
from dikin.kernels.basis.pool import Pool, open_line, put
from dikin.kernels.basis.vector import NEGLIGIBLE, Vector, add, relist
from dikin.kernels.runtime.bits import highest_bit, lowest_bit
from dikin.kernels.runtime.compiler import inner

# Above this share of nonzeros, a solve visits every pivot and does not keep the bits.
DENSE = 0.2
# This is the weight of the earlier solves in a vector's running mean of density.
MEMORY = 0.9


@inner
def ftran(lu: LU, v: Vector, entering: bool) -> None:
    """v ← B⁻¹v. If v is a column that may be `entering` the basis, keep what the update needs."""
    pool = lu.pool
    m = len(lu.diagonal)
    _substitute(lu, L_COLUMNS, v)
    for t in range(lu.scalars["updates"]):
        line = pool.lines[ETAS * m + t]
        total = 0.0
        for p in range(line["start"], line["end"]):
            total += pool.value[p] * v.value[pool.index[p]]
        if total != 0:
            add(v, lu.order[U, m + t], total)
    if entering:
        _keep(pool, spike(lu), v)
    _substitute(lu, U_COLUMNS, v)
    _note_density(v)


@inner
def btran(lu: LU, v: Vector, leaving: bool) -> None:
    """v ← B⁻ᵀv.

    If v is the unit vector of a column that may be `leaving`, keep what the update needs.
    """
    pool = lu.pool
    m = len(lu.diagonal)
    if leaving:
        keep_row_transformation(lu, v)
    else:
        _substitute(lu, U_ROWS, v)
    for t in range(lu.scalars["updates"] - 1, -1, -1):
        line = pool.lines[ETAS * m + t]
        value = v.value[lu.order[U, m + t]]
        if abs(value) > NEGLIGIBLE:
            for p in range(line["start"], line["end"]):
                add(v, pool.index[p], value * pool.value[p])
    _substitute(lu, L_ROWS, v)
    _note_density(v)


@inner(inline=True)
def keep_row_transformation(lu: LU, v: Vector) -> None:
    """v ← U⁻ᵀv, which is also stored for the next update."""
    _substitute(lu, U_ROWS, v)
    _keep(lu.pool, next_eta(lu), v)


@inner
def solve_dense(lu: LU, v: Vector, transposed: bool) -> None:
    """Solve for a right-hand side that was written directly to `v.value`.

    A small one is scaled up first, since the solves drop entries far below one.
    """
    size = 0.0
    for i in range(len(v.value)):
        size = max(size, abs(v.value[i]))
    if 0 < size < 1:
        for i in range(len(v.value)):
            v.value[i] /= size
    relist(v)
    if transposed:
        btran(lu, v, False)
    else:
        ftran(lu, v, False)
    if 0 < size < 1:
        for k in range(v.scalars["count"]):
            v.value[v.index[k]] *= size


@inner(inline=True)
def _note_density(v: Vector) -> None:
    latest = (1 - MEMORY) * v.scalars["count"] / max(len(v.value), 1)
    v.scalars["density"] = MEMORY * v.scalars["density"] + latest


@inner
def _keep(pool: Pool, line: int, v: Vector) -> None:
    if open_line(pool, line, v.scalars["count"]):
        for k in range(v.scalars["count"]):
            if abs(v.value[v.index[k]]) > NEGLIGIBLE:
                put(pool, line, v.index[k], v.value[v.index[k]])


@inner
def _substitute(lu: LU, part: int, v: Vector) -> None:
    if v.scalars["density"] > DENSE or v.scalars["count"] > DENSE * len(v.value):
        _visit_all(lu, part, v)
    else:
        _visit_nonzeros(lu, part, v)


@inner(inline=True)
def _visit_all(lu: LU, part: int, v: Vector) -> None:
    pool = lu.pool
    x = v.value
    m = len(lu.diagonal)
    count = 0
    factor = part // 2
    backward = part in (L_ROWS, U_COLUMNS)
    places = m + factor * lu.scalars["updates"]
    for step in range(places):
        at = places - 1 - step if backward else step
        i = lu.order[factor, at]
        value = x[i]
        if value == 0 or lu.place[factor, i] != at:
            continue
        if abs(value) <= NEGLIGIBLE:
            x[i] = 0.0
            continue
        if factor == U:
            x[i] = value = value / lu.diagonal[i]
        v.index[count] = i
        count = count + 1
        line = pool.lines[part * m + i]
        for p in range(line["start"], line["end"]):
            x[pool.index[p]] -= value * pool.value[p]
    v.scalars["count"] = count


@inner(inline=True)
def _visit_nonzeros(lu: LU, part: int, v: Vector) -> None:
    pool = lu.pool
    x = v.value
    m = len(lu.diagonal)
    count = 0
    pending = lu.pending
    factor = part // 2
    backward = part in (L_ROWS, U_COLUMNS)
    words = (m + factor * lu.scalars["updates"]) // 64 + 1
    for k in range(v.scalars["count"]):
        at = lu.place[factor, v.index[k]]
        pending[at >> 6] |= _bit(at)
    for step in range(words):
        word = words - 1 - step if backward else step
        while pending[word]:
            at = 64 * word + (highest_bit(pending[word]) if backward else lowest_bit(pending[word]))
            pending[word] ^= _bit(at)
            i = lu.order[factor, at]
            value = x[i]
            if abs(value) <= NEGLIGIBLE:
                x[i] = 0.0
                continue
            if factor == U:
                x[i] = value = value / lu.diagonal[i]
            v.index[count] = i
            count = count + 1
            line = pool.lines[part * m + i]
            for p in range(line["start"], line["end"]):
                j = pool.index[p]
                x[j] -= value * pool.value[p]
                pending[lu.place[factor, j] >> 6] |= _bit(lu.place[factor, j])
    v.scalars["count"] = count


@inner(inline=True)
def _bit(at: int) -> np.uint64:
    return np.uint64(1) << np.uint64(at & 63)
