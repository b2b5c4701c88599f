"""The factors behind the stand-ins for scikit-sparse and qdldl, which show their L and D."""

import numpy as np
import scipy.sparse as sp

from dikin.kernels import LDL, Cholesky
from dikin.kernels.engines import Requirement
from dikin.kernels.linalg.sparse import to_scipy
from dikin.kernels.numeric.inspection import columns_of
from dikin.kernels.runtime.array_types import Floats, Indices, Matrix
from dikin.kernels.symbolic.ordering import Ordering
from dikin.kernels.symmetric import SymmetricFactor


class Unpivoted(SymmetricFactor):
    """L·D·Lᵀ with a unit triangle L and a diagonal D, in the order `permutation`."""

    def pivots(self) -> Floats:
        return self._engine.factor.solver.values.D.copy()

    def triangle(self) -> sp.csc_array:
        layout, values, *_ = self._engine.factor.solver
        return to_scipy(columns_of(layout, values.L, np.ones(self._order)), self._order)

    def half(self, b: Floats, which: int) -> Floats:
        """L⁻¹·b[p] for `FORWARD`, and its transpose for `BACKWARD`."""
        with self._lock:
            return self._substitute(self._sides(b, "b", None), which)


class Definite(Unpivoted, Cholesky):
    """A `Cholesky` that is analysed first, and factored later with any shift."""

    def __init__(self, M: Matrix, ordering: Ordering) -> None:
        self._analyse(M, ordering, None)

    def keep_ordering(self, permutation: Indices) -> None:
        """Make an update that adds fill analyse the matrix in this order."""
        self._ordering = permutation

    def factor(self, M: Matrix, shift: float) -> None:
        with self._lock:
            self._engine.state.diagonal.fill(shift)
            self.refactor(M)


class AnySigns(Unpivoted, LDL):
    """An `LDL` whose pivots may have either sign. Only a zero pivot is an error."""

    def __init__(self, K: Matrix, ordering: Ordering = "auto", shift: float = 0.0) -> None:
        SymmetricFactor.__init__(self, K, ordering, None)
        requirement = Requirement("the matrix needs pivoting", np.zeros(self._order))
        self._start(requirement, np.full(self._order, shift))
