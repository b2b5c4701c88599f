"""A solve's clock and its count of iterations, and what it tells the log and the callback."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.deadline import OutOfTimeError, deadline
from dikin.solvers.core.method import Method
from dikin.solvers.core.result import NO_DETAILS, Details, Iteration, Record, Status
from dikin.solvers.core.settings import Settings
from dikin.solvers.core.status_checks import Termination
from dikin.structure.models.verification import Residuals
from dikin.structure.reformulation.original import OriginalModel

Step = TypeVar("Step")

PHASES = ("presolve", "start", "iterations", "checks")


class Monitor:
    def __init__(self, original: OriginalModel, settings: Settings, started: float) -> None:
        self.original = original
        self.started = started
        self.max_iter = settings.limits.max_iter
        self.limits_crossover = settings.limits_crossover
        self.time_limit = settings.limits.time_limit
        self._callback = settings.callback
        self._log = settings.log
        self._users_errstate: Any = np.geterr()  # the solve itself runs with NumPy's warnings off
        self.method = settings.method  # the one that is at work
        self.iterations = 0
        self.history: list[Record] = []
        self.timings = dict.fromkeys(PHASES, 0.0)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def next(self, steps: Iterator[Step], phase: str) -> Step | None:
        """The next step, if there is time for it."""
        if self.original.anywhere(self.seconds > self.time_limit):
            raise OutOfTimeError
        with self.timing(phase):
            return next(steps, None)

    def out_of_iterations(self) -> Termination:
        return Termination(
            Status.ITERATION_LIMIT, f"The limit of {self.max_iter} iterations was reached."
        )

    def report(
        self,
        number: int,
        objective: float,
        residuals: Residuals,
        restore: Callable[[], tuple[Floats, Floats]],
        bound: float | None = None,
        details: Details = NO_DETAILS,
        kind: type[Record] = Record,
    ) -> None:
        """Record an iteration. `restore` computes its x and y in the user's model."""
        self.iterations = number
        fields = number, objective, residuals, self.seconds
        self.history.append(kind(*fields, bound=bound, details=details))
        self.say(self.history[-1])
        stop = None
        if self._callback:
            point = partial(self._users_point, restore)
            iteration = Iteration(*fields, point, bound=bound, details=details)
            with deadline(math.inf), np.errstate(**self._users_errstate):
                stop = self._callback(iteration)
        if self.original.anywhere(bool(stop)):
            raise Termination(Status.INTERRUPTED, "The callback ended the solve.")

    def _users_point(self, restore: Callable[[], tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            x, y = restore()
            return x[: self.original.shape[1]], self.original.sign * y + 0.0

    def say(self, entry: Record | str) -> None:
        if self._log:
            self._log(entry)

    @contextmanager
    def running(self, method: Method) -> Iterator[None]:
        """Let another method work in the block. If that ends the solve, the answer is its own."""
        earlier = self.method
        self.method = method
        yield
        self.method = earlier

    def timing(self, phase: str) -> "_Timing":
        return _Timing(self.timings, phase)


class _Timing:
    """Adds a block's time to that of a phase. `contextmanager` would slow a tiny model down."""

    __slots__ = ("_phase", "_started", "_timings")

    def __init__(self, timings: dict[str, float], phase: str) -> None:
        self._timings = timings
        self._phase = phase

    def __enter__(self) -> None:
        self._started = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        seconds = time.perf_counter() - self._started
        self._timings[self._phase] = self._timings.get(self._phase, 0.0) + seconds
