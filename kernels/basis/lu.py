"""The factors as the solves read them: B = L·R₁⁻¹ ⋯ Rₜ⁻¹·U, after t updates.

Each column of B is numbered by its pivot row, so L and U are triangular under a symmetric
permutation. Both are stored by columns and by rows, so that every solve can skip zeros.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.basis.elimination import NONE, Elimination
from dikin.kernels.basis.pool import Pool, length, new_pool, open_line, put
from dikin.kernels.basis.vector import Scalars, new_scalars, scalars_type
from dikin.kernels.runtime.array_types import Floats, Indices, Indices2D
from dikin.kernels.runtime.compiler import inner, kernel, unchecked

# Line i of a part is line part·m + i of the pool.
L_COLUMNS, L_ROWS, U_COLUMNS, U_ROWS, ETAS = range(5)
# `order` and `place` have a row for each of L's two parts, and this one for both of U's.
U = 2
# Most lines of L are empty, and share place 0. The others take the places from this one on, so that
# a solve can skip the first word of `pending`.
FIRST_PLACE = 64
# This limit bounds the storage. The growing cost of the solves nearly always forces a new
# factorisation sooner.
MOST_UPDATES = 2000


_SCALARS = scalars_type(
    updates=np.int64, entries=np.int64, units=np.int64, growth=np.float64, credit=np.float64
)


class LU(NamedTuple):
    pool: Pool
    # order[U] lists the pivot rows, and an update lists its row again at the end.
    # For a part of L, it lists the lines that have entries, in the order of a solve.
    order: Indices2D
    place: Indices2D  # the position in `order` at which each row was last listed
    ends: Indices  # of the two lists of L
    diagonal: Floats  # of U
    pending: NDArray[np.uint64]  # a bit for each position, all zero between solves
    # "units" counts the leading columns of U that have only their diagonal entry.
    # "growth" is the extra work that the updates add to a solve. "credit" starts at the cost of a
    # factorisation, and each update takes the growth off it.
    scalars: Annotated[Scalars, _SCALARS]


def new_lu(rows: int, entries: int) -> LU:
    places = rows + MOST_UPDATES
    scalars = new_scalars(_SCALARS)
    order = np.empty((3, places), np.int32)
    place = np.empty((3, rows), np.int32)
    pool = new_pool(ETAS * rows + MOST_UPDATES + 2, entries)
    pending = np.zeros(places // 64 + 1, np.uint64)
    return LU(pool, order, place, np.empty(2, np.int32), np.empty(rows), pending, scalars)


@inner(inline=True)
def next_eta(lu: LU) -> int:
    """The line of the pool in which a transposed solve leaves the next update's row."""
    line: int = ETAS * len(lu.diagonal) + lu.scalars["updates"]
    return line


@inner(inline=True)
def spike(lu: LU) -> int:
    """The line of the pool in which a solve leaves the next update's column."""
    return len(lu.pool.lines) - 1


@unchecked
@kernel
def assemble(done: Elimination, chosen: Indices, first_unit: int, lu: LU, basic: Indices) -> None:
    """Store an elimination in `lu`, and list the basis's columns in `basic`.

    A row i that has no pivot gets the column −eᵢ, whose number is `first_unit` + i.
    """
    m = len(basic)
    pool = lu.pool
    pivots = done.scalars["pivots"]
    for i in range(m):
        if done.partner[i] == NONE:
            basic[i] = first_unit + i
            lu.diagonal[i] = -1.0
            done.order[pivots] = i
            pivots += 1
        else:
            basic[i] = chosen[done.partner[i]]
            lu.diagonal[i] = done.diagonal[i]
    for at in range(m):
        i = done.order[at]
        lu.order[U, at] = i
        lu.place[U, i] = at
    lu.scalars["updates"] = 0
    lu.scalars["entries"] = 0
    pool.scalars["top"] = 0
    pool.scalars["full"] = False
    for line in range(ETAS * m):
        pool.lines[line]["limit"] = 0
    _distribute(done, lu, False)
    for line in range(ETAS * m):
        open_line(pool, line, pool.lines[line]["limit"])
    _distribute(done, lu, True)
    _list_lines(lu)


@inner
def _list_lines(lu: LU) -> None:
    """List the lines of L that have entries, and count U's leading columns that have none."""
    m = len(lu.diagonal)
    for part in (L_COLUMNS, L_ROWS):
        end = FIRST_PLACE
        for at in range(m):
            i = lu.order[U, at if part == L_COLUMNS else m - 1 - at]
            has_entries = length(lu.pool, part * m + i) > 0
            lu.order[part, end] = i
            lu.place[part, i] = end * has_entries
            end += has_entries
        lu.ends[part] = end
    units = 0
    while units < m and length(lu.pool, U_COLUMNS * m + lu.order[U, units]) == 0:
        units += 1
    lu.scalars["units"] = units


@inner
def _distribute(done: Elimination, lu: LU, store: bool) -> None:
    """Count the entries of each line in its ``limit``, or store them."""
    m = len(lu.diagonal)
    pool = lu.pool
    for p in range(done.scalars["entries"]):
        entry = done.entries[p]
        i = entry["row"]
        j = done.partner[m + entry["column"]]
        if j == NONE:
            continue
        in_lower = lu.place[U, i] > lu.place[U, j]
        column = (L_COLUMNS if in_lower else U_COLUMNS) * m + j
        row = (L_ROWS if in_lower else U_ROWS) * m + i
        if store:
            value = entry["value"] / lu.diagonal[j] if in_lower else entry["value"]
            put(pool, column, i, value)
            put(pool, row, j, value)
            lu.scalars["entries"] += 1
        else:
            pool.lines[column]["limit"] += 1
            pool.lines[row]["limit"] += 1
