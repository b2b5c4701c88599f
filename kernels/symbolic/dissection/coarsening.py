"""Coarsening by heavy-edge matching (Karypis and Kumar, 1998).

A node may also join a neighbour that is matched already, as long as their cluster stays light.
Pairs alone would need several times as many levels on the dense graphs of linear programs.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.runtime.scramble import GOLDEN, LARGEST, random_below, scramble
from dikin.kernels.symbolic.dissection.weighted import NONE, Weighted, contract

# Coarsening stops at this many nodes.
COARSEST = 200
# It also stops if a level keeps more than this share of the nodes.
LEAST_SHRINKAGE = 0.9
# A cluster weighs at most this many times the mean node of its level,
GROWTH = 8.0
# and at most this many times the mean node of the coarsest.
HEAVIEST = 1.5
# Nodes are visited in random order within blocks of this size, which stay in the cache.
BLOCK = 4096
# Where all edges are equally strong, a node looks at this many of them.
SAMPLE = 64
# Ratings are raised by up to this share at random, which breaks ties.
NOISE = 1 / 16


class Level(NamedTuple):
    graph: Weighted
    cluster: Indices  # each node's number in the next coarser graph


def coarsen(graph: Weighted, total: int, seed: int, alike: bool) -> tuple[list[Level], Weighted]:
    """The finer levels of a graph of weight `total`, and its coarsest graph.

    Hubs usually belong in a separator, and must not be buried in the clusters around them. So a
    node prefers neighbours of low degree, or with `alike` those of its own degree.
    """
    levels: list[Level] = []
    while (n := len(graph.weight)) > COARSEST:
        checkpoint()
        heaviest = int(total * min(GROWTH / n, HEAVIEST / COARSEST)) + 1
        cluster = np.empty(n, np.int32)
        work = _Matching(*index_arrays(4, n))
        count = _match(graph, heaviest, seed + len(levels), alike, cluster, work)
        if count > LEAST_SHRINKAGE * n:
            break
        levels.append(Level(graph, cluster))
        graph = contract(graph, cluster, count)
    return levels, graph


class _Matching(NamedTuple):
    sequence: Indices  # the order of visits
    degree: Indices
    load: Indices  # the weight of the cluster that a node leads
    waiting: Indices  # a node that found this one's cluster full


@unchecked
@kernel
def _match(
    graph: Weighted, heaviest: int, seed: int, alike: bool, cluster: Indices, work: _Matching
) -> int:
    """Number the clusters, and count them. Until then, `cluster` holds each node's leader."""
    n = len(cluster)
    sequence, degree, load, waiting = work
    salt = scramble(seed)
    for i in range(n):
        cluster[i] = i
        degree[i] = graph.start[i + 1] - graph.start[i]
        load[i] = graph.weight[i]
        waiting[i] = NONE
        other = i - random_below(salt + i, i % BLOCK + 1)
        sequence[i] = sequence[other]
        sequence[other] = i
    has_strengths = len(graph.strength) > 0
    for i in sequence:
        weight = graph.weight[i]
        if load[i] != weight:
            continue
        begin = graph.start[i]
        end = graph.start[i + 1]
        if degree[i] > SAMPLE and not has_strengths:
            begin += random_below(salt - i, degree[i] - SAMPLE)
            end = begin + SAMPLE
        own = float(degree[i]) if alike else 1.0
        best = NONE
        best_rating = 0.0
        for p in range(begin, end):
            j = graph.neighbour[p]
            leader = cluster[j]
            strength = graph.strength[p] if has_strengths else 1
            theirs = float(degree[j])
            noise = 1.0 + NOISE / LARGEST * (((p + salt) * GOLDEN) & LARGEST)
            rating = strength * noise * min(own, theirs) / (max(own, theirs) * load[leader])
            rating *= load[leader] + weight <= heaviest
            best = leader if rating > best_rating else best
            best_rating = max(rating, best_rating)
        if best == NONE and begin < end:
            # All neighbours are full, as around the centre of a star. Join another such node.
            hub = cluster[graph.neighbour[begin]]
            best = waiting[hub]
            if best == NONE or load[best] + weight > heaviest:
                waiting[hub] = i
                best = NONE
        if best != NONE:
            cluster[i] = best
            load[best] += weight
    number = sequence
    count = 0
    for i in range(n):
        number[i] = count
        count += cluster[i] == i
    for i in range(n):
        cluster[i] = number[cluster[i]]
    return count
