"""Which matrix to factor, and what that would cost.

The columns of A are split into sparse ones, S, and dense ones, U. The matrix is S·D²·Sᵀ alone, or
that bordered by U: the quasi-definite system with the unknowns of S already eliminated.
A border may have a coupling: a symmetric matrix that joins its columns with one another.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.regularization import PERTURBED_PIVOT, PIVOT_SHIFT, WEAK_PIVOT
from dikin.kernels.linalg.sparse import Compressed, without_lines
from dikin.kernels.numeric.assembly import (
    NO_ENTRIES,
    NO_LINES,
    Assembly,
    plan_assembly,
    symmetric_entries,
)
from dikin.kernels.numeric.factor import Factor
from dikin.kernels.numeric.pivots import PivotSizes
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.symbolic.analysis import analyse
from dikin.kernels.symbolic.common.budget import Budget, clique_cost, unlimited
from dikin.kernels.symbolic.common.graph import Graph, clique_graph, with_edges
from dikin.kernels.symbolic.layout import Layout
from dikin.kernels.symbolic.ordering import Order, Ordered, first_order, improved, is_auto

# Assembling one product of two entries takes as long as this many flops of dense arithmetic.
FLOPS_PER_PRODUCT = 30.0

# A column is dense if it has at least this many entries, and this many times the mean length.
DENSE_FROM = 25
DENSE_RATIO = 4.0
# With this many rows for each column, even all columns make a small border, so the mean is ignored.
TALL_RATIO = 2

NO_COLUMNS = np.empty(0, np.int32)


class Triangle(NamedTuple):
    """The entries of a border, without their mirror images."""

    node: Indices  # in the border
    other: Indices  # a row of A, or another node of the border
    column: Indices  # the column of A that the first node stands for
    value: Floats


class Formulation(NamedTuple):
    A: SparseOperator
    dense: Indices
    bordered: bool
    graph: Graph
    ordered: Ordered
    coupling: SparseOperator | None = None

    @property
    def cost(self) -> float:
        return self.ordered.tree.cost + assembly_cost(self.A, self.dense)

    def improved(self, ordering: Order) -> "Formulation":
        """Try the costlier orderings too, unless the user has chosen one."""
        if not is_auto(ordering):
            return self
        return self._replace(ordered=improved(self.graph, self.ordered, self.A.threads))

    def new_factor(self) -> Factor:
        analysis = analyse(self.graph, self.ordered, self.A.threads)
        checkpoint()
        assembly = assemble(analysis.layout, self.A, self.dense, self.bordered, self.coupling)
        checkpoint()
        signs = None
        if self.bordered:
            signs = np.where(analysis.layout.order < self.A.rows.size, 1.0, -1.0)
        return Factor(
            analysis, assembly, signs, PivotSizes(PIVOT_SHIFT, WEAK_PIVOT, PERTURBED_PIVOT)
        )


def formulate(
    A: SparseOperator,
    dense: Indices,
    ordering: Order,
    *,
    bordered: bool = False,
    budget: Budget = unlimited,
    most_edges: float = math.inf,
    coupling: SparseOperator | None = None,
) -> Formulation:
    """Order the matrix once, cheaply. The budget is for the whole `cost`, with the assembly.

    A user's permutation covers only the rows, so a border then comes last.
    """
    checkpoint()
    m = A.rows.size
    sparse = without_lines(A.by_column, dense)
    factor_budget = budget
    if budget is not unlimited:
        assembly = assembly_cost(A, dense)
        longest = int(np.diff(sparse.start).max(initial=0))
        budget(assembly + clique_cost(longest))
        factor_budget = partial(_with_assembly, budget, assembly)
    graph = clique_graph(sparse, A.by_row, factor_budget, most_edges)
    if bordered:
        nodes, rows, _, _ = _border(A, dense, coupling)
        graph = with_edges(graph, m + len(dense), nodes, rows)
    if not isinstance(ordering, str):
        ordering = np.append(ordering, np.arange(m, len(graph.start) - 1, dtype=np.int32))
    ordered = first_order(graph, ordering, A.threads, factor_budget)
    return Formulation(A, dense, bordered, graph, ordered, coupling)


def _with_assembly(budget: Budget, assembly: float, least_cost: float) -> None:
    budget(assembly + least_cost)


def columns_from(A: SparseOperator, entries: float) -> Indices:
    return np.flatnonzero(A.column_sizes >= entries).astype(np.int32)


def dense_columns(A: SparseOperator) -> Indices:
    """The columns that are long enough, beside the others, to fill A·Aᵀ by themselves."""
    m = A.rows.size
    n = A.columns.size
    if m > TALL_RATIO * n:
        return columns_from(A, DENSE_FROM)
    return columns_from(A, max(DENSE_FROM, DENSE_RATIO * len(A.by_column.index) / max(n, 1)))


def assembly_cost(A: SparseOperator, dense: Indices) -> float:
    squares = np.square(A.column_sizes, dtype=np.float64)
    return FLOPS_PER_PRODUCT * float(squares.sum() - squares[dense].sum()) / 2


def assemble(
    layout: Layout,
    A: SparseOperator,
    dense: Indices,
    bordered: bool,
    coupling: SparseOperator | None = None,
) -> Assembly:
    """Plan the assembly. Weight k scales column k's outer product, or its entries in the border."""
    entries = NO_ENTRIES
    if bordered:
        entries = symmetric_entries(len(layout.order), *_border(A, dense, coupling))
    return plan_assembly(layout, without_lines(A.by_column, dense), A.by_row, entries)


def _border(A: SparseOperator, dense: Indices, coupling: SparseOperator | None) -> Triangle:
    C = NO_LINES if coupling is None else coupling.by_column
    size = int(A.column_sizes[dense].sum()) + len(C.index) // 2
    node, other, column = index_arrays(3, size)
    triangle = Triangle(node, other, column, np.empty(size))
    _list_border(A.by_column, A.rows.size, dense, C, np.empty(A.columns.size, np.int32), triangle)
    return triangle


@unchecked
@kernel
def _list_border(
    A: Compressed, rows: int, dense: Indices, coupling: Compressed, node: Indices, out: Triangle
) -> None:
    """List the entries of the dense columns, and then those of −coupling above its diagonal."""
    end = 0
    for k, j in enumerate(dense):
        node[j] = rows + k
        for p in range(A.start[j], A.start[j + 1]):
            out.node[end] = node[j]
            out.other[end] = A.index[p]
            out.column[end] = j
            out.value[end] = A.value[p]
            end += 1
    for j in range(len(coupling.start) - 1):
        for p in range(coupling.start[j], coupling.start[j + 1]):
            if coupling.index[p] < j:
                out.node[end] = node[j]
                out.other[end] = node[coupling.index[p]]
                out.column[end] = j
                out.value[end] = -coupling.value[p]
                end += 1
