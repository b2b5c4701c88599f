"""Left-looking supernodal LDLᵀ.

Each panel is assembled, takes its updates in a fixed order and is factored, by one thread at a
time. So the result does not depend on which thread did what.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.numeric.assembly import Assembly, add_long, add_stored, open_panel
from dikin.kernels.numeric.column_blocks import add_blocks, weigh_blocks
from dikin.kernels.numeric.panel import factor_panel
from dikin.kernels.numeric.pivots import SOUND, PivotRule, count_term, count_terms, settle_pivot
from dikin.kernels.numeric.simplicial import eliminate_columns
from dikin.kernels.numeric.single_update import copy_to_single, update_in_single, worth_single
from dikin.kernels.numeric.storage import CACHE_LINE, Scratch, Values, is_in_single, own_scratch
from dikin.kernels.numeric.update import (
    Panel,
    update_by_column,
    update_by_dots,
    update_by_tiles,
    worth_tiles,
)
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets, wide
from dikin.kernels.runtime.atomics import fetch_add, publish, wait_until
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.kernels.runtime.prefetch import prefetch
from dikin.kernels.runtime.threads import parallel, share
from dikin.kernels.symbolic.analysis import Analysis
from dikin.kernels.symbolic.layout import Layout, Updates
from dikin.kernels.symbolic.schedule import Schedule

# Small panels are assembled together up to this many entries, which stay in the first-level cache.
BATCH = 4096
# The source of an update is prefetched this many updates before its turn,
UPDATES_AHEAD = 2
# for this many cache lines. Its tiles prefetch the rest.
LINES_AHEAD = 4
# Slots of `Work.progress`.
NEXT_GATHER = 0
NEXT_FINISH = CACHE_LINE
STAGES = 2 * CACHE_LINE
# A panel's stages. A gathered panel has had every update but those from the top panels.
UNTOUCHED, GATHERED, FACTORED = range(3)


class Work(NamedTuple):
    """All that a factorisation reads and writes."""

    layout: Layout
    updates: Updates
    schedule: Schedule
    assembly: Assembly
    places: Indices  # of the products, if the factor is eliminated column by column
    rule: PivotRule
    values: Values
    scratch: Scratch
    # Two counters, then each panel's stage, and from the far end whether each task is taken.
    progress: Offsets


def new_progress(analysis: Analysis) -> Offsets:
    return np.zeros(
        STAGES + len(analysis.layout.first) + len(analysis.schedule.task_start), np.int64
    )


@kernel
def factorize(
    board: Offsets,
    threads: int,
    work: Work,
    w: Floats,
    diagonal: Floats,
    first: int,
    end: int,
) -> int:
    """Run tasks first to end on the matrix with weights w and this added diagonal.

    After the last task it returns the number of pivots that were replaced.
    """
    if first == 0:
        weigh_blocks(work.assembly.blocks, w)
    if len(work.places):
        _assemble_columns(work, w, diagonal)
        eliminate_columns(work.layout, work.values, work.rule, work.places)
    else:
        if first == 0:
            for s in range(len(work.progress)):
                work.progress[s] = 0
        tasks = work.schedule.task_start
        top = first
        while top < end and tasks[top] < work.schedule.part_start[-1]:
            top += 1
        work.progress[NEXT_GATHER] = work.progress[NEXT_FINISH] = 0
        _take_tasks(board, threads, (work, w, diagonal, first, top, end))
    replaced = 0
    for j in range(len(work.rule.replaced)):
        replaced += work.rule.replaced[j] != SOUND
    return replaced


@inner
def _assemble_columns(work: Work, w: Floats, diagonal: Floats) -> None:
    """Assemble all of a factor whose panels are single columns."""
    layout = work.layout
    plan = work.assembly
    L = work.values.L
    n = len(layout.order)
    add_stored(L, layout, plan, w, 0, n)
    if len(plan.visit_column) or len(plan.blocks.layout.order):
        scratch = own_scratch(work.scratch, 0)
        for j in range(n):
            target = open_panel(layout, j, scratch.position)
            add_blocks(L, target, plan.blocks, j, scratch)
            add_long(L, target, plan, w, j, scratch)
    for j in range(n):
        L[layout.value_start[j]] += diagonal[layout.order[j]]
        work.values.magnitude[j] = abs(L[layout.value_start[j]])


@parallel
@inner
def _take_tasks(
    thread: int,
    threads: int,
    work: Work,
    w: Floats,
    diagonal: Floats,
    first: int,
    top: int,
    end: int,
) -> None:
    """One thread's share of a factorisation.

    It begins with the subtrees that it will sweep in a solve, so that they stay in its cache.
    The top panels are then gathered, starting at the root because that has the most updates.
    Last, they are factored in order.
    """
    progress = work.progress
    scratch = own_scratch(work.scratch, thread)
    own = share(0, top - first, thread, threads)[0]
    for k in range(top - first):
        task = first + (own + k) % (top - first)
        if fetch_add(progress, len(progress) - 1 - task, 1) == 0:
            _advance(work, w, diagonal, task, UNTOUCHED, FACTORED, scratch)
    task = end - 1 - fetch_add(progress, NEXT_GATHER, 1)
    while task >= top:
        _advance(work, w, diagonal, task, UNTOUCHED, GATHERED, scratch)
        task = end - 1 - fetch_add(progress, NEXT_GATHER, 1)
    task = top + fetch_add(progress, NEXT_FINISH, 1)
    while task < end:
        wait_until(progress, STAGES + work.schedule.task_start[task], GATHERED)
        _advance(work, w, diagonal, task, GATHERED, FACTORED, scratch)
        task = top + fetch_add(progress, NEXT_FINISH, 1)


@inner
def _advance(
    work: Work,
    w: Floats,
    diagonal: Floats,
    task: int,
    before: int,
    after: int,
    scratch: Scratch,
) -> None:
    """Take a task's panels from one stage to a later one."""
    layout = work.layout
    updates = work.updates
    stage = work.progress[STAGES:]
    top = work.schedule.part_start[-1]
    first = work.schedule.task_start[task]
    end = work.schedule.task_start[task + 1]
    assembled = wide(first)
    for s in range(first, end):
        target = open_panel(layout, s, scratch.position)
        if before == UNTOUCHED:
            if s == assembled:
                while (
                    assembled < end
                    and layout.value_start[assembled] < layout.value_start[s] + BATCH
                ):
                    assembled += 1
                add_stored(work.values.L, layout, work.assembly, w, s, assembled)
            add_blocks(work.values.L, target, work.assembly.blocks, s, scratch)
            _complete_assembly(work, w, diagonal, target, scratch)
        for u in range(updates.start[s], updates.start[s + 1]):
            if before < (GATHERED if updates.source[u] < top else FACTORED) <= after:
                if updates.source[u] < first:
                    wait_until(stage, updates.source[u], FACTORED)
                _look_ahead(work, u)
                _update(work, u, target, scratch)
        if after == FACTORED:
            _factor(work, target, layout.row_start[s + 1] - layout.row_start[s], scratch)
    publish(stage, first, after)  # even the one empty task of an empty matrix is waited for
    for s in range(first + 1, end):
        publish(stage, s, after)


@inner(inline=True)
def _look_ahead(work: Work, u: int) -> None:
    """Prefetch the source of an update that comes soon, and the layout of a later one."""
    layout = work.layout
    updates = work.updates
    if u + 2 * UPDATES_AHEAD < len(updates.source):
        far = updates.source[u + 2 * UPDATES_AHEAD]
        prefetch(layout.first, far)
        prefetch(layout.value_start, far)
        prefetch(layout.row_start, far)
        s = updates.source[u + UPDATES_AHEAD]
        skip = updates.skip[u + UPDATES_AHEAD]
        width = layout.first[s + 1] - layout.first[s]
        at = layout.value_start[s] + (width + skip) * width
        prefetch(layout.rows, layout.row_start[s] + skip)
        prefetch(work.values.D, layout.first[s])
        for line in range(LINES_AHEAD):
            prefetch(work.values.L, at + line * CACHE_LINE)


@inner(inline=True)
def _complete_assembly(
    work: Work, w: Floats, diagonal: Floats, target: Panel, scratch: Scratch
) -> None:
    L = work.values.L
    for k in range(target.width):
        j = target.first + k
        at = target.at + k * target.width + k
        add_long(L, target, work.assembly, w, j, scratch)
        L[at] += diagonal[work.layout.order[j]]
        work.values.magnitude[j] = abs(L[at])


@inner(inline=True)
def _factor(work: Work, target: Panel, below: int, scratch: Scratch) -> None:
    if target.width == 1:
        inverse = settle_pivot(work.values, work.rule, target.first, work.values.L[target.at])
        for p in range(target.at + 1, target.at + 1 + below):
            work.values.L[p] *= inverse
    else:
        factor_panel(work.values, work.rule, target, target.width + below, scratch)
        if is_in_single(work.values, target.width):
            copy_to_single(work.values, target, below)


@inner(inline=True)
def _update(work: Work, u: int, target: Panel, scratch: Scratch) -> None:
    layout = work.layout
    updates = work.updates
    values = work.values
    s = updates.source[u]
    skip = updates.skip[u]
    overlap = wide(updates.overlap[u])
    first = wide(layout.first[s])
    width = layout.first[s + 1] - layout.first[s]
    source = Panel(layout.value_start[s] + (width + skip) * width, first, width)
    rows = layout.rows[layout.row_start[s] + skip : layout.row_start[s + 1]]
    if work.rule.mixed and width == 1:
        for j in range(overlap):
            count_term(values, rows[j], source.at + j, first)
    elif work.rule.mixed:
        for j in range(overlap):
            count_terms(values, rows[j], source.at + j * width, first, width)
    if width == 1:
        update_by_column(
            values.L, source.at, values.D[first], rows, overlap, values.L, target, scratch
        )
    elif worth_single(values, source, overlap):
        update_in_single(values, source, rows, overlap, target, scratch)
    elif worth_tiles(rows, overlap):
        update_by_tiles(values.L, values.D, source, rows, overlap, values.L, target, scratch)
    else:
        update_by_dots(values.L, values.D, source, rows, overlap, target, scratch)
