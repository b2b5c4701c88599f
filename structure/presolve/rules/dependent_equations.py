"""An equation that is a combination of others is dropped, or contradicts them.

Equations with a column to themselves are independent, and are peeled off first. The rest are
brought to echelon form one at a time, by sparse Gaussian elimination, until the work allowed is
spent. A dropped row is basic and has no multiplier, so there is nothing to undo.

With a quadratic objective, the rule holds unchanged.
"""

from typing import Annotated, NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Flags, Floats, Indices, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.presolve.common.heap import pop, push
from dikin.structure.presolve.common.prefetching import (
    LINES_AHEAD,
    prefetch_crossing,
    prefetch_listed_rows,
)
from dikin.structure.presolve.common.steps import Record, Records, record_type
from dikin.structure.presolve.common.workspace import (
    NONE,
    Workspace,
    empty_matrix,
    entry,
    remove_row,
)
from dikin.structure.presolve.rules.forcing_row import FEASIBILITY

# The rounds of elimination may make this many multiplications for each entry. A round follows only
# if the one before ran out of work and found a dependent equation. The first suffices on all but
# six of 152 public models.
WORK_PER_ENTRY = (5, 10, 20, 40, 80)
# A sum below this share of its terms is zero.
CANCELLATION = 1e-12
# A pivot is at least this share of the largest entry left in its row, as is usual in sparse LU.
PIVOT_THRESHOLD = 0.1
# A row that has cancelled to below this share of its largest term is too inexact to pivot on.
SMALLEST_REMAINDER = 1e-4

# This is an equation aᵀx = b after elimination. Its pivot, if it has one, is in `column`.
EQUATION = record_type(floats="b magnitude pivot", integers="row column", flags="dependent")
Equations = Annotated[Records, EQUATION]

# This is the workspace for a column.
# - value: its entry in the current equation
# - terms: the sum of that entry's absolute terms
# - waiting: how many of its equations are still to come
# - pivot_of: the equation that has it for a pivot, or NONE
# - seen_in: one more than the last equation that had an entry in it
SLOT = record_type(floats="value terms", integers="waiting pivot_of seen_in")
Slots = Annotated[Records, SLOT]


class Echelon(NamedTuple):
    """The rows are (I + L)·U, where U's pivots are kept in `equations`."""

    equations: Equations
    L: Compressed
    U: Compressed


class Dependencies(NamedTuple):
    equations: Equations
    L: Compressed
    epoch: int  # they hold for the matrix of this epoch


def remove_dependent_equations(work: Workspace, epoch: int) -> Dependencies | None:
    """Drop dependent equations. Returns what `redo_dependencies` needs, if any were dropped."""
    slots = np.zeros(len(work.columns), SLOT)
    rows = np.empty(len(work.rows), np.int64)
    rows = rows[: _peel(work, slots, np.zeros(len(work.rows), bool), rows)]
    if len(rows) == 0:
        return None
    lengths = work.rows["length"][rows]
    equations = np.zeros(len(rows), EQUATION)
    equations["row"] = rows[np.argsort(lengths, kind="stable")]
    L, done = _eliminate_in_rounds(work, equations, slots, int(lengths.sum()))
    if work.scalars["infeasible"][0]:
        weights = np.append(np.zeros(done), np.sign(equations["b"][done]))
        _add_combination(equations, L, weights, work.farkas)
    if not equations["dependent"].any():
        return None
    return Dependencies(equations[:done], L, epoch)


def _eliminate_in_rounds(
    work: Workspace, equations: Equations, slots: Slots, entries: int
) -> tuple[Compressed, int]:
    """Return L, and how many equations were finished."""
    L = U = empty_matrix(len(equations), 0)
    pattern, due = index_arrays(2, len(slots))
    done = 0
    for share in WORK_PER_ENTRY:
        first = done
        allowed = share * entries
        L, U = (_with_room(matrix, first, allowed + len(slots)) for matrix in (L, U))
        done = _eliminate(work, Echelon(equations, L, U), slots, pattern, due, first, allowed)
        is_over = done == len(equations) or work.scalars["infeasible"][0]
        if is_over or not equations["dependent"][first:done].any():
            break
        slots["seen_in"] = 0  # the unfinished equation is begun again
    return L, done


def _with_room(matrix: Compressed, lines: int, room: int) -> Compressed:
    """A copy of the first lines, with room for more entries."""
    used = matrix.start[lines]
    larger = empty_matrix(len(matrix.start) - 1, used + room)
    larger.start[: lines + 1] = matrix.start[: lines + 1]
    larger.index[:used] = matrix.index[:used]
    larger.value[:used] = matrix.value[:used]
    return larger


@unchecked
@kernel
def _peel(work: Workspace, slots: Slots, core: Flags, rows: Offsets) -> int:
    """List the equations in which every column is shared with another of them, and count them."""
    A = work.by_row
    B = work.by_column
    top = 0
    for i in range(len(work.rows)):
        core[i] = work.rows[i].alive and work.rows[i].lower == work.rows[i].upper
        if core[i]:
            for p in range(A.start[i], A.start[i + 1]):
                slots[A.index[p]].waiting += work.columns[A.index[p]].alive
    for j in range(len(slots)):
        slots[j].pivot_of = NONE
        top = _stack_if_alone(B, slots, core, j, rows, top)
        while top > 0:
            top -= 1
            i = rows[top]
            for p in range(A.start[i], A.start[i + 1]):
                slots[A.index[p]].waiting -= 1
                top = _stack_if_alone(B, slots, core, wide(A.index[p]), rows, top)
    for i in range(len(work.rows)):
        if core[i]:
            rows[top] = i
            top = top + 1
    return top


@inner(inline=True)
def _stack_if_alone(
    by_column: Compressed, slots: Slots, core: Flags, j: int, stack: Offsets, top: int
) -> int:
    if slots[j].waiting == 1:
        for p in range(by_column.start[j], by_column.start[j + 1]):
            if core[by_column.index[p]]:
                core[by_column.index[p]] = False
                stack[top] = by_column.index[p]
                return top + 1
    return top


@unchecked
@kernel
def _eliminate(
    work: Workspace,
    echelon: Echelon,
    slots: Slots,
    pattern: Indices,
    due: Indices,
    first: int,
    allowed: int,
) -> int:
    """Eliminate the equations in turn from the `first`, and return how many are then finished.

    `due` is room for a heap of the earlier equations whose pivots are in the current one.
    """
    for t in range(first, len(echelon.equations)):
        _look_ahead(work, echelon.equations, slots, t)
        size, allowed = _subtract_earlier(work, echelon, slots, pattern, due, t, allowed)
        if allowed < 0:
            return t
        if _store(echelon, slots, pattern[:size], t) == 0:
            _settle(work, echelon, t)
        if work.scalars[0].infeasible:
            return t
    return len(echelon.equations)


@inner(inline=True)
def _look_ahead(work: Workspace, equations: Equations, slots: Slots, t: int) -> None:
    prefetch_listed_rows(work, equations, t)
    if t + LINES_AHEAD < len(equations):
        prefetch_crossing(work.by_row, wide(equations[t + LINES_AHEAD].row), slots, 1)


@inner
def _subtract_earlier(
    work: Workspace,
    echelon: Echelon,
    slots: Slots,
    pattern: Indices,
    due: Indices,
    t: int,
    allowed: int,
) -> tuple[int, int]:
    """Leave what remains of equation t in the slots.

    Returns the size of its pattern, and the work left.
    """
    equation = echelon.equations[t]
    L = echelon.L
    row = work.rows[equation.row]
    equation.b = row.lower
    equation.magnitude = abs(row.lower) + row.magnitude
    A = work.by_row
    line = wide(equation.row)
    multiple = -1.0
    size = 0
    waiting = 0
    end = L.start[t]
    allowed -= row.length
    while allowed >= 0:
        known = size
        size = _scatter(A, line, -multiple, work.columns, slots, pattern, size, t)
        for q in range(known, size):
            if slots[pattern[q]].pivot_of != NONE:
                waiting = push(due, waiting, wide(slots[pattern[q]].pivot_of))
        multiple = 0.0
        while waiting and multiple == 0:
            line, waiting = pop(due, waiting)
            multiple = _take(slots[echelon.equations[line].column]) / echelon.equations[line].pivot
        if multiple == 0:
            break
        A = echelon.U
        earlier = echelon.equations[line]
        equation.b -= multiple * earlier.b
        equation.magnitude = max(equation.magnitude, abs(multiple) * earlier.magnitude)
        L.index[end] = line
        L.value[end] = multiple
        end = end + 1
        allowed -= A.start[line + 1] - A.start[line] + 1
    L.start[t + 1] = end
    return size, allowed


@inner(inline=True)
def _scatter(
    A: Compressed,
    line: int,
    multiple: float,
    columns: Records,
    slots: Slots,
    pattern: Indices,
    size: int,
    t: int,
) -> int:
    """Add a multiple of the line to equation t, and return the new size of its pattern."""
    own = size == 0
    for p in range(A.start[line], A.start[line + 1]):
        j, a = entry(A, p)
        slot = slots[j]
        if own and not columns[j].alive:
            continue
        if slot.seen_in != t + 1:
            slot.seen_in = t + 1
            slot.value = 0.0
            slot.terms = 0.0
            slot.waiting = slot.waiting - own
            pattern[size] = j
            size = size + 1
        slot.value += multiple * a
        slot.terms += abs(multiple * a)
    return size


@inner
def _take(slot: Record) -> float:
    """Clear the entry, and return it unless it is rounding."""
    value = slot.value
    slot.value = 0.0
    return value if abs(value) > CANCELLATION * slot.terms else 0.0


@inner
def _store(echelon: Echelon, slots: Slots, pattern: Indices, t: int) -> float:
    """Make the remainder line t of U, less its pivot, and return its largest magnitude."""
    U = echelon.U
    equation = echelon.equations[t]
    largest = 0.0
    terms = 0.0
    first = end = U.start[t]
    for j in pattern:
        value = _take(slots[j])
        terms = max(terms, slots[j].terms)
        if value != 0:
            U.index[end] = j
            U.value[end] = value
            end = end + 1
            largest = max(largest, abs(value))
    if largest <= SMALLEST_REMAINDER * terms:
        U.start[t + 1] = first
        return largest
    best = NONE  # the column that the fewest later equations must eliminate
    for q in range(first, end):
        sparser = best == NONE or slots[U.index[q]].waiting < slots[U.index[best]].waiting
        if sparser and abs(U.value[q]) >= PIVOT_THRESHOLD * largest:
            best = q
    equation.column = U.index[best]
    equation.pivot = U.value[best]
    slots[U.index[best]].pivot_of = t
    U.index[best] = U.index[end - 1]
    U.value[best] = U.value[end - 1]
    U.start[t + 1] = end - 1
    return largest


@inner
def _settle(work: Workspace, echelon: Echelon, t: int) -> None:
    """Equation t has become 0 = b: drop it if b is negligible, and else report infeasibility."""
    equation = echelon.equations[t]
    if abs(equation.b) <= FEASIBILITY * (1 + equation.magnitude):
        equation.dependent = True
        remove_row(work, wide(equation.row))
    else:
        work.scalars[0].infeasible = True


def redo_dependencies(dependencies: Dependencies | None, epoch: int, y: Floats) -> None:
    """Move the multiplier of each equation that this epoch dropped onto those that make it up."""
    if dependencies is not None and dependencies.epoch == epoch:
        equations, L, _ = dependencies
        _add_combination(equations, L, -y[equations["row"]] * equations["dependent"], y)


@kernel
def _add_combination(equations: Equations, L: Compressed, weights: Floats, y: Floats) -> None:
    """Add to y the multipliers of the rows that make this combination of U's lines."""
    for t in range(len(weights) - 1, -1, -1):
        y[equations[t].row] += weights[t]
        for p in range(L.start[t], L.start[t + 1]):
            weights[L.index[p]] -= L.value[p] * weights[t]
