"""Eliminate columns through equations, many in one sweep over A.

Multiples of an equation are subtracted from the other rows of its pivot column. That keeps x and
the reduced costs, and changes only the equation's multiplier. The column is then a singleton, and
is removed at once as a slack. A basis is kept too if the equation is nonbasic, which the undoing of
the slack ensures.

`doubleton_equation` and `aggregation` choose the pivots.

With a quadratic objective, the pivot's column must be linear.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed, transpose
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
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
    extreme,
    shift_row,
)
from dikin.structure.presolve.rules.column_singleton import transfer_cost
from dikin.structure.presolve.rules.slack_column import remove_slack

# A sum of entries below this share of its last term is zero.
CANCELLATION = 1e-13
# In `Plan.place`, this marks a column that is in a pivot's row, and so must not become a pivot.
KEPT = -2

# A link is one planned substitution, of `column` through `row`.
# - pivot: the column's entry in the row
# - side: the side of the row that holds with equality
# - implied: the rows `below` and `above` imply the column's bounds, and `cost` is its cost
LINK = record_type(floats="pivot side cost", integers="row column below above", flags="implied")
Links = Annotated[Records, LINK]


class Plan(NamedTuple):
    """The pivots of a sweep. A pivot's row holds the columns of earlier pivots only."""

    links: Links
    place: Indices  # of each column in `links`; or KEPT, or NONE


class Rewriting(NamedTuple):
    definitions: Compressed  # the pivots' rows after substitution, in the order of the links
    by_row: Compressed
    position: Offsets  # of each column's latest entry


def empty_plan(work: Workspace, room: int) -> Plan:
    return Plan(np.empty(room, LINK), np.full(len(work.columns), NONE, np.int32))


@inner
def add_link(plan: Plan, size: int, i: int, j: int, pivot: float) -> Record:
    link = plan.links[size]
    plan.place[j] = size
    link.row = i
    link.column = j
    link.pivot = pivot
    link.side = 1.0
    link.implied = False
    return link


def substitute(work: Workspace, plan: Plan, fill: int) -> Workspace:
    """Carry out the plan, and return the workspace with a new matrix.

    That matrix may have `fill` more entries. The pivots' columns are removed.
    """
    m = len(work.rows)
    n = len(work.columns)
    entries = len(work.by_row.index)
    out = Rewriting(
        empty_matrix(len(plan.links), entries),
        empty_matrix(m, entries + fill),
        np.zeros(n, np.int64),
    )
    used = _rewrite_rows(work, plan, out)
    by_row = Compressed(out.by_row.start, out.by_row.index[:used], out.by_row.value[:used])
    work = work._replace(by_column=transpose(by_row, n), by_row=by_row)
    _remove_pivots(work, plan.links)
    return work


@unchecked
@kernel
def _rewrite_rows(work: Workspace, plan: Plan, out: Rewriting) -> int:
    """Write the live entries after substitution, and count them."""
    for k in range(len(plan.links)):
        prefetch_listed_rows(work, plan.links, k)
        row = work.rows[plan.links[k].row]
        row.lower = row.upper = extreme(row, -plan.links[k].side)
        _rewrite_row(work, plan, out, row, out.definitions, k)
        _shift_bounds(work, plan, row)
        row.defines = True
    for i in range(len(work.rows)):
        row = work.rows[i]
        out.by_row.start[i + 1] = out.by_row.start[i]
        if row.alive:
            prefetch_crossing(work.by_row, i + LINES_AHEAD, work.columns, 1)
            row.sweeps += 1
            if _rewrite_row(work, plan, out, row, out.by_row, i) and not row.defines:
                _shift_bounds(work, plan, row)
            row.length = out.by_row.start[i + 1] - out.by_row.start[i]
            row.defines = False
    return int(out.by_row.start[len(work.rows)])


@inner
def _rewrite_row(
    work: Workspace, plan: Plan, out: Rewriting, row: Record, matrix: Compressed, line: int
) -> bool:
    """Write the row as the matrix's next line, and say whether it has changed."""
    A = work.by_row
    D = out.definitions
    changed = False
    first = end = matrix.start[line]
    for p in range(A.start[row.number], A.start[row.number + 1]):
        j, a = entry(A, p)
        k = plan.place[j]
        if k >= 0 and plan.links[k].row != row.number:
            changed = row.stale = True
            for q in range(D.start[k], D.start[k + 1]):
                other, value = entry(D, q)
                if other != j:
                    work.columns[other].stale = True
                    term = -a / plan.links[k].pivot * value
                    end = _add(matrix, out.position, first, end, other, term)
        elif work.columns[j].alive:
            end = _add(matrix, out.position, first, end, j, a)
    matrix.start[line + 1] = _drop_zeros(matrix, first, end) if changed else end
    return changed


@inner(inline=True)
def _add(matrix: Compressed, position: Offsets, first: int, end: int, j: int, a: float) -> int:
    """Add a to entry j of the line at first:end, and return its new end."""
    q = position[j]
    if first <= q < end and matrix.index[q] == j:
        total = matrix.value[q] + a
        matrix.value[q] = total if abs(total) > CANCELLATION * abs(a) else 0.0
        return end
    position[j] = end
    matrix.index[end] = j
    matrix.value[end] = a
    return end + 1


@inner
def _drop_zeros(matrix: Compressed, first: int, end: int) -> int:
    kept = first
    for q in range(first, end):
        if matrix.value[q] != 0:
            matrix.index[kept] = matrix.index[q]
            matrix.value[kept] = matrix.value[q]
            kept += 1
    return kept


@inner
def _shift_bounds(work: Workspace, plan: Plan, row: Record) -> None:
    A = work.by_row
    for p in range(A.start[row.number], A.start[row.number + 1]):
        k = plan.place[A.index[p]]
        if k >= 0 and plan.links[k].row != row.number:
            equation = work.rows[plan.links[k].row]
            multiple = A.value[p] / plan.links[k].pivot
            shift_row(row, multiple * equation.lower)
            row.magnitude += abs(multiple) * equation.magnitude


@unchecked
@kernel
def _remove_pivots(work: Workspace, links: Links) -> None:
    for j in range(len(work.columns)):
        work.columns[j].length = work.by_column.start[j + 1] - work.by_column.start[j]
    for k in range(len(links)):
        prefetch_listed_rows(work, links, k)
        link = links[k]
        i = wide(link.row)
        j = wide(link.column)
        column = work.columns[j]
        if link.implied:
            column.lower = -math.inf
            column.upper = math.inf
        transfer_cost(work, i, column.cost / link.pivot, link.side)
        remove_slack(work, i, j, link.pivot)


@unchecked
@kernel
def undo_substitutions(A: Compressed, links: Links, y: Floats) -> None:
    """Correct each equation's multiplier for what its pivot column's other entries add to Aᵀy.

    A is the matrix from before the substitutions.
    """
    for k in range(len(links) - 1, -1, -1):
        link = links[k]
        others = 0.0
        for p in range(A.start[link.column], A.start[link.column + 1]):
            if A.index[p] != link.row:
                others += A.value[p] * y[A.index[p]]
        y[link.row] -= others / link.pivot
