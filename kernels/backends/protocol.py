"""What every backend offers to the refinement layer above it."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from dikin.kernels.arrays import Floats, Offsets
from dikin.kernels.info import Info
from dikin.kernels.products import Operator, SparseOperator
from dikin.kernels.symbolic.ordering import Order


class Backend(ABC):
    """An approximate inverse of M = A·diag(d)²·Aᵀ + diag(regularization).

    Arguments have been checked, and stay untouched until the next `factor`. A backend may solve a
    nearby system, for instance with mended pivots: refinement removes the difference.
    """

    d: Floats  # the scaling that was really factored
    successor: "Callable[[], Backend | None] | None" = None  # set by a choice that may change its mind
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

    def solve_augmented(self, f: Floats | None, g: Floats, tolerance: float = 0.0) -> tuple[Floats, Floats]:
        """−x/d² + Aᵀy = f and A x + regularization·y = g. None is a zero f."""
        if f is None:
            y = np.empty_like(g)
            self.solve(g, y, tolerance)
            x = self.A.rmatvec(y)
        else:
            y = self.A.matvec(self.squares * f)
            y += g
            self.solve(y, y, tolerance)
            x = self.A.rmatvec(y)
            x -= f
        x *= self.squares
        return x, y

    def update(self, columns: Offsets, old: Floats, d: Floats, regularization: Floats) -> None:
        """Like `factor`, when d differs from the last one only in `columns`, where it was `old`."""
        self.factor(d, regularization)

    def safer(self) -> "Backend | None":
        """A backend to move to, now that refinement has failed on this one. A `factor` follows."""
        return self.successor() if self.successor else None

    def values_changed(self) -> None:  # noqa: B027
        """A has new entries on the same pattern. A `factor` follows."""

    def _set_scaling(self, d: Floats) -> None:
        self.d, self.squares = d, d * d


class Choice(ABC):
    """A backend's name and parameters, before it has a matrix."""

    takes_free_columns = False

    @abstractmethod
    def _build(self, A: SparseOperator, ordering: Order) -> Backend: ...
