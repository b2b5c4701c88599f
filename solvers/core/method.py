"""What a method is, and what the driver gives it."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple, Protocol, TypeGuard

import numpy as np

from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.bordered import BorderedBackend
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.backends.system import Accuracy, System
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.basis import Basis
from dikin.structure.models.model import Model
from dikin.structure.models.standard_form import StandardForm


class Point(NamedTuple):
    """An iterate, which need not be feasible. The method must not change its arrays afterwards."""

    x: Floats
    y: Floats
    activity: Floats | None = None  # A·x, if the method has it anyway
    prices: Floats | None = None  # Aᵀy, likewise
    bound: float | None = None  # a lower bound on cᵀx, if the method has proved one


class Context:
    """The accuracy wanted, the linear algebra that the caller chose, and any warm start.

    Only a method whose class sets ``warm_starts = True`` is given one.
    """

    def __init__(
        self,
        problem: StandardForm,
        linear_solver: Choice,
        tolerance: float,
        start: Point | None = None,
    ) -> None:
        self.problem, self.tolerance, self.start = problem, tolerance, start
        self._choice = linear_solver
        self.backend: Backend | None = None
        self.cautious = False  # whether to begin on the last of the backend's fallbacks
        self.slowness = 1.0  # a method that gains little in an iteration sets this, and is given as much more patience

    def system(
        self, *, extra_rows: Sequence[Floats] = (), extra_columns: Sequence[Floats] = ()
    ) -> System:
        """The system of A, or of A with a dense border that comes first in every vector.

        An extra column has an entry for each row of A. An extra row has one for each extra column,
        then for each column of A. `system.A` is the whole matrix.
        """
        if self.backend is None:
            self.backend = self.problem.backend(self._choice)
            while self.cautious and (safer := self.backend.safer()):
                self.backend = safer
        height, width = len(extra_rows), len(extra_columns)
        if height + width == 0:
            return System(self.backend)
        rows = np.array(extra_rows, np.float64).reshape(height, width + self.problem.columns.size)
        columns = np.array(extra_columns, np.float64).reshape(width, self.problem.rows.size)
        return System(BorderedBackend(self.backend, rows, columns))

    def refuse_linear_solver(self, message: str) -> None:
        """For a method that brings its own linear algebra: raise if the caller chose any."""
        if not isinstance(self._choice, Auto):
            raise ValueError(message)

    def least_squares(self) -> tuple[System, Accuracy]:
        """The system for d = 1, and an accuracy that is enough for a start."""
        problem, system = self.problem, self.system()
        system.factor(np.ones(problem.columns.size))
        sizes = problem.rows.largest(problem.b), problem.columns.largest(problem.c)
        return system, Accuracy(*(1e-6 * (1 + size) for size in sizes))


class Method(Protocol):
    """A method that works on the standard form.

    Two attributes are optional, here and in a `VertexMethod`. ``adapt(original)`` returns the method to run
    on that model, or raises a ValueError that says why there is none. A method with ``verbatim = True`` gets
    the model's own rows, in order: without presolve, and without rows for far bounds. A standard form
    still drops the free ones.
    """

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[Point]:
        """Points that approach an optimum, for as long as the driver wants them or the method can go on."""


class Outcome(Enum):
    """What a simplex method says of a vertex. The driver checks each conclusion, and asks for more if it fails."""

    RUNNING = auto()
    LIMIT = auto()  # another pivot is needed, and the budget is spent
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()


class Vertex(NamedTuple):
    """A basic solution after a batch of pivots, which need not be feasible."""

    x: Floats
    y: Floats
    basis: Basis
    pivots: int  # since the method started
    outcome: Outcome = Outcome.RUNNING
    ray: Floats | None = None  # Farkas multipliers if infeasible, a direction if unbounded
    violations: tuple[float, float] = (
        0.0,
        0.0,
    )  # the largest of a bound, and of a reduced cost's sign, as scaled


class VertexMethod(Protocol):
    """A method that takes bounds and inequalities as they are, and so gets a model in place of its standard form."""

    def vertices(self, model: Model, start: Basis | None, budget: float) -> Iterator[Vertex]:
        """Vertices on the way from `start`, in at most `budget` pivots, for as long as the method can go on."""


def visits_vertices(method: Method | VertexMethod) -> TypeGuard[VertexMethod]:
    return hasattr(method, "vertices")
