"""The model while it is being reduced, and the edits that rules make to it.

Rows and columns (lines) keep their numbers, and one is removed by clearing its `alive` flag. Every
edit puts the lines that it affects in a queue, to be visited again. The matrix is never written to:
`substitution` makes a new one, and begins a new `Epoch`.
"""

from typing import Annotated, NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed, transpose, without_zeros
from dikin.kernels.runtime.array_types import Floats, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.models.model import Model
from dikin.structure.presolve.common.statuses import at_rest
from dikin.structure.presolve.common.steps import (
    COLUMN,
    STEP,
    STEPS_PER_COLUMN,
    STEPS_PER_ROW,
    Record,
    Records,
    Steps,
    record_type,
)

# Some dozens of rounding errors can add up to this share of the magnitudes in a sum.
ACCUMULATED_ROUNDING = 1e-14
# A visit scans the line, so this limit keeps a pass linear in the size of A.
VISITS_PER_PASS = 4
NONE = -1

# A column of length k puts k² entries into A·D²·Aᵀ. So substitutions may lengthen a column only to
# SHORT_COLUMN entries, or GROWTH times its first length. Short columns then never add up to a long
# one, but a few long ones may be joined, which costs the augmented system nothing.
SHORT_COLUMN = 50
GROWTH = 3

# This is the record of a row or a column. It fills one cache line.
# - magnitude: the sum of the absolute terms that were moved into a row's bounds or a column's cost
# - number: i for row i, and m + j for column j
# - length: how many of its entries are alive
# - status: a removed column's status in a basis, unless a step changes it
# - sweeps: how many rewritings of A the row has survived
# - longest: the length beyond which no doubleton equation makes the column grow
# - stale: it has changed since its last visit
# - has_singleton: one of the row's columns has a cost and no other entry
# - rebounded: a column has gained a bound or a row has lost one, and the lines that cross it are
#   not yet queued
# - defines: the row is a pivot row in the sweep that is rewriting A
# - searched: aggregation has looked at the row since its last visit
# - curved: the column has entries in Q, so its cost does not tell how the objective changes with it
# - frozen: the line differs between scenarios, or is shared by them. A frozen row is no pivot, and
#   a frozen column, which is curved too, keeps its bounds and is never fixed
# - optional: this constraint of the dual need not hold, and so implies nothing
LINE = record_type(
    floats="lower upper cost magnitude",
    integers="number length longest",
    small="visits status sweeps",
    flags="alive stale queued has_singleton rebounded defines searched curved frozen optional",
)
Lines = Annotated[Records, LINE]

# This is the record of the workspace's scalars.
# - offset: the objective's constant
# - lines: how many lines are alive
# - steps: how many steps are recorded
# - head, tail: the ends of the circular queue
# - infeasible: the workspace holds a Farkas ray
# - unbounded_column, unbounded_sign: the one entry of an improving direction, or NONE
SCALARS = record_type(
    floats="offset unbounded_sign",
    integers="lines steps head tail unbounded_column",
    flags="infeasible",
)


class Workspace(NamedTuple):
    by_column: Compressed
    by_row: Compressed
    rows: Lines
    columns: Lines
    queue: Offsets
    steps: Steps
    scalars: Annotated[Records, SCALARS]  # of length 1
    farkas: Floats  # a ray of the reduced model, or zeros


class Epoch(NamedTuple):
    """A run of steps on one matrix, and the row operations that then replaced it."""

    by_column: Compressed
    by_row: Compressed
    steps: Steps
    links: Records | None  # None in the last epoch


def load(model: Model) -> Workspace:
    """A workspace with every line alive and stale."""
    m = len(model.row_lower)
    n = len(model.c)
    A = without_zeros(model.A)
    work = Workspace(
        A,
        transpose(A, m),
        new_lines(m),
        new_lines(n),
        np.empty(m + n + 1, np.int64),
        np.empty(STEPS_PER_ROW * m + STEPS_PER_COLUMN * n, STEP),
        np.zeros(1, SCALARS),
        np.zeros(m),
    )
    _load(model, work)
    return work


def new_lines(count: int) -> Lines:
    """Blank records that each start a cache line, as the rules visit them in no order."""
    space = np.zeros((count + 1) * LINE.itemsize, np.uint8)
    first = -space.__array_interface__["data"][0] % LINE.itemsize
    return np.ndarray(count, LINE, space, first)


def empty_matrix(lines: int, room: int) -> Compressed:
    return Compressed(np.zeros(lines + 1, np.int64), np.empty(room, np.int32), np.empty(room))


@unchecked
@kernel
def _load(model: Model, work: Workspace) -> None:
    m = len(work.rows)
    for i in range(m):
        row = work.rows[i]
        row.number = i
        row.length = work.by_row.start[i + 1] - work.by_row.start[i]
        row.lower = model.row_lower[i]
        row.upper = model.row_upper[i]
        row.alive = row.stale = True
    for j in range(len(work.columns)):
        column = work.columns[j]
        column.number = m + j
        column.length = work.by_column.start[j + 1] - work.by_column.start[j]
        column.lower = model.lower[j]
        column.upper = model.upper[j]
        column.cost = model.c[j]
        column.magnitude = abs(model.c[j])
        column.longest = max(SHORT_COLUMN, GROWTH * column.length)
        column.alive = column.stale = True
    scalars = work.scalars[0]
    scalars.offset = model.offset
    scalars.lines = m + len(work.columns)
    scalars.unbounded_column = NONE


@inner
def clip(value: float, lower: float, upper: float) -> float:
    return lower if value < lower else upper if value > upper else value


@inner
def extreme(line: Record, direction: float) -> float:
    """The line's bound in the given direction."""
    bound: float = line.upper if direction > 0 else line.lower
    return bound


@inner
def entry(matrix: Compressed, p: int) -> tuple[int, float]:
    return wide(matrix.index[p]), matrix.value[p]


@inner
def shift_row(row: Record, term: float) -> None:
    """Move a constant term of the row into its bounds."""
    row.lower -= term
    row.upper -= term
    row.magnitude += abs(term)


@inner
def touch(queue: Offsets, scalars: Record, line: Record) -> None:
    """Have the line visited again: in this pass if it has visits left, or else in the next."""
    line.stale = True
    if not line.queued and line.visits < VISITS_PER_PASS:
        line.queued = True
        queue[scalars.tail] = line.number
        scalars.tail = scalars.tail + 1 if scalars.tail + 1 < len(queue) else 0


@inner
def record(steps: Steps, scalars: Record, kind: int, i: int, j: int, pivot: float) -> Record:
    """Append a step. The caller fills in what else its kind needs."""
    step = steps[scalars.steps]
    scalars.steps += 1
    step.kind = kind
    step.row = i
    step.column = j
    step.partner = NONE
    step.pinned = False
    step.pivot = pivot
    step.cost = 0.0
    step.lower = 0.0
    step.upper = 0.0
    step.origin = 0.0
    return step


@inner(inline=True)
def _detach(matrix: Compressed, k: int, crossing: Lines, queue: Offsets, scalars: Record) -> None:
    for p in range(matrix.start[k], matrix.start[k + 1]):
        line = crossing[matrix.index[p]]
        if line.alive:
            line.length -= 1
            if line.length <= 1:  # a chain of singletons is followed to its end in one pass
                line.visits = 0
            touch(queue, scalars, line)


@inner
def remove_row(work: Workspace, i: int) -> None:
    work.rows[i].alive = False
    work.scalars[0].lines -= 1
    _detach(work.by_row, i, work.columns, work.queue, work.scalars[0])


@inner
def remove_column(work: Workspace, j: int) -> None:
    """Remove column j.

    Postsolve brings it back within its present bounds, at zero unless a step moves it.
    """
    column = work.columns[j]
    step = record(work.steps, work.scalars[0], COLUMN, NONE, j, 0.0)
    step.cost = column.cost
    step.lower = column.lower
    step.upper = column.upper
    column.alive = False
    column.status = at_rest(column.lower, column.upper)
    work.scalars[0].lines -= 1
    _detach(work.by_column, j, work.rows, work.queue, work.scalars[0])


@inner
def touch_crossing(
    matrix: Compressed, k: int, crossing: Lines, queue: Offsets, scalars: Record
) -> None:
    """Touch the lines that cross line k."""
    for p in range(matrix.start[k], matrix.start[k + 1]):
        if crossing[matrix.index[p]].alive:
            touch(queue, scalars, crossing[matrix.index[p]])


@inner
def crosses_frozen(matrix: Compressed, k: int, crossing: Lines) -> bool:
    found = False
    for p in range(matrix.start[k], matrix.start[k + 1]):
        found |= crossing[matrix.index[p]].frozen
    return found


@inner
def first_entry(matrix: Compressed, k: int, crossing: Lines) -> tuple[int, float]:
    """The index and value of the first live entry of line k, which must have one."""
    p = matrix.start[k]
    while not crossing[matrix.index[p]].alive:
        p += 1
    return entry(matrix, p)
