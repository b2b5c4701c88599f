"""How threads share a factor.

The tree is cut into many small subtrees and a top. Panels are renumbered so that the subtrees come
first, and the top follows in the order in which its panels can finish.

A factorisation is then a list of tasks, taken in turn by whichever thread is free: runs of whole
subtrees, then the top panels. These first gather the subtrees' updates, in any order. Each then
applies the top's updates as soon as their sources are done, so the panels of one dense block
overlap like a pipeline.

A solve gives each thread one run of subtrees, and splits the rows of each tall top panel.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.kernels.symbolic.common.tree import ROOT
from dikin.kernels.symbolic.supernodes import PANEL_COST, PRODUCT_COST, SCATTER_COST, Panels

# With this many subtrees, the last ones to finish leave little idle time.
SUBTREES_PER_THREAD = 24
# Where each thread has one fixed run of subtrees, this many are enough to even out the runs.
SUBTREES_PER_RUN = 4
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
# A top panel of fewer cycles is light. Passing it to another thread would cost more than it saves,
LIGHT_PANEL = 3000.0
# so light panels are joined into tasks of this many cycles.
LIGHTEST_TASK = 10_000.0
# One thread does it all if light top panels have more than this share of the work.
SERIAL_SHARE = 0.5
# Visiting a panel costs a solve as much as this many entries.
SOLVE_ENTRIES_PER_PANEL = 30.0

_WORK, _ENTRIES, _WORK_UNDER, _ENTRIES_UNDER, _FINISH = range(5)  # rows of `costs`


class Schedule(NamedTuple):
    task_start: Indices  # each task is a range of panels
    part_start: Indices  # each thread's range of panels in a solve; the top follows the last
    factor_threads: int


def schedule(
    panels: Panels, flops: float, factor_threads: int, solve_threads: int
) -> tuple[Panels, Schedule, list[int]]:
    """The renumbered panels, their schedule, and the tasks at which to return to Python.

    The numbers of threads are limits.
    """
    count = len(panels.parent)
    most_entries = SOLVE_ENTRIES_PER_PANEL * count + panels.entries
    is_small = PANEL_COST * count + SCATTER_COST * flops < SHARED_FACTOR
    if (is_small or factor_threads == 1) and flops < ROUND and most_entries < SHARED_SOLVE:
        return _single_task(panels)  # It is not worth an estimate.
    pieces = SUBTREES_PER_THREAD * max(factor_threads, solve_threads)
    costs = np.zeros((5, count))
    total_work, total_entries = _estimate(panels, costs)
    grain = min(total_work / pieces, LONGEST_TASK)
    light_work, light_entries = _cut(panels.parent, costs, grain, total_entries / pieces)
    factor_threads = _worth_using(factor_threads, total_work, light_work, SHARED_FACTOR)
    solve_threads = _worth_using(solve_threads, total_entries, light_entries, SHARED_SOLVE)
    if factor_threads == solve_threads == 1 and total_work < ROUND:
        return _single_task(panels)

    sequence = _top_last(costs[_FINISH])
    renumbered = _in_sequence(panels, sequence)
    task_start, rounds = index_arrays(2, count + 1)
    plan = Schedule(task_start, np.empty(solve_threads + 1, np.int32), factor_threads)
    tasks, last = _divide(
        panels.parent, sequence, costs, grain, ROUND * factor_threads, plan, rounds
    )
    return renumbered, Schedule(task_start[: tasks + 1], *plan[1:]), rounds[: last + 1].tolist()


def _worth_using(threads: int, total: float, serial: float, least_share: float) -> int:
    return 1 if serial > SERIAL_SHARE * total else min(threads, 1 + int(total / least_share))


def _top_last(finish: Floats) -> Offsets:
    """The panels of the subtrees as they are, and then the top in the order that it can finish."""
    top = finish.nonzero()[0]
    return np.concatenate(((finish == 0).nonzero()[0], top[finish[top].argsort(kind="stable")]))


def share_subtrees(panels: Panels, threads: int) -> tuple[Panels, Indices]:
    """Give each thread one run of subtrees, and leave the top in postorder after them.

    Returns the renumbered panels, and the start of each run and of the top.
    """
    count = len(panels.parent)
    costs = np.zeros((5, count))
    total_work, _ = _estimate(panels, costs)
    light_work, _ = _cut(panels.parent, costs, total_work / (SUBTREES_PER_RUN * threads), np.inf)
    threads = _worth_using(threads, total_work, light_work, SHARED_FACTOR)
    if threads == 1:
        return panels, np.array([0, count], np.int32)
    in_top = costs[_FINISH] > 0
    sequence = in_top.argsort(kind="stable")
    panels = _in_sequence(panels, sequence)
    top = count - np.count_nonzero(in_top)
    parent = panels.parent[:top]
    ends = np.flatnonzero(np.append(True, (parent == ROOT) | (parent >= top)))
    done = np.append(0, costs[_WORK, sequence[:top]].cumsum())[ends]
    middles = (done[:-1] + done[1:]) / 2
    cuts = np.searchsorted(middles, np.linspace(0, done[-1], threads + 1))
    return panels, ends[cuts].astype(np.int32)


def _in_sequence(panels: Panels, sequence: Offsets) -> Panels:
    order, first, parent, below = map(np.empty_like, panels[:4])
    renumbered = Panels(order, first, parent, below, *panels[4:])
    _renumber(panels, sequence, renumbered, np.empty_like(panels.parent))
    return renumbered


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
def _cut(
    parent: Indices, costs: Floats2D, most_work: float, most_entries: float
) -> tuple[float, float]:
    """Give each top panel the length of the longest path up to it. Panels of subtrees keep zero.

    Returns the work and the entries of the light top panels.
    """
    light_work = light_entries = 0.0
    work = costs[_WORK_UNDER]
    entries = costs[_ENTRIES_UNDER]
    finish = costs[_FINISH]
    for s in range(len(parent)):
        work[s] += costs[_WORK, s]
        entries[s] += costs[_ENTRIES, s]
        if work[s] > most_work or entries[s] > most_entries:
            finish[s] += costs[_WORK, s]
            if costs[_WORK, s] < LIGHT_PANEL:
                light_work += costs[_WORK, s]
                light_entries += costs[_ENTRIES, s]
        if parent[s] != ROOT:
            work[parent[s]] += work[s]
            entries[parent[s]] += entries[s]
            finish[parent[s]] = max(finish[parent[s]], finish[s])
    return light_work, light_entries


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
        enough = grain / 2 if k < top else LIGHTEST_TASK
        if task_work >= enough or k == top - 1 or k == len(sequence) - 1:
            tasks += 1
            plan.task_start[tasks] = k + 1
            rounds[last] = tasks
            round_work = round_work + task_work
            task_work = 0.0
            if round_work > round_size and k + 1 < len(sequence):
                last = last + 1
                round_work = 0.0
    return tasks, last
