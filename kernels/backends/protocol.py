"""What every backend offers to the refinement layer above it."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.operators import Operator, SparseOperator
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.symbolic.ordering import Order


class Backend(ABC):
    """An approximate inverse of M = A·diag(d)²·Aᵀ + diag(regularization).

    Arguments have been checked, and stay untouched until the next `factor`. A backend may solve a
    nearby system, for instance with mended pivots: refinement removes the difference.
    """

    d: Floats  # the scaling that was really factored
    successor: "Callable[[], Backend | None] | None" = (
        None  # set by a choice that may change its mind
    )
    bordered = False  # whether x comes from the factor, and not from y by the formula

    def __init__(self, A: Operator, info: Info) -> None:
        self.A, self.info = A, info

    @abstractmethod
    def factor(self, d: Floats, regularization: Floats) -> None: ...

    @abstractmethod
    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        """out ≈ M⁻¹r; the two may be one array. An iterative backend may stop at a residual of `tolerance`."""

    def solve_many(self, R: Floats) -> None:
        """`solve`, in place, for each row of R."""
        for r in R:
            self.solve(r, r)

    def solve_augmented(
        self, f: Floats | None, g: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        """−x/d² + Aᵀy = f and A x + regularization·y = g. None is a zero f."""
        y = self._right_hand_side(self.A, f, g, np.empty(len(g)))
        self.solve(y, y, tolerance)
        return self._by_formula(self.A, f, y), y

    def _right_hand_side(self, A: Operator, f: Floats | None, g: Floats, out: Floats) -> Floats:
        """g + A·D²·f. A backend keeps a column out of this and of `_by_formula` with a zero in `squares`."""
        if f is None:
            out[:] = g
            return out
        return A.rows.combine(1.0, g, 1.0, A.matvec(A.columns.multiply(self.squares, f)), out)

    def _by_formula(self, A: Operator, f: Floats | None, y: Floats) -> Floats:
        """x = D²·(Aᵀy − f)."""
        x = A.rmatvec(y)
        if f is None:
            return A.columns.multiply(self.squares, x)
        A.columns.each(_weigh_excess, self.squares, f, x)
        return x

    def update(self, columns: Offsets, old: Floats, d: Floats, regularization: Floats) -> None:
        """Like `factor`, when d differs from the last one only in `columns`, where it was `old`."""
        self.factor(d, regularization)

    def safer(self) -> "Backend | None":
        """A backend to move to, now that refinement has failed on this one. A `factor` follows."""
        return self.successor() if self.successor else None

    def values_changed(self) -> None:  # noqa: B027
        """A has new entries on the same pattern. A `factor` follows."""

    def _set_scaling(self, d: Floats) -> None:
        self.d, self.squares = d, self.A.columns.multiply(d, d)


@kernel
def _weigh_excess(first: int, end: int, squares: Floats, f: Floats, x: Floats) -> None:
    for j in range(first, end):
        x[j] = squares[j] * (x[j] - f[j])


class Choice(ABC):
    """A backend's name and parameters, before it has a matrix."""

    takes_free_columns = False

    @abstractmethod
    def _build(self, A: SparseOperator, ordering: Order) -> Backend: ...
