"""The standard form on which every method works."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.operators import NO_VECTOR, Operator, SparseOperator
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import to_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.symbolic.ordering import Order
from dikin.structure.models.hessian import Hessian


class LineWeights(NamedTuple):
    """How many scenarios each row and column of a stochastic program stands for.

    In the barrier, a node counts once for each of its scenarios, as if each had a copy of it.
    Otherwise their barriers press it against its bounds, and steps are short.
    """

    rows: Floats
    columns: Floats


def without_weights(v: Floats, leading: Floats) -> Floats:
    return np.append(v[: len(leading)] / leading, v[len(leading) :]) if len(leading) else v


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Minimise cᵀx over A·x = b, lower ≤ x ≤ upper.

    Each lower bound is 0, or −∞ for a free column.

    Unless the user gave a start, the data are scaled to be of order one.
    The user's objective is ``scale·cᵀx + offset``.
    If there is a `Q`, ½·xᵀQx is added to cᵀx in both places.
    """

    operator: Operator
    b: Floats
    c: Floats
    lower: Floats
    upper: Floats
    scale: float
    offset: float
    Q: Hessian | None = None
    # The weights of the leading columns in the barrier. The others have one.
    barrier_weights: Floats = field(default_factory=lambda: NO_VECTOR)

    @cached_property
    def A(self) -> sp.csc_array:
        """A copy of the matrix, for a user's method. dikin's own methods need only its products."""
        if not isinstance(self.operator, SparseOperator):
            raise ValueError(
                "a TwoStageProgram's matrix is never assembled, so the method cannot read "
                "problem.A; solve program.to_lp()"
            )
        return to_scipy(self.operator.by_column, self.rows.size).copy()

    @cached_property
    def rows(self) -> Space:
        return self.operator.rows

    @cached_property
    def columns(self) -> Space:
        return self.operator.columns

    def unweighted(self, v: Floats) -> Floats:
        """A vector of the columns, divided by their barrier weights."""
        return without_weights(v, self.barrier_weights)

    def backend(self, choice: Choice, ordering: Order = "auto") -> Backend:
        """The chosen linear solver, with A analysed."""
        assert isinstance(self.operator, SparseOperator)
        return choice._build(self.operator, ordering)

    def gradient(self, x: Floats) -> Floats:
        return self.c if self.Q is None else self.c + self.Q.product(x)

    def matvec(self, x: Floats) -> Floats:
        return self.operator.matvec(x)

    def rmatvec(self, y: Floats) -> Floats:
        return self.operator.rmatvec(y)
