"""The `augmented` backend: LDLᵀ of the quasi-definite system

    ⎡ R    A   ⎤ ⎡y⎤   ⎡g⎤
    ⎣ Aᵀ  −D⁻² ⎦ ⎣x⎦ = ⎣f⎦.

The unknowns of short columns are eliminated first, by formula, as any good order would have it;
this also keeps the pivots of the rows away from zero. Long columns stay as nodes of the graph.
"""

from dataclasses import dataclass

import numpy as np

from dikin.kernels.arrays import Floats
from dikin.kernels.backends.direct import FactoredBackend
from dikin.kernels.backends.formulation import Formulation, columns_from, dense_columns, formulate
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.parameters import check_count
from dikin.kernels.products import SparseOperator
from dikin.kernels.symbolic.ordering import Order

ROW_FLOOR = 1e-12  # of a row's diagonal in A·D²·Aᵀ, with d capped as below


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
        self._factor_sparse(weights, np.concatenate([regularization + self._floor(d), corner]))

    def _floor(self, d: Floats) -> Floats:
        """Regularisation for the rows that have nothing on the diagonal, in case they come before their columns."""
        floor = self.A.abs_matvec(np.minimum(d, 1.0))
        return np.where(self.A.abs_matvec(self.squares) == 0, ROW_FLOOR * floor * floor, 0.0)

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        both = np.concatenate([r, np.zeros(len(self.dense))])
        self.sparse.solve(both, both)
        out[:] = both[: len(r)]

    def solve_augmented(self, f: Floats | None, g: Floats, tolerance: float = 0.0) -> tuple[Floats, Floats]:
        if f is None:
            f = np.zeros(len(self.d))
        both = np.concatenate([g + self.A.matvec(self.squares * f), self.scale * f[self.dense]])
        self.sparse.solve(both, both)
        y = both[: len(g)]
        x = self.A.rmatvec(y)
        x -= f
        x *= self.squares
        x[self.dense] = self.scale * both[len(g) :]
        return x, y


@dataclass(frozen=True)
class Augmented(Choice):
    """The quasi-definite system, by supernodal LDLᵀ.

    Parameters
    ----------
    dense_from : int, optional
        Columns with at least this many entries are left to the ordering; shorter ones are
        eliminated first. By default, those much longer than the mean.
    """

    dense_from: int | None = None
    takes_free_columns = True

    def __post_init__(self) -> None:
        check_count(self.dense_from, "dense_from", optional=True)

    def _build(self, A: SparseOperator, ordering: Order) -> AugmentedBackend:
        dense = dense_columns(A) if self.dense_from is None else columns_from(A, self.dense_from)
        return AugmentedBackend(formulate(A, dense, ordering, bordered=True).improved(ordering))
