"""The `smw` backend: dense columns stay out of the factor, and come back as a low-rank correction.

With S·D²·Sᵀ = L·Λ·Lᵀ for the sparse columns, and V = L⁻¹·U·D for the dense ones,
A·D²·Aᵀ = L·(Λ + V·Vᵀ)·Lᵀ. The middle term is inverted in product form.
"""

from dataclasses import dataclass

import numpy as np

from dikin.kernels.backends.direct import FactoredBackend
from dikin.kernels.backends.formulation import Formulation, columns_from, dense_columns, formulate
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.parameters import check_count
from dikin.kernels.numeric.product_form import factor_product, solve_product
from dikin.kernels.numeric.substitute import BACKWARD, FORWARD
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.runtime.simd import LANES
from dikin.kernels.symbolic.ordering import Order

# What a dense column adds to an iteration, in flops of dense arithmetic.
FLOPS_PER_NONZERO = 30.0  # for each entry of L, in its forward solve
FLOPS_PER_ROW = 1500.0  # for each row, in the solves with the product form
FLOPS_PER_ROW_AND_RANK = 10.0  # for each row and each other dense column, in the product form
# A column of length k makes a clique that costs about k²·(this + k/3).
FLOPS_PER_CLIQUE_ENTRY = 100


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
        self.info.bytes += 3 * self.V.nbytes
        self.info.flops += 2.0 * rank * (self.info.nonzeros + m * rank)

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        self._factor_sparse(self.squares, regularization)
        start, index, value = self.A.by_column
        self.V.fill(0.0)
        for v, k in zip(self.V, self.dense, strict=True):
            checkpoint()
            v[index[start[k] : start[k + 1]]] = d[k] * value[start[k] : start[k + 1]]
            self.sparse.solve(v, v, FORWARD)
        rank = len(self.dense)
        self.inverse = self.sparse.work.values.D.copy()
        sums = np.zeros((rank + 1, -(-rank // LANES) * LANES))
        factor_product(self.inverse, self.V, self.P, self.beta, sums, np.ones(rank))

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        self.sparse.solve(r, out, FORWARD)
        solve_product(self.inverse, self.P, self.beta, np.empty(len(self.dense)), out)
        self.sparse.solve(out, out, BACKWARD)


def correction_cost(m: int, rank: int, nonzeros: int) -> float:
    """What `rank` dense columns add to an iteration, in flops of dense arithmetic."""
    return rank * (
        FLOPS_PER_NONZERO * nonzeros + m * (FLOPS_PER_ROW + FLOPS_PER_ROW_AND_RANK * rank)
    )


def worth_correcting(A: SparseOperator) -> Indices:
    """The longest dense columns, as many as save more in the factor than their correction costs."""
    sizes = A.column_sizes
    longest = dense_columns(A)
    longest = longest[np.argsort(-sizes[longest], kind="stable")]
    cliques = sizes[longest].astype(np.float64)
    saved = np.cumsum(np.append(0.0, cliques**2 * (FLOPS_PER_CLIQUE_ENTRY + cliques / 3)))
    gain = saved - [correction_cost(A.rows.size, rank, A.rows.size) for rank in range(len(saved))]
    return np.sort(longest[: np.argmax(gain)])


@dataclass(frozen=True)
class SMW(Choice):
    """Cholesky of the sparse columns, with a Sherman–Morrison–Woodbury term for the dense ones.

    Parameters
    ----------
    dense_from : int, optional
        Columns with at least this many entries are dense. By default, those for which it pays.
    """

    dense_from: int | None = None

    def __post_init__(self) -> None:
        check_count(self.dense_from, "dense_from", optional=True)

    def _build(self, A: SparseOperator, ordering: Order) -> SMWBackend:
        dense = worth_correcting(A) if self.dense_from is None else columns_from(A, self.dense_from)
        return SMWBackend(formulate(A, dense, ordering).improved(ordering))
