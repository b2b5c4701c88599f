"""The standard form on which every method works."""

from dataclasses import dataclass

from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.operators import Operator, SparseOperator
from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Minimise cᵀx over A·x = b, lower ≤ x ≤ upper.

    Each lower bound is 0, or −∞ for a free column.

    The data are scaled to be of order one. The user's objective is ``scale·cᵀx + offset``.
    """

    A: Operator
    b: Floats
    c: Floats
    lower: Floats
    upper: Floats
    scale: float
    offset: float

    @property
    def rows(self) -> Space:
        return self.A.rows

    @property
    def columns(self) -> Space:
        return self.A.columns

    @property
    def barrier_weights(self) -> tuple[int, float]:
        """How many leading columns have a weight other than one in the barrier, and that weight."""
        return 0, 1.0

    def backend(self, choice: Choice) -> Backend:
        """The chosen linear solver, with A analysed."""
        assert isinstance(self.A, SparseOperator)
        return choice._build(self.A, "auto")

    def matvec(self, x: Floats) -> Floats:
        return self.A.matvec(x)

    def rmatvec(self, y: Floats) -> Floats:
        return self.A.rmatvec(y)
