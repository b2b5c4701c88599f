"""Nested dissection, by METIS."""

import numpy as np

from dikin.kernels.arrays import Indices
from dikin.kernels.symbolic.graph import Graph


def dissection_order(graph: Graph) -> Indices:
    import pymetis

    if len(graph.neighbour) == 0:
        return np.arange(len(graph.start) - 1, dtype=np.int32)
    kind = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.start.astype(kind), graph.neighbour.astype(kind))
    order, _ = pymetis.nested_dissection(adjacency)
    return np.array(order, np.int32)
