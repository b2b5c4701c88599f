"""The symbolic analysis that serves all blocks of a stage.

A block is [T W]: T holds the *linking* columns, which the stages share, and W the block's own. The
first stage is a block too, whose own columns are those that appear in no scenario. The rows in
which T has entries are called *touched*. There are two analyses.

- The touched rows are ordered last. The rest of W is then eliminated without T, and L ends in a
  dense triangle.
- The linking columns are a *border* of W·D²·Wᵀ, and the rows are ordered freely. Each column of L
  then goes on below the block's rows, with a row of L⁻¹T.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.kernels.blocks.family import Family, alone
from dikin.kernels.blocks.matrix import TwoStageMatrix
from dikin.kernels.linalg.sparse import Compressed, from_scipy, transpose
from dikin.kernels.runtime.array_types import Flags, Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.symbolic.common.graph import Graph, clique_graph, with_edges
from dikin.kernels.symbolic.common.tree import ROOT, Tree, elimination_tree
from dikin.kernels.symbolic.greedy.elimination import greedy_order


class Lines(NamedTuple):
    """A pattern whose values are elsewhere: entry p's is at ``source[p]``."""

    start: Offsets
    index: Indices  # type: ignore[assignment]
    source: Offsets


class Blocks(NamedTuple):
    """A stage's blocks. Rows are numbered in elimination order, and columns within T or W."""

    family: Family
    order: Indices  # the rows in elimination order
    inner: int  # the number of rows that come before any touched one
    own: Indices  # the family's column for each of W's
    first_row: int  # where the stage's rows start in a vector
    stride: int  # the distance between two blocks' columns in a vector
    W: Lines  # by columns
    W_rows: Lines  # sources are positions in W
    T: Lines  # by columns, with rows counted from `inner`
    T_rows: Lines  # if T is a border; sources are positions in T
    L: Lines  # by columns, each with its diagonal first
    L_rows: Lines  # without the diagonal; sources are positions in L


def analyse_stages(A: TwoStageMatrix, *, bordered: bool) -> tuple[Indices, Blocks, Blocks]:
    """The linking columns, the first stage, and the scenarios, which alone may be `bordered`."""
    (m0, m, _) = A.row_stages
    (n0, n, _) = A.column_stages
    links = np.diff(A.second.shared.start[: n0 + 1]) > 0
    linking = np.flatnonzero(links).astype(np.int32)
    private = np.flatnonzero(~links).astype(np.int32)
    first = _analyse(alone(A.first.by_column), m0, linking, private, 0, bordered=False)
    second = _analyse(
        A.second, m, linking, np.arange(n0, n0 + n, dtype=np.int32), m0, bordered=bordered
    )
    return linking, first, second


def _analyse(
    family: Family, m: int, linking: Indices, own: Indices, first_row: int, *, bordered: bool
) -> Blocks:
    start, index, _ = family.shared
    numbers = np.arange(len(index), dtype=np.float64)
    positions = sp.csc_array((numbers, index, start), shape=(m, len(start) - 1))
    T = positions[:, linking]
    W = positions[:, own]
    touched = np.bincount(T.indices, minlength=m) > 0
    if bordered:
        order, graph, tree = _border_last(from_scipy(W), T, touched)
    else:
        order, graph, tree = _clique_last(_with_clique(from_scipy(W), touched), touched)
    whole = _factor_pattern(graph, tree, order)
    order = order[:m]
    inner = 0 if bordered else m - int(touched.sum())
    W_columns = _lines(W[order])
    T_columns = _lines(T[order[inner:]])
    T_rows = _by_rows(T_columns if bordered else _lines(T[:0]), m)
    L = Lines(whole.start[: m + 1], whole.index[: whole.start[m]], whole.source)
    by_rows = _by_rows(L, len(whole.start) - 1)
    below = np.flatnonzero((by_rows.source != L.start[by_rows.index])[: by_rows.start[m]])
    L_start = by_rows.start[: m + 1] - np.arange(m + 1)
    L_rows = Lines(L_start, by_rows.index[below], by_rows.source[below])
    patterns = W_columns, _by_rows(W_columns, m), T_columns, T_rows, L, L_rows
    return Blocks(family, order, inner, own, first_row, len(own), *patterns)


def _lines(positions: sp.csc_array) -> Lines:
    start, index, source = from_scipy(positions.sorted_indices())
    return Lines(start, index, source.astype(np.int64))


def _by_rows(columns: Lines, rows: int) -> Lines:
    numbers = np.arange(len(columns.index), dtype=np.float64)
    numbered = Compressed(columns.start, columns.index, numbers)
    start, index, source = transpose(numbered, rows)
    return Lines(start, index, source.astype(np.int64))


def _with_clique(W: Compressed, members: Flags) -> Graph:
    """The graph of W·Wᵀ, in which these nodes are all joined too."""
    index = np.append(W.index, np.flatnonzero(members).astype(np.int32))
    cliques = Compressed(np.append(W.start, len(index)), index, np.zeros(len(index)))
    return clique_graph(cliques, transpose(cliques, len(members)))


def _clique_last(graph: Graph, members: Flags, *others: Indices) -> tuple[Indices, Graph, Tree]:
    """The cheapest of two greedy orders and any `others`, each with the clique moved to its end."""

    def last(order: Indices) -> Indices:
        return np.append(order[~members[order]], order[members[order]])

    greedy = (greedy_order(graph, by_fill=by_fill) for by_fill in (True, False))
    trees = (elimination_tree(graph, last(order)) for order in (*greedy, *others))
    tree = min(trees, key=lambda tree: tree.cost)
    return last(tree.order), graph, tree


def _border_last(W: Compressed, T: sp.csc_array, touched: Flags) -> tuple[Indices, Graph, Tree]:
    """A greedy order may take border nodes early, so one with the touched rows last competes."""
    m, n = T.shape
    in_border = np.arange(m + n) >= m
    border = np.arange(m, m + n, dtype=np.int32)
    edges = np.repeat(border, np.diff(T.indptr)), T.indices.astype(np.int32)
    graph = with_edges(_with_clique(W, in_border), m + n, *edges)
    touched_last = _clique_last(_with_clique(W, touched), touched)[0]
    order, _, tree = _clique_last(graph, in_border, np.append(touched_last, border))
    order[m:] = border  # they are a clique, so their order changes no column before them
    return order, graph, elimination_tree(graph, order) if n else tree


def _factor_pattern(graph: Graph, tree: Tree, order: Indices) -> Lines:
    m = len(order)
    place = np.argsort(order).astype(np.int32)
    below = np.empty(m, np.int64)
    below[place[tree.order]] = tree.below
    start = np.append(0, np.cumsum(below + 1))
    index = np.empty(start[-1], np.int32)
    _fill_columns(graph, order, place, start, start[:-1].copy(), np.full(m, ROOT, np.int32), index)
    return Lines(start, index, np.empty(0, np.int64))


@kernel
def _fill_columns(
    graph: Graph,
    order: Indices,
    place: Indices,
    start: Offsets,
    end: Offsets,
    seen: Indices,
    index: Indices,
) -> None:
    """Row i of L is the union of the tree's paths from i's earlier neighbours up to i."""
    for i in range(len(order)):
        index[end[i]] = i
        seen[i] = i
        end[i] += 1
        for p in range(graph.start[order[i]], graph.start[order[i] + 1]):
            j = place[graph.neighbour[p]]
            while j < i and seen[j] != i:
                index[end[j]] = i
                seen[j] = i
                end[j] += 1
                j = index[start[j] + 1]  # its parent


def column_lengths(blocks: Blocks) -> Floats:
    return np.diff(blocks.L.start).astype(np.float64)
