"""A column that neither its cost nor any row stops from moving one way goes to its bound.

Empty columns are a special case. If there is no such bound, the column can satisfy all its rows, as
a slack of each; and if it also gains by moving, the model is unbounded unless it is infeasible.

Nothing more is needed in postsolve: multipliers of valid sign give the reduced cost the right one.

With a quadratic objective, the column must be linear.
"""

import math

from dikin.kernels.runtime.compiler import inner
from dikin.structure.presolve.common.workspace import (
    NONE,
    Workspace,
    crosses_frozen,
    entry,
    extreme,
    remove_column,
    remove_row,
)
from dikin.structure.presolve.rules.fixed_column import fix_column
from dikin.structure.presolve.rules.slack_column import widen_row

# A column with no cost is not fixed at a larger bound than this, which would swamp its rows.
FAR_BOUND = 1e6


@inner(inline=True)
def fix_by_duality(work: Workspace, j: int) -> None:
    column = work.columns[j]
    if column.curved:
        return
    if column.length == 0 and column.cost == 0:
        remove_column(work, j)
        return
    direction = _open_direction(work, j)
    if direction == 0:
        return
    bound = extreme(column, direction)
    if abs(bound) == math.inf:
        if not crosses_frozen(work.by_column, j, work.rows):
            _release(work, j, direction)
    elif column.cost != 0 or abs(bound) <= FAR_BOUND:
        fix_column(work, j, bound)


@inner(inline=True)
def _open_direction(work: Workspace, j: int) -> float:
    """A direction, ±1, in which x_j harms neither the objective nor a row; or 0."""
    A = work.by_column
    cost = work.columns[j].cost
    down = cost >= 0
    up = cost <= 0
    for p in range(A.start[j], A.start[j + 1]):
        row = work.rows[A.index[p]]
        a = A.value[p]
        if row.alive:
            down &= abs(extreme(row, -a)) == math.inf
            up &= abs(extreme(row, a)) == math.inf
            if not (down or up):
                return 0.0
    return -1.0 if down else 1.0


@inner
def _release(work: Workspace, j: int, direction: float) -> None:
    """Remove a column that may go to infinity, which frees its rows."""
    A = work.by_column
    scalars = work.scalars[0]
    if work.columns[j].cost != 0 and scalars.unbounded_column == NONE:
        scalars.unbounded_column = j
        scalars.unbounded_sign = direction
    remove_column(work, j)
    for p in range(A.start[j], A.start[j + 1]):
        i, a = entry(A, p)
        if work.rows[i].alive:
            widen_row(work, i, j, a)
            remove_row(work, i)
