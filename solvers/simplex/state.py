"""What the compiled pivots work on, and the steps that all of them share.

The variables are the columns and then the rows' activities, so that [A −I]·x = 0 and a row's
reduced cost is its y. Everything is scaled. The costs and bounds are working copies, which the
phases replace, perturb and shift.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.basis.lu import LU
from dikin.kernels.basis.solves import btran, ftran
from dikin.kernels.basis.update import is_stale, update
from dikin.kernels.basis.vector import (
    CANCELLED,
    Scalars,
    Vector,
    add,
    add_line,
    clear,
    new_scalars,
    relist,
    scalars_type,
)
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.scramble import LARGEST, scramble
from dikin.solvers.simplex.ratio import Breakpoints

# A variable may move up from its lower bound, down from its upper bound, or either way from between
# them. Basic and fixed variables stay.
RISES = 1
FALLS = -1
STAYS = 0
EITHER = 2

# These say why a run of pivots stopped.
GOING = 0  # it has not stopped
FINISHED = 1  # no candidate is left
BLOCKED = 2  # the ratio test found no pivot
STALE = 3  # the factors, or the values computed from them, must be renewed
INACCURATE = 4  # a pivot's two values disagree
PAUSED = 5  # the batch has used up its work
SPENT = 6  # the limit on pivots is reached

# This is the first tolerance on the scaled bounds and reduced costs. It equals the default `tol`.
TOLERANCE = 1e-8
# A cost or a bound is perturbed by about this many times tolerance·(1 + its size), which is enough
# to stand clear of the tolerance. This is not tuned.
PERTURBATION = 50.0
# A pivot is computed from its row and from its column. This is the usual bound on their relative
# difference.
AGREEMENT = 1e-7
# The ratio tests ignore smaller pivots once the factors have been updated.
LEAST_UPDATED_PIVOT = 1e-7
# With fresh factors, they ignore only pivots below this.
LEAST_FRESH_PIVOT = 1e-10
# This lower limit on a pricing weight keeps one that cancellation has spoilt from always winning.
LEAST_WEIGHT = 1e-4

# Work is counted in entries read, and decides when a batch of pivots pauses.
WORK_PER_STEP = 100  # for a bound flip or a push
WORK_PER_STEP_ENTRY = 8  # for each nonzero of its vector
WORK_PER_EXCHANGE = 200  # for a change of basis
WORK_PER_EXCHANGE_ENTRY = 4  # for each nonzero of its vectors, besides the factors' entries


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
    d: Floats  # reduced costs; pivots update only those of the variables that may move
    move: NDArray[np.int8]
    basic: Indices


_PROGRESS = scalars_type(
    **dict.fromkeys(("pivots", "limit", "ray_index", "infeasible", "cursor", "draws"), np.int64),
    **dict.fromkeys(("work", "tolerance", "sign"), np.float64),
)


class State(NamedTuple):
    columns: Compressed
    rows: Rows
    lu: LU
    v: Variables
    column: Vector  # B⁻¹a, of the entering variable
    rho: Vector  # B⁻ᵀe, of the leaving variable
    row: Vector  # ρᵀ[A −I], for the variables that may move
    dense: Vector  # room for the solves that give x and d anew
    points: Breakpoints
    scalars: Annotated[Scalars, _PROGRESS]


def new_progress() -> Scalars:
    """The counters and settings of a run of pivots.

    Pivots stop at ``limit``, and pause when ``work``, in entries read, has fallen to zero. After
    `BLOCKED`, ``ray_index`` and ``sign`` give the row or column whose ratio test found no pivot.
    """
    return new_scalars(_PROGRESS)


@inner(inline=True)
def random_margin(scalars: Scalars) -> float:
    """Between one and two times the tolerance. The sequence is the same in every run."""
    scalars["draws"] += 1
    margin: float = scalars["tolerance"] * (1 + scramble(scalars["draws"]) / LARGEST)
    return margin


@inner(inline=True)
def gain(v: Variables, j: int) -> float:
    """The rate at which moving variable j lowers the objective."""
    rate: float = abs(v.d[j]) if v.move[j] == EITHER else -v.move[j] * v.d[j]
    return rate


@inner(inline=True)
def violation(v: Variables, j: int) -> float:
    """How far variable j is outside its bounds. It is negative inside them."""
    distance: float = max(v.lower[j] - v.x[j], v.x[j] - v.upper[j])
    return distance


@inner(inline=True)
def reason_to_stop(lu: LU, scalars: Scalars) -> int:
    """Why there cannot be another pivot now, or GOING."""
    if scalars["pivots"] >= scalars["limit"]:
        return SPENT
    if is_stale(lu):
        return STALE
    return PAUSED if scalars["work"] <= 0 else GOING


@inner(inline=True)
def least_pivot(lu: LU) -> float:
    return LEAST_UPDATED_PIVOT if lu.scalars["updates"] else LEAST_FRESH_PIVOT


@inner(inline=True)
def is_inaccurate(lu: LU, by_column: float, by_row: float) -> bool:
    """Whether a pivot's values from its column and from its row disagree.

    With fresh factors there is no remedy, so only a pivot of doubtful sign is refused.
    """
    allowed = AGREEMENT if lu.scalars["updates"] else 0.5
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
    """Compute the pivot row ρᵀ[A −I], and return the number of entries read.

    If those are many, the row's nonzeros are listed afterwards.
    """
    (start, index, value) = rows.matrix
    entries = 0
    count = 0
    clear(row)
    for k in range(rho.scalars["count"]):
        entries += rows.split[rho.index[k]] - start[rho.index[k]]
    for k in range(rho.scalars["count"]):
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
    row.scalars["count"] = count
    if 2 * entries > len(row.value):
        relist(row)
    return entries


@inner
def subtract_row(d: Floats, step: float, row: Vector) -> None:
    if step:
        for k in range(row.scalars["count"]):
            d[row.index[k]] -= step * row.value[row.index[k]]


@inner
def subtract_column(v: Variables, step: float, column: Vector) -> None:
    if step:
        for k in range(column.scalars["count"]):
            v.x[v.basic[column.index[k]]] -= step * column.value[column.index[k]]


@inner
def exchange(s: State, i: int, entering: int, move: int) -> None:
    """Make `entering` basic in position i, after `s.column` and `s.rho` have been loaded.

    The leaving variable may then `move`, unless it is fixed.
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
    density = 0.5 * (s.column.scalars["density"] + s.rho.scalars["density"])
    update(lu, i, s.column.value[i], density)
    touched = s.column.scalars["count"] + s.rho.scalars["count"]
    work_per_entry = WORK_PER_EXCHANGE_ENTRY + 2 * lu.scalars["entries"] / len(v.basic)
    s.scalars["work"] -= WORK_PER_EXCHANGE + lu.scalars["growth"] + touched * work_per_entry
    s.scalars["pivots"] += 1


@inner
def _change_sides(columns: Compressed, rows: Rows, j: int, movable: bool) -> None:
    """Move variable j's entries across the split of each of their rows."""
    _, index, value = rows.matrix
    for q in range(columns.start[j], columns.start[j + 1]):
        i = columns.index[q]
        edge = p = rows.split[i] if movable else rows.split[i] - 1
        while index[p] != j:
            p += 1 if movable else -1
        value[p], value[edge] = value[edge], value[p]
        index[p] = index[edge]
        index[edge] = j
        rows.split[i] = edge + movable


@unchecked
@kernel
def partition(rows: Rows, move: NDArray[np.int8]) -> None:
    """Put the entries of the variables that may move first in each row."""
    start, index, value = rows.matrix
    for i in range(len(rows.split)):
        edge = start[i]
        for p in range(start[i], start[i + 1]):
            j = index[p]
            if move[j] != STAYS:
                value[p], value[edge] = value[edge], value[p]
                index[p] = index[edge]
                index[edge] = j
                edge += 1
        rows.split[i] = edge
