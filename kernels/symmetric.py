"""What `Cholesky` and `LDL` share: a symmetric matrix on a fixed pattern, and its factor."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.engines import Engine
from dikin.kernels.factorization import Factorization
from dikin.kernels.linalg.cautions import caution
from dikin.kernels.linalg.errors import FactorizationError
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.triangle import LowerTriangle
from dikin.kernels.linalg.vectors import check_out, right_hand_side
from dikin.kernels.runtime.array_types import Floats, Indices, Matrix
from dikin.kernels.runtime.cores import thread_count
from dikin.kernels.state import READY, PivotedState, State
from dikin.kernels.symbolic.ordering import Ordering, check_ordering


class SymmetricFactor(Factorization):
    """It checks the arguments and takes the lock, and its engine does the rest."""

    _name: str  # of the matrix, in messages
    _engine: Engine

    def __init__(self, matrix: Matrix, ordering: Ordering, threads: int | None) -> None:
        super().__init__()
        self._triangle = LowerTriangle(matrix, self._name)
        self._order = self._triangle.order
        self._ordering = check_ordering(ordering, self._order)
        self._threads = thread_count(threads)
        self._factorizations = 0

    @property
    def state(self) -> State | PivotedState:
        """The opaque first argument of the functions in `dikin.kernels.jit`."""
        return self._engine.state

    @property
    def permutation(self) -> Indices:
        """The rows of the matrix, in the order of elimination."""
        return self._engine.factor.solver.layout.order.copy()

    @property
    def info(self) -> Info:
        """The size of the factor, and counts of the work so far."""
        with self._lock:
            info = self._engine.describe(type(self).__name__.lower())
            return replace(info, factorizations=self._factorizations)

    def refactor(self, matrix: Matrix, /) -> None:
        """Factor another matrix with no entry outside the first one's pattern."""
        values = self._triangle.values(matrix, self._name)
        with self._lock:
            self._factorize(values)

    def __repr__(self) -> str:
        nonzeros = self.info.nonzeros
        return f"<{type(self).__name__}: order {self._order:,}, {nonzeros:,} nonzeros in L>"

    def _factorize(self, values: Floats) -> None:
        self._factorizations += 1
        self._engine.refactor(values)

    def _warn_of_rounding(self, error: Floats) -> None:
        """Warn of the first pivot that is no larger than its rounding error, if there is one."""
        layout, values, *_ = self._engine.factor.solver
        for j in np.flatnonzero(np.abs(values.D) <= error)[:1]:
            caution(
                f"{self._name} is singular to working precision: the pivot of row "
                f"{layout.order[j]} is {values.D[j]:.3g}, which is only rounding error"
            )

    def _sides(self, b: ArrayLike, name: str, out: Floats | None) -> Floats:
        b = right_hand_side(b, name, self._order)
        if out is not None:
            check_out(out, b.shape)
        return b

    def _substitute(self, b: Floats, halves: int) -> Floats:
        """Apply M⁻¹, or one half of it with a unit diagonal. The caller holds the lock."""
        self._require_factor()
        x = np.empty(b.shape, order="F")
        if b.ndim == 1:
            self._engine.factor.solve(b, x, halves)
        else:
            self._engine.factor.solve_many(b, x, halves)
        return x

    def _require_factor(self) -> None:
        if not self._engine.state.flags[READY]:
            raise FactorizationError(
                "there is no factor, as the last factorisation did not finish: call refactor"
            )
