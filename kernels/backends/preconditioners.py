"""Preconditioners for A·D²·Aᵀ."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.backends.direct import CholeskyBackend
from dikin.kernels.backends.formulation import NO_COLUMNS, formulate
from dikin.kernels.backends.protocol import Backend
from dikin.kernels.linalg.arrays import as_vector
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.regularization import DENSE_DIAGONAL_SHARE
from dikin.kernels.numeric.incomplete import IncompleteCholesky
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.symbolic.ordering import Order

# An adaptive drop tolerance starts at the first value, and is divided by the third until it
# reaches the second.
FIRST_DROP = 1e-2
LAST_DROP = 1e-8
TIGHTENING = 10.0
# After this many CG steps, a fuller incomplete factor is cheaper than going on.
INCOMPLETE_STEPS = 60
# A stale factor gets at least this many CG steps before it is renewed.
FEWEST_STALE_STEPS = 5
# A CG step passes twice over each entry of L and of A, with a multiplication and an addition.
FLOPS_PER_STEP_AND_ENTRY = 4.0


class Preconditioner(ABC):
    patience = math.inf  # the CG steps after which `improve` is worth calling

    def __init__(self, A: SparseOperator, info: Info) -> None:
        self.A = A
        self.info = info

    @abstractmethod
    def prepare(self, d: Floats, regularization: Floats) -> None: ...

    @abstractmethod
    def apply(self, r: Floats, out: Floats) -> None: ...

    def improve(self, d: Floats, regularization: Floats) -> None:
        """Approximate the matrix more closely. It is only called while `patience` is finite."""
        raise NotImplementedError

    def values_changed(self) -> None:  # noqa: B027
        """A has new entries."""


class Diagonal(Preconditioner):
    def __init__(self, A: SparseOperator) -> None:
        super().__init__(
            A, Info(method="pcg", order=A.rows.size, nonzeros=A.rows.size, bytes=8 * A.rows.size)
        )

    def prepare(self, d: Floats, regularization: Floats) -> None:
        diagonal = self.A.normal_diagonal(d) + regularization
        self.inverse = np.divide(1.0, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)

    def apply(self, r: Floats, out: Floats) -> None:
        np.multiply(r, self.inverse, out=out)


class Fixed(Preconditioner):
    """A user's function of the residual, which knows nothing of d."""

    def __init__(self, A: SparseOperator, function: Callable[[Floats], ArrayLike]) -> None:
        super().__init__(A, Info(method="pcg", order=A.rows.size))
        self.function = function

    def prepare(self, d: Floats, regularization: Floats) -> None:
        pass

    def apply(self, r: Floats, out: Floats) -> None:
        out[:] = as_vector(self.function(r.copy()), "the preconditioner's result", len(r))


class BySolver(Preconditioner):
    """A linear solver, which is factored for each d."""

    def __init__(self, A: SparseOperator, backend: Backend) -> None:
        super().__init__(A, backend.info)
        self.backend = backend
        self.info.method = "pcg"

    def prepare(self, d: Floats, regularization: Floats) -> None:
        self.backend.factor(d, regularization)

    def apply(self, r: Floats, out: Floats) -> None:
        self.backend.solve(r, out)

    def values_changed(self) -> None:
        self.backend.values_changed()


class Incomplete(Preconditioner):
    """Unless the caller fixes it, the drop tolerance falls as the systems get harder."""

    def __init__(self, A: SparseOperator, ordering: Order, drop: float | None) -> None:
        self.ordered = formulate(A, NO_COLUMNS, ordering).ordered
        super().__init__(A, Info(method="pcg", ordering=self.ordered.name, order=A.rows.size))
        self.drop, self.patience = (
            (FIRST_DROP, INCOMPLETE_STEPS) if drop is None else (drop, math.inf)
        )
        self.values_changed()

    def values_changed(self) -> None:
        self.factor = IncompleteCholesky(
            self.A.by_row, self.A.columns.size, self.ordered.tree.order
        )

    def prepare(self, d: Floats, regularization: Floats) -> None:
        self.factor.factor(d * d, self.A.normal_diagonal(d) + regularization, self.drop)
        self.info.nonzeros = self.factor.nonzeros
        self.info.bytes = 12 * len(self.factor.L.index)
        self.info.factorizations += 1

    def apply(self, r: Floats, out: Floats) -> None:
        self.factor.solve(r, out)

    def improve(self, d: Floats, regularization: Floats) -> None:
        self.drop /= TIGHTENING
        if self.drop < 2 * LAST_DROP:
            self.patience = math.inf
        self.prepare(d, regularization)


class _Complete(Preconditioner):
    """A complete factor of some columns."""

    def __init__(self, A: SparseOperator, dense: Indices, ordering: Order) -> None:
        self.factor = CholeskyBackend(formulate(A, dense, ordering).improved(ordering))
        super().__init__(A, self.factor.info)
        self.info.method = "pcg"

    def apply(self, r: Floats, out: Floats) -> None:
        self.factor.solve(r, out)

    def values_changed(self) -> None:
        self.factor.values_changed()


class SparsePart(_Complete):
    """The factor without the dense columns. CG then needs about one step for each of them."""

    def prepare(self, d: Floats, regularization: Floats) -> None:
        dense_part = np.zeros_like(d)
        dense_part[self.factor.dense] = d[self.factor.dense]
        self.factor.factor(
            d, regularization + DENSE_DIAGONAL_SHARE * self.A.normal_diagonal(dense_part)
        )


class StaleFactor(_Complete):
    """The factor of an earlier d, kept until its CG steps would have paid for a new one."""

    def __init__(self, A: SparseOperator, ordering: Order) -> None:
        super().__init__(A, NO_COLUMNS, ordering)
        step = FLOPS_PER_STEP_AND_ENTRY * (self.info.nonzeros + len(A.by_column.index))
        self.worth = max(FEWEST_STALE_STEPS, int(self.factor.sparse.cost / max(step, 1.0)))

    def prepare(self, d: Floats, regularization: Floats) -> None:
        if self.info.factorizations:
            self.patience = self.worth
        else:
            self.improve(d, regularization)

    def improve(self, d: Floats, regularization: Floats) -> None:
        self.factor.factor(d, regularization)
        self.patience = math.inf
