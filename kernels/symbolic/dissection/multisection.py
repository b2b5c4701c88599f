"""Ordering all separators together by minimum fill (Ashcraft and Liu, 1998).

Nested dissection puts each separator after the two parts that it divides. That is best on meshes.
On long, thin graphs and on many linear programs, a greedy order of the same nodes is far better.
"""

import numpy as np

from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.symbolic.common.graph import Graph
from dikin.kernels.symbolic.dissection.weighted import NONE, Weighted, contract
from dikin.kernels.symbolic.greedy.elimination import order_with_halo


def multisection_order(graph: Weighted, dissected: Indices, domain: Indices) -> Indices:
    """Keep the order of the leaves in `dissected`, and put the separators after them all.

    `domain` names each node's leaf by one of its nodes, and is `NONE` in the separators.
    """
    separators = np.flatnonzero(domain == NONE).astype(np.int32)
    count = len(separators)
    leaders = np.flatnonzero(domain == np.arange(len(domain)))
    cluster = np.empty(len(domain), np.int32)
    cluster[leaders] = count + np.arange(len(leaders))
    cluster = cluster.take(domain)
    cluster[separators] = np.arange(count)
    quotient = contract(graph, cluster, count + len(leaders))
    # A leaf is connected, so its elimination leaves one clique.
    quotient.weight[count:] = 0
    last = order_with_halo(Graph(quotient.start, quotient.neighbour), quotient.weight, count)
    return np.concatenate((dissected[domain.take(dissected) != NONE], separators.take(last)))
