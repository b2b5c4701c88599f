"""The connected components that remain when a separator is taken out."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Indices, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.kernels.symbolic.dissection.separator import SEPARATOR
from dikin.kernels.symbolic.dissection.weighted import UNIT_STRENGTHS, Weighted

UNSEEN = -1
CUT = -2


class Components(NamedTuple):
    """Component c has the nodes ``node[first[c] : first[c + 1]]``, in breadth-first order."""

    first: Indices
    node: Indices
    reach: Indices  # how many of its nodes the search had met when it came to each one
    start: Offsets  # of the list of each of those nodes
    neighbour: Indices  # numbered from zero in each component

    def subgraph(self, c: int, graph: Weighted) -> Weighted:
        """Component c of the graph that was split."""
        first, end = self.first[c : c + 2]
        start = self.start[first : end + 1]
        neighbour = self.neighbour[start[0] : start[-1]]
        weight = graph.weight.take(self.node[first:end])
        return Weighted(start - start[0], neighbour, UNIT_STRENGTHS, weight)


def find_components(graph: Weighted, side: Indices) -> Components:
    n = len(side)
    first, node, reach, number = index_arrays(4, n + 1)
    neighbour = np.empty(len(graph.neighbour) + 1, np.int32)
    found = Components(first, node, reach, np.empty(n + 1, np.int64), neighbour)
    count = _search(graph, side, found, number)
    return Components(first[: count + 1], node[: first[count]], reach, found.start, neighbour)


@unchecked
@kernel
def _search(graph: Weighted, side: Indices, found: Components, number: Indices) -> int:
    """Search breadth first, copying each list on the way. Returns the number of components."""
    for i in range(len(side)):
        number[i] = CUT if side[i] == SEPARATOR else UNSEEN
    count = reached = done = end = 0
    for root in range(len(side) - 1, -1, -1):
        if number[root] != UNSEEN:
            continue
        first = reached
        found.first[count] = first
        count += 1
        number[root] = 0
        found.node[reached] = root
        reached += 1
        while done < reached:
            i = found.node[done]
            found.start[done] = end
            found.reach[done] = reached - first
            done += 1
            for p in range(graph.start[i], graph.start[i + 1]):
                j = graph.neighbour[p]
                if number[j] == UNSEEN:
                    number[j] = reached - first
                    found.node[reached] = j
                    reached += 1
                found.neighbour[end] = number[j]
                end += number[j] != CUT
    found.first[count] = reached
    found.start[reached] = end
    return count
