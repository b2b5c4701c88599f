"""The `cholesky` backend: a sparse factor of A·D²·Aᵀ."""

from dataclasses import dataclass

from dikin.kernels.arrays import Floats
from dikin.kernels.backends.formulation import NO_COLUMNS, Formulation, assemble, formulate
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.products import SparseOperator
from dikin.kernels.symbolic.ordering import Order


class FactoredBackend(Backend):
    """What the backends that own a sparse factor share."""

    A: SparseOperator

    def __init__(self, name: str, formulation: Formulation) -> None:
        self.sparse = formulation.new_factor()
        self.dense = formulation.dense
        super().__init__(formulation.A, self.sparse.describe(name))
        self.info.dense_columns = len(self.dense)

    def values_changed(self) -> None:
        self.sparse.reassemble(assemble(self.sparse.work.layout, self.A, self.dense, self.bordered))

    def _factor_sparse(self, weights: Floats, diagonal: Floats) -> None:
        self.info.replaced_pivots = self.sparse.factor(weights, diagonal)
        self.info.factorizations += 1


class CholeskyBackend(FactoredBackend):
    def __init__(self, formulation: Formulation) -> None:
        super().__init__("cholesky", formulation)

    def factor(self, d: Floats, regularization: Floats) -> None:
        self._set_scaling(d)
        self._factor_sparse(self.squares, regularization)

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        self.sparse.solve(r, out)

    def solve_many(self, R: Floats) -> None:
        self.sparse.solve_many(R)


@dataclass(frozen=True)
class Direct(Choice):
    def _build(self, A: SparseOperator, ordering: Order) -> CholeskyBackend:
        return CholeskyBackend(formulate(A, NO_COLUMNS, ordering).improved(ordering))
