"""Separators from a breadth-first search, in the manner of George and Liu's level structures.

The queue of such a search always separates the nodes visited from those not yet met. On regular
meshes these diagonal cuts are smaller than any that coarse graphs suggest.
"""

import numpy as np

from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.kernels.symbolic.dissection.separator import (
    LEFT,
    RIGHT,
    SEPARATOR,
    Separator,
    separator_cost,
)
from dikin.kernels.symbolic.dissection.weighted import Weighted


def sweep_separator(graph: Weighted, total: int, reach: Indices) -> Separator:
    """The best queue in a graph that is numbered breadth first. Node k's was ``k : reach[k]``."""
    cost, first = _best_queue(graph.weight, total, reach)
    side = np.full(len(reach), RIGHT, np.int32)
    side[:first] = LEFT
    side[first : reach[first]] = SEPARATOR
    return Separator(cost, side)


@unchecked
@kernel
def _best_queue(weight: Indices, total: int, reach: Indices) -> tuple[float, int]:
    best_cost = np.inf
    best = visited = met = end = 0
    for k in range(len(reach)):
        while end < reach[k]:
            met += weight[end]
            end += 1
        cost = separator_cost(visited, total - met, met - visited)
        if cost < best_cost:
            best_cost = cost
            best = k
        visited += weight[k]
    return best_cost, best
