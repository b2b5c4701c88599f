"""The factors as the solves read them: B = L·R₁⁻¹ ⋯ Rₜ⁻¹·U, after t updates.

Each column of B is numbered by its pivot row, so L and U are triangular under a symmetric
permutation. Both are stored by columns and by rows, so that every solve can skip zeros.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.basis.elimination import NONE, Elimination
from dikin.kernels.basis.pool import Pool, new_pool, open_line, put
from dikin.kernels.basis.vector import Scalars, new_scalars, scalars_type
from dikin.kernels.runtime.array_types import Floats, Indices, Indices2D
from dikin.kernels.runtime.compiler import inner, kernel, unchecked

# Line i of a part is line part·m + i of the pool.
L_COLUMNS, L_ROWS, U_COLUMNS, U_ROWS, ETAS = range(5)
L = 0
U = 1
# This limit bounds the storage. The growing cost of the solves nearly always forces a new
# factorisation sooner.
MOST_UPDATES = 2000


_SCALARS = scalars_type(updates=np.int64, entries=np.int64, growth=np.float64, credit=np.float64)


class LU(NamedTuple):
    pool: Pool
    # order[L] and order[U] list the pivot rows. An update lists its row again, at the end of U's.
    order: Indices2D
    place: Indices2D  # the position in `order` at which each row was last listed
    diagonal: Floats  # of U
    pending: NDArray[np.uint64]  # a bit for each position, all zero between solves
    # "growth" is the extra work that the updates add to a solve. "credit" starts at the cost of a
    # factorisation, and each update takes the growth off it.
    scalars: Annotated[Scalars, _SCALARS]


def new_lu(rows: int, entries: int) -> LU:
    places = rows + MOST_UPDATES
    scalars = new_scalars(_SCALARS)
    order = np.empty((2, places), np.int32)
    place = np.empty((2, rows), np.int32)
    pool = new_pool(ETAS * rows + MOST_UPDATES + 2, entries)
    return LU(pool, order, place, np.empty(rows), np.zeros(places // 64 + 1, np.uint64), scalars)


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
        lu.order[L, at] = lu.order[U, at] = i
        lu.place[L, i] = lu.place[U, i] = at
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
        in_lower = lu.place[L, i] > lu.place[L, j]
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
