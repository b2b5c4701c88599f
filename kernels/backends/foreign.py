"""A user's own linear solver as a backend, so that it gets refinement and a place in any method."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp

from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.arrays import as_vector
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.regularization import FOREIGN_SHIFTS
from dikin.kernels.linalg.sparse import to_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.symbolic.ordering import Order, is_auto

# What NumPy, SciPy and dikin raise for a singular matrix. `splu` raises a RuntimeError.
BREAKDOWNS = (np.linalg.LinAlgError, ArithmeticError, RuntimeError)


class LinearSolver(Protocol):
    def analyze(self, A: sp.csc_array, /) -> Any:
        """Return an object with ``factor(d, regularization)`` and ``solve(r)``."""


def is_linear_solver(given: object) -> bool:
    return not isinstance(given, type) and callable(getattr(given, "analyze", None))


class ForeignBackend(Backend):
    """The user's code gets copies, and may overwrite them.

    Dependent rows make the matrix singular. If that breaks the solver, or its refinement, the
    regularization is raised, and refinement then removes the difference.
    """

    A: SparseOperator

    def __init__(self, solver: LinearSolver, A: SparseOperator) -> None:
        super().__init__(A, Info(method=type(solver).__name__, order=A.rows.size))
        self._solver = solver
        self._name = type(solver).__name__
        self._level = 0  # of the shift
        self.values_changed()

    def values_changed(self) -> None:
        analyzed = self._solver.analyze(to_scipy(self.A.by_column, self.A.rows.size).copy())
        if not all(callable(getattr(analyzed, call, None)) for call in ("factor", "solve")):
            raise TypeError(
                f"{self._name}.analyze must return an object with factor(d, regularization) "
                f"and solve(r), not {analyzed!r}"
            )
        self._analyzed = analyzed

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        while True:
            try:
                self._analyzed.factor(d.copy(), regularization + self._shift(regularization))
            except BREAKDOWNS as error:
                if not self.recover(f"factor raised {type(error).__name__}"):
                    raise
            else:
                self.info.factorizations += 1
                return

    def _shift(self, regularization: Floats) -> Floats | float:
        if self._level == 0:
            return 0.0
        diagonal = self.A.normal_diagonal(self.d) + regularization
        return np.where(diagonal > 0, FOREIGN_SHIFTS[self._level] * diagonal, 1.0)

    def recover(self, cause: str) -> bool:
        if self._level + 1 == len(FOREIGN_SHIFTS):
            return False
        self._level += 1
        shift = FOREIGN_SHIFTS[self._level]
        self.info.reason = f"{cause}, so the diagonal is raised by {shift:g} of itself"
        return True

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        y = self._analyzed.solve(r.copy())
        if y is None:
            raise TypeError(f"the solve of {self._name} must return y, but returned None")
        out[:] = as_vector(y, f"the y that the solve of {self._name} returned", len(r))


@dataclass(frozen=True)
class Foreign(Choice):
    solver: LinearSolver

    def _build(self, A: SparseOperator, ordering: Order) -> ForeignBackend:
        if not is_auto(ordering):
            name = type(self.solver).__name__
            raise ValueError(f"{name} analyses the matrix itself, and so takes no ordering")
        return ForeignBackend(self.solver, A)
