"""The `cholesky` backend: a sparse factor of A·D²·Aᵀ."""

from dataclasses import dataclass

import numpy as np

from dikin.kernels.backends.formulation import NO_COLUMNS, Formulation, assemble, formulate
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.numeric.modify import SUCCESS
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.memory import usable_memory
from dikin.kernels.symbolic.ordering import Order

# A pivot that downdates take below this share of its largest earlier value has too few digits left.
LEAST_DOWNDATED_PIVOT = 1e-7

# With fewer flops for each entry of L, too few of them are in large updates for single precision
# to gain anything.
SINGLE_FROM = 1000.0
# Its copy adds half to the factor, which may therefore take only this share of the memory.
MOST_MEMORY_FOR_SINGLE = 0.5


class FactoredBackend(Backend):
    """What the backends that own a sparse factor share."""

    A: SparseOperator
    modified = False  # whether updates have changed the factor since it was computed
    single = False  # whether factorisations make their large updates in single precision
    takes_single = False  # a correction of low rank would magnify the errors of that

    def __init__(self, name: str, formulation: Formulation) -> None:
        self.sparse = formulation.new_factor()
        self.dense = formulation.dense
        self.coupling = formulation.coupling
        self._bordered = formulation.bordered
        super().__init__(formulation.A, self.sparse.describe(name))
        self.info.dense_columns = len(self.dense)

    def values_changed(self) -> None:
        layout = self.sparse.work.layout
        self.sparse.reassemble(assemble(layout, self.A, self.dense, self._bordered, self.coupling))

    def _factor_sparse(self, weights: Floats, diagonal: Floats) -> None:
        self.info.replaced_pivots = self.sparse.factor(weights, diagonal, single=self.single)
        self.info.factorizations += 1
        self.modified = False

    def adopt(self, d: Floats) -> None:
        self.set_scaling(d)
        self.modified = True  # that code may have used updates

    def recover(self, cause: str) -> bool:
        """Updates and single precision leave rounding errors, so a new factor may do better."""
        was_single = self.single
        self.single = False
        return self.modified or was_single

    def allow_single(self, is_allowed: bool) -> None:
        pays = self.info.flops >= SINGLE_FROM * self.info.nonzeros
        is_wanted = is_allowed and pays and self.takes_single
        self.single = is_wanted and self.info.bytes <= MOST_MEMORY_FOR_SINGLE * usable_memory()

    def _modify(self, columns: Offsets, old: Floats, new: Floats, budget: float) -> bool:
        """Update the factor from the old d of these columns to the new one.

        If this returns False, the caller must compute a new factor.
        """
        weight = (new - old) * (new + old)
        if len(columns) > 1:
            # With updates before downdates, no matrix on the way is more singular than both ends.
            sequence = np.argsort(weight < 0, kind="stable")
            columns = columns[sequence]
            weight = weight[sequence]
        status = self.sparse.modify(
            self.A.by_column, columns, weight, LEAST_DOWNDATED_PIVOT, budget
        )
        if status != SUCCESS:
            return False
        self.info.updates += len(columns)
        self.modified |= len(columns) > 0
        return True


class CholeskyBackend(FactoredBackend):
    takes_single = True

    def __init__(self, formulation: Formulation) -> None:
        super().__init__("cholesky", formulation)

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        self._factor_sparse(self.squares, regularization)

    def update(self, columns: Offsets, old: Floats, d: Floats, regularization: Floats) -> None:
        new = d[columns]
        if self._modify(columns, old, new, self.sparse.cost):
            self.d = d
            self.squares[columns] = new * new
        else:
            self.factor(d, regularization)

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        self.sparse.solve(r, out)

    def solve_many(self, R: Floats) -> None:
        self.sparse.solve_many(R.T, R.T)


@dataclass(frozen=True)
class Direct(Choice):
    def _build(self, A: SparseOperator, ordering: Order) -> CholeskyBackend:
        return CholeskyBackend(formulate(A, NO_COLUMNS, ordering).improved(ordering))
