"""The order in which the rules are tried.

A pass visits the lines that have changed, and then those that its own reductions affect, in the
order of a queue. The visits to a line in a pass are limited, and so are the passes, so the time is
linear in the size of A.

Passes alternate with sweeps of substitutions. When those find too little, the lines are compared
with one another, which may start them again. The search for dependent equations comes last, and
only once. It fixes multipliers at zero, which may show more columns to be dominated.
"""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import transpose
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.structure.presolve.common.activity import max_activity
from dikin.structure.presolve.common.prefetching import (
    CACHED,
    FARTHEST,
    STAGES,
    lead_of,
    prefetch_stage,
)
from dikin.structure.presolve.common.workspace import (
    NONE,
    Epoch,
    Workspace,
    first_entry,
    remove_row,
    touch,
    touch_crossing,
)
from dikin.structure.presolve.rules.aggregation import plan_aggregations
from dikin.structure.presolve.rules.column_singleton import substitute_singleton
from dikin.structure.presolve.rules.dependent_equations import (
    Dependencies,
    remove_dependent_equations,
)
from dikin.structure.presolve.rules.dominated_column import fix_dominated_columns
from dikin.structure.presolve.rules.dominated_row import remove_dominated_rows
from dikin.structure.presolve.rules.doubleton_equation import plan_doubletons
from dikin.structure.presolve.rules.dual_fixing import fix_by_duality
from dikin.structure.presolve.rules.fixed_column import fix_column
from dikin.structure.presolve.rules.forcing_row import is_forcing, remove_forcing_row
from dikin.structure.presolve.rules.parallel_columns import remove_parallel_columns
from dikin.structure.presolve.rules.parallel_rows import remove_parallel_rows
from dikin.structure.presolve.rules.redundant_row import (
    drop_if_redundant,
    drop_slack_sides,
    is_free,
)
from dikin.structure.presolve.rules.singleton_row import remove_singleton_row
from dikin.structure.presolve.rules.slack_column import remove_slack
from dikin.structure.presolve.rules.substitution import Plan, empty_plan, substitute

# This limit is a safeguard, as a further pass is needed only when a line has used up its visits.
MAX_PASSES = 8
# Each sweep keeps a copy of A for postsolve, and finds about half as many pivots as the one before.
MAX_SWEEPS = 12
# A sweep does not pay unless it has a pivot for every so many rows and columns,
LINES_PER_PIVOT = 200
# or one for every so many rows, as the factor shrinks with the rows alone.
ROWS_PER_PIVOT = 50
# The lines are compared again only when their number has fallen to this share.
SHRINKAGE = 0.9
# The sweeps start again after the dependent equations if the lines have fallen to this share.
SEQUEL = 0.98


class Reduction(NamedTuple):
    work: Workspace
    epochs: list[Epoch]
    dependencies: Dependencies | None


def apply_rules(work: Workspace) -> Reduction:
    """Reduce the model until little more can be gained, or it is found infeasible."""
    epochs: list[Epoch] = []
    first = 0
    compared_at = math.inf
    dependencies = None
    while _run_passes(work):
        checkpoint()
        lines = int(work.scalars["lines"][0])
        last = work.scalars["steps"][0]
        plan, fill = _plan_sweep(work) if len(epochs) < MAX_SWEEPS else (empty_plan(work, 0), 0)
        checkpoint()
        if _pays(plan, work):
            epochs.append(Epoch(work.by_column, work.by_row, work.steps[first:last], plan.links))
            work = substitute(work, plan, fill)
            first = last
        elif 0 < lines <= SHRINKAGE * compared_at:
            _compare_lines(work, rewritten=bool(epochs))
            compared_at = lines
        elif dependencies is None:
            dependencies = remove_dependent_equations(work, len(epochs))
            if dependencies is None or not _shrinks_further(work, lines):
                break
        else:
            break
    checkpoint()
    last = work.scalars["steps"][0]
    epochs.append(Epoch(work.by_column, work.by_row, work.steps[first:last], None))
    return Reduction(work, epochs, dependencies)


def _pays(plan: Plan, work: Workspace) -> bool:
    pivots = len(plan.links)
    if pivots * LINES_PER_PIVOT > work.scalars["lines"][0]:
        return True
    return pivots > 0 and pivots * ROWS_PER_PIVOT > int(np.count_nonzero(work.rows["alive"]))


def _shrinks_further(work: Workspace, lines: int) -> bool:
    """Follow up the dependent equations, and say whether clearly fewer than `lines` are left."""
    if _run_passes(work):
        fix_dominated_columns(work)
    return _run_passes(work) and bool(work.scalars["lines"][0] <= SEQUEL * lines)


def _compare_lines(work: Workspace, *, rewritten: bool) -> None:
    """Apply the rules that look at the whole model. A `rewritten` matrix has unsorted rows."""
    by_row = transpose(work.by_column, len(work.rows)) if rewritten else work.by_row
    remove_parallel_rows(work, by_row)
    if not work.scalars["infeasible"][0]:
        remove_dominated_rows(work, by_row)
        for rule in (remove_parallel_columns, fix_dominated_columns, drop_slack_sides):
            checkpoint()
            rule(work)


def _plan_sweep(work: Workspace) -> tuple[Plan, int]:
    """The next substitutions, and a bound on their fill."""
    plan = empty_plan(work, len(work.rows))
    size, fill = plan_aggregations(work, plan, plan_doubletons(work, plan))
    return Plan(plan.links[:size], plan.place), fill


@unchecked
@kernel
def _run_passes(work: Workspace) -> bool:
    """Visit lines until none has changed, and return whether the model may still be feasible."""
    for _ in range(MAX_PASSES):
        if work.scalars[0].infeasible or not _fill_queue(work):
            break
        _empty_queue(work)
    return not work.scalars[0].infeasible


@inner
def _fill_queue(work: Workspace) -> bool:
    """Start a pass, and say whether it has anything to do."""
    scalars = work.scalars[0]
    for lines in (work.columns, work.rows):
        for k in range(len(lines)):
            lines[k].visits = 0
            if lines[k].alive and lines[k].stale:
                touch(work.queue, scalars, lines[k])
    busy: bool = scalars.head != scalars.tail
    return busy


@inner
def _empty_queue(work: Workspace) -> None:
    scalars = work.scalars[0]
    m = len(work.rows)
    while scalars.head != scalars.tail and not scalars.infeasible:
        _look_ahead(work)
        k = work.queue[scalars.head]
        scalars.head = scalars.head + 1 if scalars.head + 1 < len(work.queue) else 0
        line = work.rows[k] if k < m else work.columns[k - m]
        line.queued = line.stale = line.searched = False
        line.visits += 1
        if line.alive and k < m:
            _visit_row(work, k)
        elif line.alive:
            _visit_column(work, k - m)


@inner(inline=True)
def _look_ahead(work: Workspace) -> None:
    """Prefetch the lines that wait in the queue, as they lie in no order."""
    scalars = work.scalars[0]
    m = len(work.rows)
    end = scalars.tail if scalars.head < scalars.tail else len(work.queue)
    if len(work.queue) < 2 * CACHED or scalars.head + FARTHEST >= end:
        return
    for stage in STAGES:
        k = work.queue[scalars.head + lead_of(stage)]
        if k < m:
            prefetch_stage(work.by_row, k, work.rows, work.columns, stage)
        else:
            prefetch_stage(work.by_column, k - m, work.columns, work.rows, stage)


@inner(inline=True)
def _visit_row(work: Workspace, i: int) -> None:
    row = work.rows[i]
    up = max_activity(work.by_row, work.columns, row, 1.0, NONE)
    down = max_activity(work.by_row, work.columns, row, -1.0, NONE)
    for side, most in ((1.0, up), (-1.0, down)):
        if is_forcing(row, side, most):
            remove_forcing_row(work, i, side, most)
            return
    drop_if_redundant(row, 1.0, down)
    drop_if_redundant(row, -1.0, up)
    if is_free(row):
        remove_row(work, i)
    elif row.length == 1:
        remove_singleton_row(work, i)
    else:
        if row.rebounded:
            row.rebounded = False
            touch_crossing(work.by_row, i, work.columns, work.queue, work.scalars[0])
        if row.has_singleton:
            substitute_singleton(work, i, up, down)


@inner(inline=True)
def _visit_column(work: Workspace, j: int) -> None:
    column = work.columns[j]
    scalars = work.scalars[0]
    if column.lower == column.upper and not column.frozen:
        fix_column(work, j, column.lower)
        return
    fix_by_duality(work, j)
    if column.alive and column.length == 1 and not column.curved:
        i, a = first_entry(work.by_column, j, work.rows)
        if work.rows[i].frozen:
            return
        if column.cost == 0:
            remove_slack(work, i, j, a)
        else:  # left to the row, where one scan serves all its singletons
            work.rows[i].has_singleton = True
            touch(work.queue, scalars, work.rows[i])
    elif column.alive and column.rebounded:
        column.rebounded = False
        touch_crossing(work.by_column, j, work.rows, work.queue, scalars)
