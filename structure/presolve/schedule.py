"""When each rule is tried.

A pass visits the stale lines, and then those that its own reductions touch, first come first served.
The visits to a line in a pass are limited, and so are the passes, so the time is linear in the size of A.
"""

import numpy as np

from dikin.kernels.compiler import inner, kernel, unchecked
from dikin.structure.presolve.activity import reach
from dikin.structure.presolve.column_singleton import substitute_singleton
from dikin.structure.presolve.doubleton_equation import plan_doubletons
from dikin.structure.presolve.dual_fixing import fix_by_duality
from dikin.structure.presolve.fixed_column import fix_column
from dikin.structure.presolve.forcing_row import is_forcing, remove_forcing_row
from dikin.structure.presolve.parallel_columns import remove_parallel_columns
from dikin.structure.presolve.redundant_row import drop_if_redundant, is_free
from dikin.structure.presolve.singleton_row import remove_singleton_row
from dikin.structure.presolve.slack_column import remove_slack
from dikin.structure.presolve.substitution import empty_plan, substitute
from dikin.structure.presolve.workspace import (
    NONE,
    Epoch,
    Workspace,
    first_entry,
    remove_row,
    touch,
    touch_crossing,
)

MAX_PASSES = 8  # a guard: a further pass is needed only when a line has used up its visits
MAX_REWRITES = 4  # each costs a sweep over A, and finds far fewer equations than the one before
ROWS_PER_PIVOT = 500  # rewriting A does not pay for fewer pivots than one in so many rows


def apply_rules(work: Workspace) -> tuple[Workspace, list[Epoch]]:
    """Reduce the model until no rule applies, or a row cannot hold."""
    consistent = _run_passes(work)
    if consistent:
        remove_parallel_columns(work)
        consistent = _run_passes(work)
    epochs: list[Epoch] = []
    first = 0
    while True:
        last, plan = work.tally["steps"][0], empty_plan(work)
        epoch = Epoch(work.by_column, work.by_row, work.steps[first:last], None)
        size = plan_doubletons(work, plan) if consistent and len(epochs) < MAX_REWRITES else 0
        if size * ROWS_PER_PIVOT <= np.count_nonzero(work.rows["alive"]):
            return work, [*epochs, epoch]
        plan = plan._replace(links=plan.links[:size])
        epochs.append(epoch._replace(links=plan.links))
        work = substitute(work, plan, 0)
        consistent, first = _run_passes(work), last


@unchecked
@kernel
def _run_passes(work: Workspace) -> bool:
    """Whether the model may still be feasible."""
    for _ in range(MAX_PASSES):
        if not _fill_agenda(work):
            break
        if not _clear_agenda(work):
            return False
    return True


@inner
def _fill_agenda(work: Workspace) -> bool:
    """Start a pass, and say whether it has anything to do."""
    tally = work.tally[0]
    for lines in (work.columns, work.rows):
        for k in range(len(lines)):
            lines[k].visits = 0
            if lines[k].alive and lines[k].stale:
                touch(work.agenda, tally, lines[k])
    busy: bool = tally.head != tally.tail
    return busy


@inner
def _clear_agenda(work: Workspace) -> bool:
    tally, m = work.tally[0], len(work.rows)
    while tally.head != tally.tail:
        k = work.agenda[tally.head]
        tally.head = tally.head + 1 if tally.head + 1 < len(work.agenda) else 0
        line = work.rows[k] if k < m else work.columns[k - m]
        line.queued = line.stale = False
        line.visits += 1
        if line.alive and k < m:
            _visit_row(work, k)
        elif line.alive:
            _visit_column(work, k - m)
        if tally.infeasible_row != NONE:
            return False
    return True


@inner
def _visit_row(work: Workspace, i: int) -> None:
    row = work.rows[i]
    up = reach(work.by_row, work.columns, row, 1.0, NONE)
    down = reach(work.by_row, work.columns, row, -1.0, NONE)
    for side, most in ((1.0, up), (-1.0, down)):
        if is_forcing(row, side, most):
            remove_forcing_row(work, i, side, most)
            return
    relaxed = drop_if_redundant(row, 1.0, down) | drop_if_redundant(row, -1.0, up)
    if is_free(row):
        remove_row(work, i)
    elif row.length == 1:
        remove_singleton_row(work, i)
    else:
        if relaxed:
            touch_crossing(work.by_row, i, work.columns, work.agenda, work.tally[0])
        if row.has_singleton:
            substitute_singleton(work, i, up, down)


@inner
def _visit_column(work: Workspace, j: int) -> None:
    column, tally = work.columns[j], work.tally[0]
    if column.lower == column.upper:
        fix_column(work, j, column.lower)
        return
    fix_by_duality(work, j)
    if column.alive and column.length == 1:
        i, a = first_entry(work.by_column, j, work.rows)
        if column.cost == 0:
            remove_slack(work, i, j, a)
        else:  # left to the row, where one scan serves all its singletons
            work.rows[i].has_singleton = True
            touch(work.agenda, tally, work.rows[i])
    elif column.alive and column.tightened:
        column.tightened = False
        touch_crossing(work.by_column, j, work.rows, work.agenda, tally)
