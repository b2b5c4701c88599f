"""The `augmented` backend: LDLᵀ of the quasi-definite system

    ⎡ R    A   ⎤ ⎡y⎤   ⎡g⎤
    ⎣ Aᵀ  −D⁻² ⎦ ⎣x⎦ = ⎣f⎦.

There is no pivoting, so the rows get a small regularisation, which refinement removes. Short columns
may be eliminated beforehand, by formula; the others form a border around their A·D²·Aᵀ.
"""

from dataclasses import dataclass

import numpy as np

from dikin.kernels.arrays import Floats, Indices
from dikin.kernels.backends.direct import FactoredBackend
from dikin.kernels.backends.formulation import Formulation, columns_from, formulate
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.bits import as_bits
from dikin.kernels.compiler import kernel
from dikin.kernels.parameters import check_count
from dikin.kernels.products import SparseOperator
from dikin.kernels.symbolic.ordering import Order

ROW_FLOOR = 1e-8  # √ε balances the error that this makes against the rounding that a smaller pivot would amplify


def row_floor(A: SparseOperator, columns: Indices, d: Floats) -> Floats:
    """Regularisation of the rows, in case one comes before these columns with next to nothing on its diagonal."""
    exponents, used = A.columns.sum(_exponents, d)
    capped = np.zeros_like(d)
    capped[columns] = np.minimum(d[columns], 2.0 ** (exponents / used) if used else 0.0)
    return ROW_FLOOR * A.normal_diagonal(capped)


@kernel
def _exponents(first: int, end: int, d: Floats) -> tuple[float, float]:
    """The sum of log₂ d over the positive entries, each to within 0.09 by its bits, and their count."""
    total = count = 0
    for j in range(first, end):
        total += ((as_bits(d[j]) >> 42) - (1023 << 10)) * (d[j] > 0)
        count += d[j] > 0
    return total / 1024, float(count)


class AugmentedBackend(FactoredBackend):
    bordered = True

    def __init__(self, formulation: Formulation) -> None:
        super().__init__("augmented", formulation)

    def factor(self, d: Floats, regularization: Floats) -> None:
        self._set_scaling(d)
        # A border column is scaled by min(d, 1), so that d = 0 is an ordinary case.
        self.scale = np.minimum(d[self.dense], 1.0)
        weights = self.squares.copy()
        weights[self.dense] = self.scale
        self.squares[self.dense] = 0.0
        corner = -1 / np.maximum(d[self.dense], 1.0) ** 2
        self._factor_sparse(weights, np.concatenate([regularization + row_floor(self.A, self.dense, d), corner]))

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        both = np.concatenate([r, np.zeros(len(self.dense))])
        self.sparse.solve(both, both)
        out[:] = both[: len(r)]

    def solve_augmented(self, f: Floats | None, g: Floats, tolerance: float = 0.0) -> tuple[Floats, Floats]:
        if f is None:
            f = np.zeros(len(self.d))
        both = np.concatenate([self._right_hand_side(f, g), self.scale * f[self.dense]])
        self.sparse.solve(both, both)
        y = both[: len(g)]
        x = self._by_formula(f, y)
        x[self.dense] = self.scale * both[len(g) :]
        return x, y


@dataclass(frozen=True)
class Augmented(Choice):
    """The quasi-definite system, by supernodal LDLᵀ.

    Parameters
    ----------
    dense_from : int
        Columns with at least this many entries are left to the ordering. Shorter ones are eliminated first.
    """

    dense_from: int = 2
    takes_free_columns = True

    def __post_init__(self) -> None:
        check_count(self.dense_from, "dense_from")

    def _build(self, A: SparseOperator, ordering: Order) -> AugmentedBackend:
        formulation = formulate(A, columns_from(A, self.dense_from), ordering, bordered=True)
        return AugmentedBackend(formulation.improved(ordering))
