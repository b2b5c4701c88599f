"""What a method is, and what the driver gives it."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from dikin.kernels.arrays import Floats
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.system import System
from dikin.structure.standard import StandardForm


class Point(NamedTuple):
    """An iterate, which need not be feasible. The method must not change its arrays afterwards."""

    x: Floats
    y: Floats
    activity: Floats | None = None  # A·x, if the method has it anyway
    prices: Floats | None = None  # Aᵀy, likewise


class Context:
    """The accuracy wanted, and the linear algebra that the caller chose."""

    def __init__(self, problem: StandardForm, linear_solver: Choice, tolerance: float) -> None:
        self.problem, self.tolerance = problem, tolerance
        self._choice = linear_solver
        self.backend: Backend | None = None

    def system(self) -> System:
        if self.backend is None:
            self.backend = self.problem.backend(self._choice)
        return System(self.backend)


class Method(Protocol):
    def iterates(self, problem: StandardForm, context: Context) -> Iterator[Point]:
        """Points that approach an optimum, for as long as the driver wants them or the method can go on."""
