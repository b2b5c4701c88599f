"""The `smw` backend: dense columns stay out of the factor, and come back as a low-rank correction.

With S·D²·Sᵀ = L·Λ·Lᵀ for the sparse columns, and V = L⁻¹·U·D for the dense ones,
A·D²·Aᵀ = L·(Λ + V·Vᵀ)·Lᵀ. The middle term is inverted in product form.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from dikin.kernels.backends.contest import Candidate, within
from dikin.kernels.backends.direct import FactoredBackend
from dikin.kernels.backends.formulation import (
    NO_COLUMNS,
    Formulation,
    columns_from,
    dense_columns,
    formulate,
)
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.parameters import check_count
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.numeric.product_form import factor_product, new_sums, solve_product
from dikin.kernels.numeric.substitute import BACKWARD, FORWARD
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.symbolic.common.budget import Budget, OverBudgetError
from dikin.kernels.symbolic.ordering import Order

# What a dense column adds to an iteration, in flops of dense arithmetic.
FLOPS_PER_NONZERO = 30.0  # for each entry of L, in its forward solve
FLOPS_PER_ROW = 1500.0  # for each row, in the solves with the product form
FLOPS_PER_ROW_AND_RANK = 10.0  # for each row and each other dense column, in the product form
# A column of length k makes a clique that costs about k²·(this + k/3).
FLOPS_PER_CLIQUE_ENTRY = 100
# Among the larger sets of dense columns that are ordered, the sizes differ by this factor or more.
SET_RATIO = 2


class SMWBackend(FactoredBackend):
    def __init__(self, formulation: Formulation) -> None:
        super().__init__("smw", formulation)
        m = self.A.rows.size
        rank = len(self.dense)
        require_memory(
            self.info.bytes + 24 * m * rank, f"the factor, with its {rank:,} dense columns,"
        )
        self.V = np.empty((rank, m))
        self.P = np.empty((m, rank))
        self.beta = np.empty((m, rank))
        self.inverse = np.empty(m)
        self.info.bytes += 3 * self.V.nbytes
        self.info.flops += 2.0 * rank * (self.info.nonzeros + m * rank)

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        self._factor_sparse(self.squares, regularization)
        _scale_columns(self.A.by_column, self.dense, d, self.V)
        for v in self.V:
            checkpoint()
            self.sparse.solve(v, v, FORWARD)
        rank = len(self.dense)
        self.inverse[:] = self.sparse.work.values.D
        factor_product(self.inverse, self.V, self.P, self.beta, new_sums(rank), np.ones(rank))

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        self.sparse.solve(r, out, FORWARD)
        solve_product(self.inverse, self.P, self.beta, np.empty(len(self.dense)), out)
        self.sparse.solve(out, out, BACKWARD)


@kernel
def _scale_columns(A: Compressed, dense: Indices, d: Floats, V: Floats2D) -> None:
    """Write the dense columns of A·D into the rows of V."""
    for k in range(len(dense)):
        j = dense[k]
        v = V[k]
        for i in range(len(v)):
            v[i] = 0.0
        for p in range(A.start[j], A.start[j + 1]):
            v[A.index[p]] = d[j] * A.value[p]


def correction_cost(m: int, rank: int, nonzeros: int) -> float:
    """What `rank` dense columns add to an iteration, in flops of dense arithmetic."""
    return rank * (
        FLOPS_PER_NONZERO * nonzeros + m * (FLOPS_PER_ROW + FLOPS_PER_ROW_AND_RANK * rank)
    )


def cheapest_correction(A: SparseOperator, ordering: Order, budget: Budget) -> Candidate:
    """The set of dense columns with the least predicted work, of those that are worth ordering."""
    best: Candidate | None = None

    def analyse(dense: Indices, own_budget: Budget) -> Candidate:
        def both(least_cost: float) -> None:
            budget(least_cost)
            own_budget(least_cost)

        return with_correction(A, dense, ordering, both)

    for dense in _dense_sets(A):
        best = within(lambda: best.cost if best else math.inf, partial(analyse, dense)) or best  # noqa: B023
    if best is None:
        raise OverBudgetError("no column is worth its correction")
    return best


def with_correction(
    A: SparseOperator, dense: Indices, ordering: Order, budget: Budget
) -> Candidate:
    m = A.rows.size
    least_correction = correction_cost(m, len(dense), m)
    budget(least_correction)
    sparse = formulate(A, dense, ordering, budget=lambda least: budget(least + least_correction))
    cost = sparse.cost + correction_cost(m, len(dense), sparse.ordered.tree.nonzeros)
    budget(cost)
    return Candidate(cost, "smw", SMWBackend, sparse)


def _dense_sets(A: SparseOperator) -> list[Indices]:
    """Sets of the longest columns, with the likeliest first, so that its cost limits the others.

    A column's own clique is the least that it costs in the factor, which gives the smallest set
    that can pay. Cliques that meet fill far more, and only an ordering can tell how much.
    So larger sets are tried too, each with all the columns of some length or more.
    """
    longest = dense_columns(A)
    longest = longest[np.argsort(-A.column_sizes[longest], kind="stable")]
    sizes = A.column_sizes[longest].astype(np.float64)
    saved = np.cumsum(np.append(0.0, sizes**2 * (FLOPS_PER_CLIQUE_ENTRY + sizes / 3)))
    m = A.rows.size
    fewest = int(np.argmax(saved - [correction_cost(m, rank, m) for rank in range(len(saved))]))
    ranks: list[int] = []
    for rank in np.flatnonzero(np.diff(sizes, append=0.0))[::-1] + 1:
        if rank > fewest and (not ranks or SET_RATIO * rank <= ranks[-1]):
            ranks.append(int(rank))
    return [np.sort(longest[:rank]) for rank in [fewest, *ranks[::-1]] if rank]


@dataclass(frozen=True)
class SMW(Choice):
    """Cholesky of the sparse columns, with a Sherman–Morrison–Woodbury term for the dense ones.

    Parameters
    ----------
    dense_from : int, optional
        Columns with at least this many entries are dense. By default, predicted work decides.
    """

    dense_from: int | None = None

    def __post_init__(self) -> None:
        check_count(self.dense_from, "dense_from", optional=True)

    def _build(self, A: SparseOperator, ordering: Order) -> SMWBackend:
        if self.dense_from is not None:
            formulation = formulate(A, columns_from(A, self.dense_from), ordering)
        else:
            formulation = _least_work(A, ordering)
        return SMWBackend(formulation.improved(ordering))


def _least_work(A: SparseOperator, ordering: Order) -> Formulation:
    """The best set of dense columns, which may be the empty one."""
    some = within(lambda: math.inf, partial(cheapest_correction, A, ordering))
    if some is None:
        return formulate(A, NO_COLUMNS, ordering)
    none = within(lambda: some.cost, partial(with_correction, A, NO_COLUMNS, ordering))
    return (none or some).formulation
