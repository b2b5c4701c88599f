"""Solves with L and with U, at a cost that follows the nonzeros of the result.

A sparse solve keeps one bit for each pivot, which is set if the vector is nonzero there. It can
then skip 64 zeros at a time, and needs no search of the factor's graph.
"""

import numpy as np

from dikin.kernels.basis.lu import FIRST_PLACE, L_ROWS, LU, U_COLUMNS, U
from dikin.kernels.basis.pool import Pool
from dikin.kernels.basis.vector import CANCELLED, NEGLIGIBLE, Vector
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.bits import highest_bit, lowest_bit
from dikin.kernels.runtime.compiler import inner

# Above this share of nonzeros, a solve visits every pivot and does not keep the bits.
DENSE = 0.2


@inner
def solve_lower(lu: LU, part: int, v: Vector) -> None:
    """v ← L⁻¹v by L's columns, or L⁻ᵀv by its rows."""
    if _is_dense(v):
        _dense_lower(lu, part, v)
    else:
        _sparse_lower(lu, part, v)


@inner
def solve_upper(lu: LU, part: int, v: Vector) -> None:
    """v ← U⁻¹v by U's columns, or U⁻ᵀv by its rows."""
    if _is_dense(v):
        _dense_upper(lu, part, v)
    else:
        _sparse_upper(lu, part, v)


@inner(inline=True)
def _is_dense(v: Vector) -> bool:
    found: bool = v.scalars["density"] > DENSE or v.scalars["count"] > DENSE * len(v.value)
    return found


@inner(inline=True)
def _dense_lower(lu: LU, part: int, v: Vector) -> None:
    x = v.value
    for at in range(FIRST_PLACE, lu.ends[part]):
        i = lu.order[part, at]
        if abs(x[i]) > NEGLIGIBLE:
            _subtract_line(lu.pool, part * len(x) + i, x[i], x)
    count = 0
    for i in range(len(x)):
        count = _list_if_significant(v, count, i)
    v.scalars["count"] = count


@inner(inline=True)
def _sparse_lower(lu: LU, part: int, v: Vector) -> None:
    pool = lu.pool
    pending = lu.pending
    x = v.value
    count = v.scalars["count"]
    for k in range(count):
        _mark(lu, part, v.index[k])
    for word in range(FIRST_PLACE // 64, lu.ends[part] // 64 + 1):
        while pending[word]:
            i = _take_pending(lu, part, word, False)
            value = x[i]
            if abs(value) <= NEGLIGIBLE:
                continue
            line = pool.lines[part * len(x) + i]
            for p in range(line["start"], line["end"]):
                j = pool.index[p]  # this is `vector.add`, with the count kept in a register
                new = x[j] - value * pool.value[p]
                v.index[count] = j
                count = count + (x[j] == 0)
                x[j] = new if new != 0 else CANCELLED
                _mark(lu, part, j)
    pending[0] = 0
    if part == L_ROWS:  # after L's columns, the solve with U drops what has cancelled
        listed = count
        count = 0
        for k in range(listed):
            count = _list_if_significant(v, count, v.index[k])
    v.scalars["count"] = count


@inner(inline=True)
def _dense_upper(lu: LU, part: int, v: Vector) -> None:
    x = v.value
    count = 0
    backward = part == U_COLUMNS
    places = len(x) + lu.scalars["updates"]
    units = lu.scalars["units"] if backward else 0
    for step in range(places - units):
        at = places - 1 - step if backward else step
        i = lu.order[U, at]
        value = x[i]
        if value == 0 or lu.place[U, i] != at:
            continue
        if abs(value) <= NEGLIGIBLE:
            x[i] = 0.0
            continue
        x[i] = value = value / lu.diagonal[i]
        v.index[count] = i
        count = count + 1
        _subtract_line(lu.pool, part * len(x) + i, value, x)
    for at in range(units):
        i = lu.order[U, at]
        if lu.place[U, i] == at:
            count = _list_if_significant(v, count, i)
            x[i] /= lu.diagonal[i]
    v.scalars["count"] = count


@inner(inline=True)
def _sparse_upper(lu: LU, part: int, v: Vector) -> None:
    pool = lu.pool
    pending = lu.pending
    x = v.value
    count = 0
    backward = part == U_COLUMNS
    words = (len(x) + lu.scalars["updates"]) // 64 + 1
    for k in range(v.scalars["count"]):
        _mark(lu, U, v.index[k])
    for step in range(words):
        word = words - 1 - step if backward else step
        while pending[word]:
            i = _take_pending(lu, U, word, backward)
            value = x[i]
            if abs(value) <= NEGLIGIBLE:
                x[i] = 0.0
                continue
            x[i] = value = value / lu.diagonal[i]
            v.index[count] = i
            count = count + 1
            line = pool.lines[part * len(x) + i]
            for p in range(line["start"], line["end"]):
                x[pool.index[p]] -= value * pool.value[p]
                _mark(lu, U, pool.index[p])
    v.scalars["count"] = count


@inner(inline=True)
def _subtract_line(pool: Pool, line: int, multiple: float, x: Floats) -> None:
    for p in range(pool.lines[line]["start"], pool.lines[line]["end"]):
        x[pool.index[p]] -= multiple * pool.value[p]


@inner(inline=True)
def _list_if_significant(v: Vector, count: int, i: int) -> int:
    """List entry i or clear it, and return the new count. A branch would be mispredicted."""
    is_significant = not abs(v.value[i]) <= NEGLIGIBLE
    v.value[i] *= is_significant
    v.index[count] = i
    return count + is_significant


@inner(inline=True)
def _mark(lu: LU, which: int, i: int) -> None:
    at = lu.place[which, i]
    lu.pending[at >> 6] |= _bit(at)


@inner(inline=True)
def _take_pending(lu: LU, which: int, word: int, backward: bool) -> int:
    """Clear the word's lowest bit, or its highest if going `backward`, and return its line."""
    bits = lu.pending[word]
    at = 64 * word + (highest_bit(bits) if backward else lowest_bit(bits))
    lu.pending[word] = bits ^ _bit(at)
    line: int = lu.order[which, at]
    return line


@inner(inline=True)
def _bit(at: int) -> np.uint64:
    return np.uint64(1) << np.uint64(at & 63)
