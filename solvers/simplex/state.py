"""What the compiled pivots work on, and the steps that all of them share.

The variables are the columns and then the rows' activities, so that [A −I]·x = 0 and a row's
reduced cost is its y. Everything is scaled. The costs and bounds are working copies, which the
phases replace, perturb and shift.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.basis.lu import LU
from dikin.kernels.basis.solves import btran, ftran
from dikin.kernels.basis.update import is_stale, update
from dikin.kernels.basis.vector import (
    CANCELLED,
    Tally,
    Vector,
    add,
    add_line,
    clear,
    new_tally,
    relist,
)
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.solvers.simplex.ratio import Breakpoints

# How a variable may move: up from its lower bound, down from its upper, or either way from between
# them. Basic and fixed variables stay.
RISES = 1
FALLS = -1
STAYS = 0
EITHER = 2

# Why a run of pivots ended.
GOING, FINISHED, BLOCKED, STALE, INACCURATE, PAUSED, SPENT = range(7)

AGREEMENT = 1e-7  # between a pivot's two values, from its row and from its column: the usual bound
# With and without updates in the factor.
LEAST_PIVOT = 1e-7
LEAST_FRESH_PIVOT = 1e-10
LEAST_WEIGHT = 1e-4  # keeps an edge whose length cancellation has spoilt from winning every choice


class Rows(NamedTuple):
    """[A −I] by rows.

    Row i's entries before ``split[i]`` are those of the variables that may move.
    """

    matrix: Compressed
    split: Offsets


class Variables(NamedTuple):
    cost: Floats
    lower: Floats
    upper: Floats
    x: Floats
    d: Floats  # reduced costs; between refreshes, only of those that may move
    move: NDArray[np.int8]
    basic: Indices


class State(NamedTuple):
    columns: Compressed
    rows: Rows
    lu: LU
    v: Variables
    column: Vector  # B⁻¹a, of the entering variable
    rho: Vector  # B⁻ᵀe, of the leaving variable
    row: Vector  # ρᵀ[A −I], for the variables that may move
    points: Breakpoints
    tally: Tally


def new_progress() -> Tally:
    """Pivots stop at ``limit``, and pause when ``work``, in entries read, has fallen to zero.

    The ``culprit`` and its ``sign`` are the row or column that was `BLOCKED`.
    """
    counts = dict.fromkeys(("pivots", "limit", "culprit", "infeasible", "cursor"), np.int64)
    return new_tally(**counts, **dict.fromkeys(("work", "tolerance", "sign"), np.float64))


@inner(inline=True)
def obstacle(lu: LU, tally: Tally) -> int:
    """Why there cannot be another pivot now, or GOING."""
    if tally["pivots"] >= tally["limit"]:
        return SPENT
    return STALE if is_stale(lu) else PAUSED if tally["work"] <= 0 else GOING


@inner(inline=True)
def least_pivot(lu: LU) -> float:
    return LEAST_PIVOT if lu.tally["updates"] else LEAST_FRESH_PIVOT


@inner(inline=True)
def is_inaccurate(lu: LU, by_column: float, by_row: float) -> bool:
    """With a fresh factor there is no remedy, and only a pivot of doubtful sign is refused."""
    allowed = AGREEMENT if lu.tally["updates"] else 0.5
    return not abs(by_column - by_row) <= allowed * abs(by_column)


@inner
def load_column(lu: LU, columns: Compressed, j: int, column: Vector) -> None:
    clear(column)
    add_line(column, columns, j, 1.0)
    ftran(lu, column, True)


@inner
def load_rho(lu: LU, i: int, rho: Vector) -> None:
    clear(rho)
    add(rho, i, 1.0)
    btran(lu, rho, True)


@inner
def load_row(rows: Rows, rho: Vector, row: Vector) -> int:
    """Returns the entries read. Where they are many, the nonzeros are found afterwards."""
    (start, index, value) = rows.matrix
    entries = 0
    count = 0
    clear(row)
    for k in range(rho.tally["count"]):
        entries += rows.split[rho.index[k]] - start[rho.index[k]]
    for k in range(rho.tally["count"]):
        i = rho.index[k]
        multiple = rho.value[i]
        if 2 * entries > len(row.value):
            for p in range(start[i], rows.split[i]):
                row.value[index[p]] += multiple * value[p]
        else:
            for p in range(start[i], rows.split[i]):
                old = row.value[index[p]]
                new = old + multiple * value[p]
                row.index[count] = index[p]
                row.value[index[p]] = new if new != 0 else CANCELLED
                count = count + (old == 0)
    row.tally["count"] = count
    if 2 * entries > len(row.value):
        relist(row)
    return entries


@inner
def subtract_row(d: Floats, step: float, row: Vector) -> None:
    for k in range(row.tally["count"] if step else 0):
        d[row.index[k]] -= step * row.value[row.index[k]]


@inner
def subtract_column(v: Variables, step: float, column: Vector) -> None:
    for k in range(column.tally["count"] if step else 0):
        v.x[v.basic[column.index[k]]] -= step * column.value[column.index[k]]


@inner
def exchange(s: State, i: int, entering: int, move: int) -> None:
    """The variable of `s.column` takes the place of that of `s.rho`, which may then `move` unless
    it is fixed.
    """
    v = s.v
    leaving = s.v.basic[i]
    lu = s.lu
    v.basic[i] = entering
    v.move[entering] = STAYS
    v.d[entering] = 0.0
    _change_sides(s.columns, s.rows, entering, False)
    if v.lower[leaving] < v.upper[leaving]:
        v.move[leaving] = move
        _change_sides(s.columns, s.rows, leaving, True)
    update(lu, i, s.column.value[i], 0.5 * (s.column.tally["density"] + s.rho.tally["density"]))
    touched = s.column.tally["count"] + s.rho.tally["count"]
    s.tally["work"] -= (
        200 + lu.tally["growth"] + touched * (4 + 2 * lu.tally["entries"] / len(v.basic))
    )
    s.tally["pivots"] += 1


@inner
def _change_sides(columns: Compressed, rows: Rows, j: int, movable: bool) -> None:
    _, index, value = rows.matrix
    for q in range(columns.start[j], columns.start[j + 1]):
        i = columns.index[q]
        edge = p = rows.split[i] if movable else rows.split[i] - 1
        while index[p] != j:
            p += 1 if movable else -1
        index[p], value[p], index[edge], value[edge] = index[edge], value[edge], j, value[p]
        rows.split[i] = edge + movable


@unchecked
@kernel
def partition(rows: Rows, move: NDArray[np.int8]) -> None:
    start, index, value = rows.matrix
    for i in range(len(rows.split)):
        edge = start[i]
        for p in range(start[i], start[i + 1]):
            j = index[p]
            if move[j] != STAYS:
                index[p], value[p], index[edge], value[edge] = index[edge], value[edge], j, value[p]
                edge += 1
        rows.split[i] = edge
