"""Finding rows that conserve flow in a network (Todd 1987, §5.4).

Rows are a network's nodes if no column has more than two entries in them, and the rows can be
scaled so that each such pair is equal and opposite. The largest such set is NP-hard to find, so
rows are taken greedily. A union-find forest holds each node's scale relative to its root, which
makes the test of a row nearly linear in its length.
"""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import Compressed, line_of_entries
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked

NO_NETWORK = -1
# The logarithm of a cycle's gain may be this large, which is far above the rounding errors of a
# long cycle.
BALANCED = 1e-9


class _Scales(NamedTuple):
    """Factors as logarithms and signs, so that no chain of them overflows."""

    log: Floats
    sign: Floats


class _Forest(NamedTuple):
    above: Indices
    size: Indices
    scale: _Scales  # a node's scale, relative to that of the node above
    asked_by: Indices  # the last row that needed this root at some scale
    asked: _Scales  # that scale, relative to the row's own
    ends: Indices  # for each column: its entries in nodes so far
    tail: Indices  # the node of the column's first such entry
    entry: Floats  # the value of that entry


def network_of_rows(A: SparseOperator) -> Indices:
    """For each row, a row that names its connected network; or NO_NETWORK.

    A lone node is no network.
    """
    m = A.rows.size
    n = A.columns.size
    nodes = np.arange(m, dtype=np.int32), np.ones(m, np.int32), _Scales(np.zeros(m), np.ones(m))
    asked = np.full(m, -1, np.int32), _Scales(np.empty(m), np.empty(m))
    forest = _Forest(*nodes, *asked, np.zeros(n, np.int32), np.empty(n, np.int32), np.empty(n))
    network = np.empty(m, np.int32)
    _grow(A.by_row, _likeliest_first(A), forest, network)
    return network


def _likeliest_first(A: SparseOperator) -> Offsets:
    """Order the rows so that likely nodes come first.

    Rows with arcs both in and out come before those that may be capacities, and then short rows
    come before long ones.
    """
    row = line_of_entries(A.by_row)
    is_arc = A.column_sizes[A.by_row.index] > 1
    out = np.bincount(row, is_arc & (A.by_row.value > 0), A.rows.size)
    into = np.bincount(row, is_arc & (A.by_row.value < 0), A.rows.size)
    return np.lexsort((out + into, out * into == 0))


@unchecked
@kernel
def _grow(A: Compressed, order: Offsets, forest: _Forest, network: Indices) -> None:
    for k in range(len(order)):
        if _fits(A, forest, order[k]):
            _join(A, forest, order[k])
    for i in range(len(network)):
        root = _root(forest, i)[0]
        network[i] = root if forest.size[root] > 1 else NO_NETWORK


@inner
def _fits(A: Compressed, forest: _Forest, i: int) -> bool:
    for p in range(A.start[i], A.start[i + 1]):
        if forest.ends[A.index[p]] == 2:
            return False
        if forest.ends[A.index[p]] == 1:
            root, log, sign = _needed_scale(A, forest, p)
            if forest.asked_by[root] != i:
                forest.asked_by[root] = i
                forest.asked.log[root] = log
                forest.asked.sign[root] = sign
            elif sign != forest.asked.sign[root] or abs(log - forest.asked.log[root]) > BALANCED:
                return False
    return True


@inner
def _join(A: Compressed, forest: _Forest, i: int) -> None:
    for p in range(A.start[i], A.start[i + 1]):
        j = A.index[p]
        if forest.ends[j] == 0:
            forest.tail[j] = i
            forest.entry[j] = A.value[p]
        else:
            (low, log, sign) = _needed_scale(A, forest, p)
            (high, own_log, own_sign) = _root(forest, i)
            log += own_log
            if forest.size[low] > forest.size[high]:
                low, high = high, low
                log = -log
            if low != high:
                forest.above[low] = high
                forest.scale.log[low] = log
                forest.scale.sign[low] = sign * own_sign
                forest.size[high] += forest.size[low]
        forest.ends[j] += 1


@inner
def _needed_scale(A: Compressed, forest: _Forest, p: int) -> tuple[int, float, float]:
    """The root at the other end of entry p's arc, and the scale at which the arc balances.

    That scale is the root's, relative to that of p's row.
    """
    root, log, sign = _root(forest, forest.tail[A.index[p]])
    ratio = -A.value[p] / forest.entry[A.index[p]]
    return root, math.log(abs(ratio)) - log, math.copysign(1.0, ratio) * sign


@inner
def _root(forest: _Forest, i: int) -> tuple[int, float, float]:
    """A node's root, and its scale over the root's. Joining by size keeps the path logarithmic."""
    log = 0.0
    sign = 1.0
    while forest.above[i] != i:
        log = log + forest.scale.log[i]
        sign = sign * forest.scale.sign[i]
        i = forest.above[i]
    return i, log, sign
