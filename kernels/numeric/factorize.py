"""Left-looking supernodal LDLᵀ.

Each panel is assembled, takes its updates in a fixed order and is factored, all by one thread. So
the result does not depend on which thread did what.
"""

from typing import NamedTuple

from dikin.kernels.arrays import Floats, Offsets, wide
from dikin.kernels.atomics import exchange, fetch_add, wait_until
from dikin.kernels.compiler import inner, kernel
from dikin.kernels.numeric.assembly import Assembly, add_long, add_stored, open_panel
from dikin.kernels.numeric.panel import factor_panel
from dikin.kernels.numeric.pivots import SOUND, PivotRule, count_terms, settle_pivot
from dikin.kernels.numeric.storage import CACHE_LINE, Scratch, Values, own_scratch
from dikin.kernels.numeric.update import Panel, update_by_column, update_by_dots, update_by_tiles, worth_tiles
from dikin.kernels.symbolic.layout import Layout, Updates
from dikin.kernels.symbolic.schedule import Schedule
from dikin.kernels.threads import parallel

BATCH = 4096  # entries of small panels that are assembled together; they stay in the first-level cache
NEXT_TASK, DONE = 0, CACHE_LINE  # slots of `Work.progress`: a counter, then a flag for each panel


class Work(NamedTuple):
    """All that a factorisation reads and writes."""

    layout: Layout
    updates: Updates
    schedule: Schedule
    assembly: Assembly
    rule: PivotRule
    values: Values
    scratch: Scratch
    progress: Offsets


@kernel
def factorize(board: Offsets, threads: int, work: Work, w: Floats, diagonal: Floats, first: int, end: int) -> int:
    """Run tasks first to end on the matrix with weights w and this added diagonal.

    After the last task it returns the number of pivots that were replaced.
    """
    for s in range(len(work.progress) if first == 0 else 0):
        work.progress[s] = 0
    work.progress[NEXT_TASK] = first
    _take_tasks(board, threads, (work, w, diagonal, end))
    replaced = 0
    for pivot in work.rule.replaced:
        replaced += pivot != SOUND
    return replaced


@parallel
@inner
def _take_tasks(thread: int, threads: int, work: Work, w: Floats, diagonal: Floats, last_task: int) -> None:
    layout, updates, plan, rule, values = work.layout, work.updates, work.assembly, work.rule, work.values
    L, D, done = values.L, values.D, work.progress[DONE:]
    scratch = own_scratch(work.scratch, thread)
    while True:
        task = fetch_add(work.progress, NEXT_TASK, 1)
        if task >= last_task:
            return
        first, end = work.schedule.task_start[task], work.schedule.task_start[task + 1]
        assembled = wide(first)
        for s in range(first, end):
            if s == assembled:
                while assembled < end and layout.value_start[assembled] < layout.value_start[s] + BATCH:
                    assembled += 1
                add_stored(L, layout, plan, w, s, assembled)
            target = open_panel(layout, s, scratch.position)
            for k in range(target.width):
                j = target.first + k
                add_long(L, target, plan, w, j, scratch)
                L[target.at + k * target.width + k] += diagonal[layout.order[j]]
                D[j] = abs(L[target.at + k * target.width + k])
            for u in range(updates.start[s], updates.start[s + 1]):
                if updates.source[u] < first and threads > 1:
                    wait_until(done, updates.source[u], 1)
                _update(work, u, target, scratch)
            below = layout.row_start[s + 1] - layout.row_start[s]
            if target.width == 1:
                inverse = settle_pivot(values, rule, target.first, L[target.at])
                for p in range(target.at + 1, target.at + 1 + below):
                    L[p] *= inverse
            else:
                factor_panel(values, rule, target, target.width + below, scratch)
        exchange(done, first, 1)  # a full barrier, so the other flags need none
        for s in range(first + 1, end):
            done[s] = 1


@inner(inline=True)
def _update(work: Work, u: int, target: Panel, scratch: Scratch) -> None:
    layout, updates, values = work.layout, work.updates, work.values
    s, skip, overlap = updates.source[u], updates.skip[u], wide(updates.overlap[u])
    first, width = wide(layout.first[s]), layout.first[s + 1] - layout.first[s]
    source = Panel(layout.value_start[s] + (width + skip) * width, first, width)
    rows = layout.rows[layout.row_start[s] + skip : layout.row_start[s + 1]]
    for j in range(overlap if work.rule.mixed else 0):
        count_terms(values, rows[j], source.at + j * width, first, width)
    if width == 1:
        update_by_column(values.L, source.at, values.D[first], rows, overlap, values.L, target, scratch)
    elif worth_tiles(rows, overlap):
        update_by_tiles(values.L, values.D, source, rows, overlap, values.L, target, scratch)
    else:
        update_by_dots(values.L, values.D, source, rows, overlap, target, scratch)
