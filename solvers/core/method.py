"""What a method is, and what the driver gives it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.bordered import BorderedBackend
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.backends.system import Accuracy, System
from dikin.kernels.linalg.info import Info
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.basis import Basis
from dikin.structure.models.model import Model
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.reformulation.original import OriginalModel

# A starting point needs its least-squares solves only to this relative accuracy.
START_ACCURACY = 1e-6


class Point(NamedTuple):
    """An iterate, which need not be feasible. The method must not change its arrays afterwards."""

    x: Floats
    y: Floats
    Ax: Floats | None = None  # the two products, if the method has them anyway
    Aty: Floats | None = None
    bound: float | None = None  # a lower bound on cᵀx, if the method has proved one


def chosen_backend(problem: StandardForm, linear_solver: Choice) -> Backend:
    return problem.backend(linear_solver)


class Context:
    """What a method gets beside the problem: a tolerance, linear algebra, and any warm start."""

    def __init__(
        self,
        problem: StandardForm,
        linear_solver: Choice,
        tolerance: float,
        start: Point | None = None,
        *,
        build: Callable[[StandardForm, Choice], Backend] = chosen_backend,
        safest: bool = False,
    ) -> None:
        """With `safest`, the method begins on the last of the backend's fallbacks."""
        self.problem = problem
        self.tolerance = tolerance
        self.start = start
        self._build = build
        self._choice = linear_solver
        self._safest = safest
        self._backend: Backend | None = None

    @property
    def info(self) -> Info | None:
        """The report of the backend in use, if the method has asked for one."""
        return self._backend.info if self._backend else None

    def system(
        self, *, extra_rows: Sequence[Floats] = (), extra_columns: Sequence[Floats] = ()
    ) -> System:
        """The system of A, or of A with a dense border that comes first in every vector.

        An extra column has an entry for each row of A. An extra row has one for each extra column,
        then for each column of A. `system.A` is the whole matrix.
        """
        if self._backend is None:
            self._backend = self._build(self.problem, self._choice)
            while self._safest and self._backend.recover("an earlier attempt failed"):
                pass
        height = len(extra_rows)
        width = len(extra_columns)
        if height + width == 0:
            return System(self._backend)
        rows = np.array(extra_rows, np.float64).reshape(height, width + self.problem.columns.size)
        columns = np.array(extra_columns, np.float64).reshape(width, self.problem.rows.size)
        return System(BorderedBackend(self._backend, rows, columns))

    def refuse_linear_solver(self, message: str) -> None:
        """Raise an error if the user chose a linear solver, which this method would not use."""
        if not isinstance(self._choice, Auto):
            raise ValueError(message)

    def least_squares(self) -> tuple[System, Accuracy]:
        """Return the system factored for d = 1, and an accuracy that is enough for a start."""
        problem = self.problem
        system = self.system()
        system.factor(np.ones(problem.columns.size))
        sizes = problem.rows.largest(problem.b), problem.columns.largest(problem.c)
        return system, Accuracy(*(START_ACCURACY * (1 + size) for size in sizes))


class Method:
    """What every method declares to the driver."""

    # Whether it can start from an earlier result.
    warm_starts: ClassVar[bool] = False
    # Whether it needs the model's own rows, in their order. It then runs without presolve, and
    # without rows for far bounds. A standard form still drops the free rows.
    keeps_rows: ClassVar[bool] = False
    # Whether it takes models of any size and structure, so that the driver may give it others.
    takes_any_model: ClassVar[bool] = True

    def adapt(self, original: OriginalModel) -> Self:
        """Return the method to run on this model, or raise a ValueError that says why none can."""
        return self


class IterativeMethod(Method, ABC):
    """A method that approaches an optimum of the standard form."""

    @abstractmethod
    def iterates(self, problem: StandardForm, context: Context) -> Iterator[Point]:
        """Yield points for as long as the driver wants them, or the method can go on."""

    def slowness(self, problem: StandardForm) -> float:
        """How many of its iterations gain as much as one of the primal-dual method.

        The driver waits that much longer for progress.
        """
        return 1.0

    def backend(self, problem: StandardForm, linear_solver: Choice) -> Backend:
        """Build the backend behind `Context.system`."""
        return chosen_backend(problem, linear_solver)


class ForeignMethod(IterativeMethod):
    """Any other object that has `iterates`, with the default declarations."""

    def __init__(self, given: Any) -> None:
        self.given = given

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[Point]:
        yield from self.given.iterates(problem, context)


class Outcome(Enum):
    """What a simplex method concludes at a vertex.

    The driver checks each conclusion, and asks for more pivots if the check fails.
    """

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
    # The largest violation of a bound, and that of a reduced cost's sign, in the scaled model.
    violations: tuple[float, float] = (0.0, 0.0)


class VertexMethod(Method, ABC):
    """A method that pivots on the model itself, with its bounds and inequalities as they are."""

    @abstractmethod
    def vertices(self, model: Model, start: Basis | None, budget: float) -> Iterator[Vertex]:
        """Yield vertices on the way from `start`, in at most `budget` pivots."""
