"""The record of a Gaussian elimination, and its first stage: the pivots on singletons.

Rows keep their numbers. Column k is the k-th candidate for the basis, and there may be more or
fewer candidates than rows.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.basis.pool import Pool, length, open_line, put
from dikin.kernels.basis.vector import Scalars, new_scalars, scalars_type
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner, kernel, unchecked

NONE = -1

_ENTRY = np.dtype([("row", np.int32), ("column", np.int32), ("value", np.float64)])


_SCALARS = scalars_type(pivots=np.int64, entries=np.int64, work=np.int64)


class Elimination(NamedTuple):
    """The pivots and the entries of L and U that have been found so far.

    Rows and columns are numbered together: lines 0 to m − 1 are the rows, and line m + k is column
    k.
    """

    partner: Indices  # of each line: a row's pivot column, a column's pivot row, or NONE
    active: Indices  # for each line, how many entries it has in lines that have no partner
    order: Indices  # the pivot rows, in order of elimination
    diagonal: Floats  # the pivots, by row
    entries: Annotated[NDArray[Any], _ENTRY]  # of L and U, off the diagonal
    scalars: Annotated[Scalars, _SCALARS]


def new_elimination(rows: int, columns: int, entries: int) -> Elimination:
    partner = np.empty(rows + columns, np.int32)
    active = np.empty(rows + columns, np.int32)
    scalars = new_scalars(_SCALARS)
    order = np.empty(rows, np.int32)
    return Elimination(partner, active, order, np.empty(rows), np.empty(entries, _ENTRY), scalars)


@inner(inline=True)
def record_pivot(done: Elimination, i: int, k: int, value: float) -> None:
    done.partner[i] = k
    done.partner[len(done.order) + k] = i
    done.diagonal[i] = value
    done.order[done.scalars["pivots"]] = i
    done.scalars["pivots"] += 1


@inner(inline=True)
def record_entry(done: Elimination, i: int, k: int, value: float) -> None:
    """Record an entry off the diagonal.

    It belongs to L if row i is pivoted after column k, and is then not yet divided by the pivot.
    """
    entry = done.entries[min(done.scalars["entries"], len(done.entries) - 1)]
    entry["row"] = i
    entry["column"] = k
    entry["value"] = value
    done.scalars["entries"] += 1


@unchecked
@kernel
def peel(
    matrix: Compressed, chosen: Indices, tiny: float, done: Elimination, pool: Pool, stack: Indices
) -> None:
    """Pivot on column singletons, then on row singletons. Neither changes any other entry.

    The pool must have room for the chosen columns.
    """
    m = len(done.order)
    top = 0
    _load_rows(matrix, chosen, done, pool)
    for k in range(len(chosen)):
        stack[top] = k
        top += done.active[m + k] == 1
    at = 0
    while at < top:
        k = stack[at]
        at = at + 1
        for p in range(matrix.start[chosen[k]], matrix.start[chosen[k] + 1]):
            i = matrix.index[p]
            if done.partner[i] == NONE and abs(matrix.value[p]) > tiny:
                record_pivot(done, i, k, matrix.value[p])
                for q in range(pool.lines[i]["start"], pool.lines[i]["end"]):
                    other = pool.index[q]
                    if other != k:
                        record_entry(done, i, other, pool.value[q])
                        done.active[m + other] -= 1
                        stack[top] = other
                        top += done.active[m + other] == 1
    _peel_rows(matrix, chosen, tiny, done, pool, stack)


@inner
def _load_rows(matrix: Compressed, chosen: Indices, done: Elimination, pool: Pool) -> None:
    m = len(done.order)
    done.scalars["pivots"] = 0
    done.scalars["entries"] = 0
    done.scalars["work"] = 0
    pool.scalars["top"] = 0
    pool.scalars["full"] = False
    for line in range(m + len(chosen)):
        done.partner[line] = NONE
        done.active[line] = 0
    for k in range(len(chosen)):
        done.active[m + k] = matrix.start[chosen[k] + 1] - matrix.start[chosen[k]]
        for p in range(matrix.start[chosen[k]], matrix.start[chosen[k] + 1]):
            done.active[matrix.index[p]] += 1
    for i in range(m):
        open_line(pool, i, done.active[i])
    for k in range(len(chosen)):
        for p in range(matrix.start[chosen[k]], matrix.start[chosen[k] + 1]):
            put(pool, matrix.index[p], k, matrix.value[p])


@inner
def _peel_rows(
    matrix: Compressed, chosen: Indices, tiny: float, done: Elimination, pool: Pool, stack: Indices
) -> None:
    m = len(done.order)
    top = 0
    at = 0
    for i in range(m):
        stack[top] = i
        top += done.partner[i] == NONE and length(pool, i) == 1
    while at < top:
        i = stack[at]
        at = at + 1
        for q in range(pool.lines[i]["start"], pool.lines[i]["end"]):
            k = pool.index[q]
            if done.partner[m + k] == NONE and abs(pool.value[q]) > tiny:
                record_pivot(done, i, k, pool.value[q])
                for p in range(matrix.start[chosen[k]], matrix.start[chosen[k] + 1]):
                    other = matrix.index[p]
                    if done.partner[other] == NONE:
                        record_entry(done, other, k, matrix.value[p])
                        done.active[other] -= 1
                        stack[top] = other
                        top += done.active[other] == 1
