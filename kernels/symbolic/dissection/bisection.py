"""Finding one separator, with more attempts where more flops depend on it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.background import side_by_side
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.symbolic.common.graph import EDGES_PER_NODE
from dikin.kernels.symbolic.dissection.coarsening import coarsen
from dikin.kernels.symbolic.dissection.growing import first_separator
from dikin.kernels.symbolic.dissection.refinement import new_workspace, refine
from dikin.kernels.symbolic.dissection.separator import SEPARATOR, Separator
from dikin.kernels.symbolic.dissection.sweep import sweep_separator
from dikin.kernels.symbolic.dissection.weighted import Weighted

MOST_ATTEMPTS = 4
# A separator of weight s costs about s³ flops. A second attempt is made if that is this many for
# each edge of the graph, and each further attempt needs RETRY_GROWTH times as many.
RETRY_FROM = 200.0
RETRY_GROWTH = 4.0
# When two attempts are within this factor of each other, a third is unlikely to do better.
AGREEMENT = 1.05
# A sweep's separator is refined if it costs at most this many times the best.
PROMISING = 1.5
# The seeds of attempts are this far apart, as each uses several.
SEEDS_PER_ATTEMPT = 64


def find_separator(graph: Weighted, reach: Indices, seed: int, threads: int) -> Indices:
    """The side of each node in a connected graph that is numbered breadth first.

    Spare threads make attempts in advance. The result does not depend on that.
    """
    total = int(graph.weight.sum())
    stake = RETRY_FROM * (len(graph.neighbour) + EDGES_PER_NODE * len(graph.weight))
    attempts = _attempts(graph, total, seed, threads)
    best = next(attempts)
    swept = sweep_separator(graph, total, reach)
    if swept.cost <= PROMISING * best.cost:
        cost = refine(graph, swept.side, new_workspace(len(reach)))
        if cost < best.cost:
            best = Separator(cost, swept.side)
    for _ in range(MOST_ATTEMPTS - 1):
        if float(np.dot(graph.weight, best.side == SEPARATOR)) ** 3 < stake:
            break
        stake *= RETRY_GROWTH
        best, worse = sorted((best, next(attempts)), key=lambda separator: separator.cost)
        if worse.cost <= AGREEMENT * best.cost:
            break
    return best.side


def _attempts(graph: Weighted, total: int, seed: int, threads: int) -> Iterator[Separator]:
    jobs = [
        partial(_multilevel, graph, total, seed + SEEDS_PER_ATTEMPT * k, alike=k % 2 == 1)
        for k in range(MOST_ATTEMPTS)
    ]
    for first in range(0, MOST_ATTEMPTS, threads):
        yield from side_by_side(jobs[first : first + threads], threads)


def _multilevel(graph: Weighted, total: int, seed: int, *, alike: bool) -> Separator:
    """Coarsen the graph, separate the coarsest, and refine that separator on the way back."""
    levels, coarsest = coarsen(graph, total, seed, alike)
    work = new_workspace(len(graph.weight))
    cost, side = first_separator(coarsest, total, seed, work)
    while levels:
        checkpoint()
        finer, cluster = levels.pop()
        side = side.take(cluster)
        cost = refine(finer, side, work)
    return Separator(cost, side)
