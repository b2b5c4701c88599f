"""The speed-up that a factorisation's task tree allows, from its predicted costs. Nothing is timed.

python -m tools.parallelism --threads 32 MODELS...

Each model's factor is scheduled for that many threads, and the schedule is played through: a free
thread takes the next task, and a panel waits for each source in turn, as the kernel does.
"""

import argparse
import heapq
from itertools import pairwise
from pathlib import Path

import numpy as np

from dikin.kernels.backends.auto import cheapest, list_candidates
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.symbolic.analysis import Analysis, analyse
from dikin.kernels.symbolic.supernodes import PANEL_COST, PRODUCT_COST, SCATTER_COST
from dikin.structure.reformulation.assembled import OriginalLP
from tools.model_sets import model_files, model_name, read_quietly


def predicted_cycles(analysis: Analysis) -> tuple[Floats, Floats]:
    """For each panel's own factorisation, and for each update."""
    layout = analysis.layout
    updates = analysis.updates
    width = np.diff(layout.first).astype(float)
    below = np.diff(layout.row_start)
    entries = updates.overlap * (below[updates.source] - updates.skip - (updates.overlap - 1) / 2)
    own = PANEL_COST + PRODUCT_COST * width**2 * (below + width / 3) / 2
    return own, entries * (SCATTER_COST + PRODUCT_COST * width[updates.source])


def allowed_speedup(analysis: Analysis, threads: int) -> float:
    own, update = predicted_cycles(analysis)
    start, source, _, _ = analysis.updates
    free = [0.0] * threads
    done = np.zeros(len(own))
    top = analysis.schedule.part_start[-1]

    def run(first: int, end: int, from_top: bool, finish: bool) -> None:
        clock = max(heapq.heappop(free), done[first])
        for s in range(first, end):
            for u in range(start[s], start[s + 1]):
                if (source[u] >= top) == from_top:
                    clock = max(clock, done[source[u]]) + update[u]
            clock += finish * own[s]
        done[first:end] = clock
        heapq.heappush(free, clock)

    for first, end in pairwise(analysis.schedule.task_start):
        if first < top:
            run(first, end, from_top=False, finish=True)
    for s in reversed(range(top, len(own))):
        run(s, s + 1, from_top=False, finish=False)
    for s in range(top, len(own)):
        run(s, s + 1, from_top=True, finish=True)
    return float((own.sum() + update.sum()) / max(free))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="+", type=Path, help="model files, or folders of them")
    parser.add_argument("--threads", type=int, default=32)
    given = parser.parse_args()
    for file in model_files(given.paths):
        A = OriginalLP(read_quietly(file), 1).reformulate(presolved=True).form.operator
        formulation = cheapest(list_candidates(A, "auto", fixed_values=True)).formulation.improved(
            "auto"
        )
        analysis = analyse(formulation.graph, formulation.ordered, given.threads)
        speedup = allowed_speedup(analysis, given.threads)
        print(
            f"{model_name(file):24}{analysis.flops:9.1e} flops {speedup:6.1f}× on {given.threads}",
            flush=True,
        )


if __name__ == "__main__":
    main()
