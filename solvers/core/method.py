"""What a method is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from enum import Enum, auto
from typing import ClassVar, NamedTuple, Self

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.context import Context, LinearAlgebra
from dikin.solvers.core.point import OwnPoint
from dikin.structure.models.basis import Basis
from dikin.structure.models.model import Model
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.reformulation.original import OriginalModel


class Method:
    """What every method declares to the driver."""

    # Whether it can start from an earlier result.
    warm_starts: ClassVar[bool] = False
    # The forms of `start` that it takes, each of which names the vectors that are given.
    starts_from: ClassVar[tuple[str, ...]] = ()
    # Whether it needs the model's own rows, in their order. It then runs without presolve, and
    # without rows for far bounds. A standard form still drops the free rows.
    keeps_rows: ClassVar[bool] = False
    # Whether it takes models of any size and structure, so that the driver may give it others.
    takes_any_model: ClassVar[bool] = True
    # Whether it takes a quadratic objective.
    takes_quadratic: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return type(self).__name__

    def adapt(self, original: OriginalModel) -> Self:
        """Return the method to run on this model, or raise a ValueError that says why none can."""
        return self


class IterativeMethod(Method, ABC):
    """A method that approaches an optimum of the standard form."""

    # Whether it is the default. The driver then pivots on from its best iterate, where it would end
    # in a numerical error, and says when another method may be faster.
    is_default: ClassVar[bool] = False

    @abstractmethod
    def iterates(self, problem: StandardForm, context: Context) -> Iterator[OwnPoint]:
        """Yield points for as long as the driver wants them, or the method can go on."""

    def slowness(self, problem: StandardForm) -> float:
        """How many of its iterations gain as much as one of the primal-dual method.

        The driver waits that much longer for progress.
        """
        return 1.0

    def backend(self, problem: StandardForm, algebra: LinearAlgebra) -> Backend:
        """Build the backend behind `Context.system`."""
        return algebra.backend(problem)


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
