"""What the driver gives a method, beside the problem."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.bordered import BorderedBackend
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.backends.system import Accuracy, System
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.vectors import finite_vector
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.scaled_factorization import ScaledSystem
from dikin.kernels.symbolic.ordering import Order, is_auto
from dikin.solvers.core.point import Point
from dikin.structure.models.standard_form import StandardForm

# A starting point needs its least-squares solves only to this relative accuracy.
START_ACCURACY = 1e-6


class LinearAlgebra(NamedTuple):
    """The user's `linear_solver` and `ordering`."""

    choice: Choice
    ordering: Order = "auto"

    def backend(self, problem: StandardForm) -> Backend:
        return problem.backend(self.choice, self.ordering)

    def refuse(self, reason: str) -> None:
        """Raise an error if the user has chosen anything, as the method would not use it."""
        if not isinstance(self.choice, Auto):
            raise ValueError(f"{reason}, and so takes no linear_solver")
        if not is_auto(self.ordering):
            raise ValueError(f"{reason}, and so takes no ordering")


class Start(NamedTuple):
    """A point from which a run begins."""

    point: Point
    # Whether it is the user's own interior point. Otherwise it is an earlier optimum.
    interior: bool = True
    # Whether the last row only cuts a cone, as gᵀx = 1 does in a fractional program.
    on_cone: bool = False


class Context:
    """A tolerance, linear algebra and any start.

    Attributes
    ----------
    tolerance : float
        The solve's `tol`.
    start : Point or None
        The user's `start`, as a point of the problem. The part that was not given is zero.
    """

    def __init__(
        self,
        problem: StandardForm,
        algebra: LinearAlgebra,
        tolerance: float,
        start: Start | None = None,
        *,
        build: Callable[[StandardForm, LinearAlgebra], Backend] | None = None,
        safest: bool = False,
    ) -> None:
        """With `safest`, a method takes all its precautions, and the backend's last fallback."""
        self.problem = problem
        self.algebra = algebra
        self.tolerance = tolerance
        self.start = start.point if start and start.interior else None
        self.earlier_optimum = start.point if start and not start.interior else None
        self.on_cone = bool(start and start.on_cone)
        self._build = build
        self.safest = safest
        self._backend: Backend | None = None
        self._system: ScaledSystem | None = None

    @property
    def info(self) -> Info | None:
        """The report of the backend in use, if the method has asked for one."""
        return self._backend.info if self._backend else None

    def system(
        self, *, extra_rows: Sequence[ArrayLike] = (), extra_columns: Sequence[ArrayLike] = ()
    ) -> ScaledSystem:
        """The system of A on the user's `linear_solver`, with the calls of `NormalEquations`.

        A may get a dense border, which comes first in every vector. An extra column has an entry
        for each row of A. An extra row has one for each extra column, then for each column of A.

        A run has one factor. So calls without a border return one object, and a system with a
        border must be factored again after any other has been.
        """
        free = self.algebra.choice.takes_free_columns
        if len(extra_rows) + len(extra_columns) == 0:
            self._system = self._system or ScaledSystem(self.unchecked_system(), free)
            return self._system
        width = len(extra_columns) + self.problem.columns.size
        height = self.problem.rows.size
        rows = [finite_vector(v, f"extra_rows[{k}]", width) for k, v in enumerate(extra_rows)]
        columns = [
            finite_vector(v, f"extra_columns[{k}]", height) for k, v in enumerate(extra_columns)
        ]
        return ScaledSystem(self.unchecked_system(rows, columns), free)

    def unchecked_system(
        self, extra_rows: Sequence[Floats] = (), extra_columns: Sequence[Floats] = ()
    ) -> System:
        """The same system without checks or copies of its arguments, for dikin's own methods."""
        if self._backend is None:
            if self._build:
                self._backend = self._build(self.problem, self.algebra)
            else:
                self._backend = self.algebra.backend(self.problem)
            while self.safest and self._backend.recover("an earlier attempt failed"):
                pass
        height = len(extra_rows)
        width = len(extra_columns)
        if height + width == 0:
            return System(self._backend)
        rows = np.array(extra_rows, np.float64).reshape(height, width + self.problem.columns.size)
        columns = np.array(extra_columns, np.float64).reshape(width, self.problem.rows.size)
        return System(BorderedBackend(self._backend, rows, columns))

    def least_squares(self, d: Floats | None = None) -> tuple[System, Accuracy]:
        """Return the system factored for d, or for ones, and an accuracy that suits a start."""
        problem = self.problem
        system = self.unchecked_system()
        system.factor(np.ones(problem.columns.size) if d is None else d)
        sizes = problem.rows.largest(problem.b), problem.columns.largest(problem.c)
        return system, Accuracy(*(START_ACCURACY * (1 + size) for size in sizes))
