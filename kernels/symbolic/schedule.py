"""How threads share a factor.

The tree is cut into many small subtrees and a top. Panels are renumbered so that the subtrees come
first, and the top follows in the order in which its panels can finish.

A factorisation is then a list of tasks, taken in turn by whichever thread is free: runs of whole
subtrees, then single top panels. These first gather the subtrees' updates, in any order. Each then
applies the top's updates as soon as their sources are done, so the panels of one dense block
overlap like a pipeline.

A solve gives each thread one run of subtrees, and splits the rows of each tall top panel.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Floats2D, Indices, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.kernels.symbolic.common.tree import ROOT
from dikin.kernels.symbolic.supernodes import PANEL_COST, PRODUCT_COST, SCATTER_COST, Panels

# With this many subtrees, the last ones to finish leave little idle time.
SUBTREES_PER_THREAD = 24
# No subtree takes more cycles than this.
LONGEST_TASK = 1e8
# Each thread works for this many cycles between returns to Python.
ROUND = 6e8
# An entry of L costs this many cycles when the system has yet to map its memory.
FIRST_TOUCH = 20.0
# A factorisation of fewer cycles than this is quicker on one thread.
SHARED_FACTOR = 150_000.0
# So is a solve with fewer entries of L than this.
SHARED_SOLVE = 60_000.0
# Visiting a panel costs a solve as much as this many entries.
SOLVE_ENTRIES_PER_PANEL = 30.0

_WORK, _ENTRIES, _WORK_UNDER, _ENTRIES_UNDER, _FINISH = range(5)  # rows of `costs`


class Schedule(NamedTuple):
    task_start: Indices  # each task is a range of panels
    part_start: Indices  # each thread's range of panels in a solve; the top follows the last
    factor_threads: int


def schedule(panels: Panels, flops: float, threads: int) -> tuple[Panels, Schedule, list[int]]:
    """The renumbered panels, their schedule, and the tasks at which to return to Python."""
    count = len(panels.parent)
    if PANEL_COST * count + SCATTER_COST * flops < SHARED_FACTOR:
        # The factor is too small to be worth an estimate.
        return _single_task(panels)
    costs = np.zeros((5, count))
    total_work, total_entries = _estimate(panels, costs)
    factor_threads = min(threads, 1 + int(total_work / SHARED_FACTOR))
    solve_threads = min(threads, 1 + int(total_entries / SHARED_SOLVE))
    if factor_threads == solve_threads == 1 and total_work < ROUND:
        return _single_task(panels)

    pieces = SUBTREES_PER_THREAD * threads
    grain = min(total_work / pieces, LONGEST_TASK)
    _cut(panels.parent, costs, grain, total_entries / pieces)
    sequence = costs[_FINISH].argsort(kind="stable")
    order, first, parent, below = map(np.empty_like, panels[:4])
    renumbered = Panels(order, first, parent, below, *panels[4:])
    _renumber(panels, sequence, renumbered, np.empty_like(panels.parent))
    task_start, rounds = index_arrays(2, count + 1)
    plan = Schedule(task_start, np.empty(solve_threads + 1, np.int32), factor_threads)
    tasks, last = _divide(
        panels.parent, sequence, costs, grain, ROUND * factor_threads, plan, rounds
    )
    return renumbered, Schedule(task_start[: tasks + 1], *plan[1:]), rounds[: last + 1].tolist()


def _single_task(panels: Panels) -> tuple[Panels, Schedule, list[int]]:
    whole = np.zeros(2, np.int32)
    whole[1] = len(panels.parent)
    return panels, Schedule(whole, whole, 1), [1]


@unchecked
@kernel
def _estimate(panels: Panels, costs: Floats2D) -> tuple[float, float]:
    """Estimate each panel's cycles in a factorisation and its entries in a solve, and sum them."""
    work = entries = 0.0
    for s in range(len(panels.parent)):
        width = float(panels.first[s + 1] - panels.first[s])
        below = float(panels.below[s])
        products = width * (below * (below + width) + width * width / 3) / 2
        costs[_WORK, s] = (
            PANEL_COST + PRODUCT_COST * products + SCATTER_COST * (below + width) ** 2 / 2
        )
        costs[_ENTRIES, s] = SOLVE_ENTRIES_PER_PANEL + (width + 1) * (width / 2 + below)
        work = work + costs[_WORK, s]
        entries = entries + costs[_ENTRIES, s]
    return work, entries


@unchecked
@kernel
def _cut(parent: Indices, costs: Floats2D, most_work: float, most_entries: float) -> None:
    """Give each top panel the length of the longest path up to it. Panels of subtrees keep zero."""
    work = costs[_WORK_UNDER]
    entries = costs[_ENTRIES_UNDER]
    finish = costs[_FINISH]
    for s in range(len(parent)):
        work[s] += costs[_WORK, s]
        entries[s] += costs[_ENTRIES, s]
        if work[s] > most_work or entries[s] > most_entries:
            finish[s] += costs[_WORK, s]
        if parent[s] != ROOT:
            work[parent[s]] += work[s]
            entries[parent[s]] += entries[s]
            finish[parent[s]] = max(finish[parent[s]], finish[s])


@unchecked
@kernel
def _renumber(old: Panels, sequence: Offsets, new: Panels, number: Indices) -> None:
    new.first[0] = 0
    for s in range(len(sequence)):
        first = old.first[sequence[s]]
        end = old.first[sequence[s] + 1]
        for j in range(end - first):
            new.order[new.first[s] + j] = old.order[first + j]
        new.first[s + 1] = new.first[s] + end - first
        new.below[s] = old.below[sequence[s]]
        number[sequence[s]] = s
    for s in range(len(sequence)):
        above = old.parent[sequence[s]]
        new.parent[s] = ROOT if above == ROOT else number[above]


@unchecked
@kernel
def _divide(
    parent: Indices,
    sequence: Offsets,
    costs: Floats2D,
    grain: float,
    round_size: float,
    plan: Schedule,
    rounds: Indices,
) -> tuple[int, int]:
    """Fill in the plan and the rounds. Returns the number of tasks, and the last round."""
    finish = costs[_FINISH]
    parts = len(plan.part_start) - 1
    all_entries = 0.0
    top = 0
    for s in range(len(parent)):
        if finish[s] == 0:
            all_entries = all_entries + costs[_ENTRIES, s]
            top = top + 1
    plan.task_start[0] = plan.part_start[0] = tasks = last = 0
    for part in range(parts):
        plan.part_start[part + 1] = top
    task_work = round_work = entries = 0.0
    for k in range(len(sequence)):
        s = sequence[k]
        task_work += costs[_WORK, s]
        round_work += FIRST_TOUCH * costs[_ENTRIES, s]
        if k < top and parent[s] != ROOT and finish[parent[s]] == 0:
            continue  # The panel is inside a subtree.
        if k < top:  # A subtree goes to the part in which its middle falls.
            size = costs[_ENTRIES_UNDER, s]
            for part in range(1, parts):
                if entries + size / 2 < all_entries * part / parts or entries == 0:
                    plan.part_start[part] = k + 1
            entries += size
        if task_work >= grain / 2 or k >= top - 1:
            tasks += 1
            plan.task_start[tasks] = k + 1
            rounds[last] = tasks
            round_work = round_work + task_work
            task_work = 0.0
            if round_work > round_size and k + 1 < len(sequence):
                last = last + 1
                round_work = 0.0
    return tasks, last
