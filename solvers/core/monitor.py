"""A solve's clock and count, and what it tells the log and the callback."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.deadline import OutOfTimeError, deadline
from dikin.solvers.core.result import Iteration, Record, Status
from dikin.solvers.core.status_checks import Termination
from dikin.structure.models.verification import Residuals
from dikin.structure.reformulation.original import OriginalModel

Step = TypeVar("Step")

PHASES = ("presolve", "start", "iterations", "checks")


@dataclass
class Monitor:
    original: OriginalModel
    started: float
    max_iter: float
    time_limit: float
    callback: Callable[[Iteration], object] | None
    log: Callable[[Record | str], None] | None
    iterations: int = 0
    history: list[Record] = field(default_factory=list)
    timings: dict[str, float] = field(default_factory=lambda: dict.fromkeys(PHASES, 0.0))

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
        kind: type[Record] = Record,
    ) -> None:
        self.iterations, fields = number, (number, objective, residuals, self.seconds)
        self.history.append(kind(*fields, bound=bound))
        self.say(self.history[-1])
        columns = self.original.shape[1]
        with deadline(math.inf):  # the caller's code is not cut short
            stop = self.callback and self.callback(
                Iteration(*fields, lambda: restore()[0][:columns], bound=bound)
            )
        if self.original.anywhere(bool(stop)):
            raise Termination(Status.INTERRUPTED, "The callback ended the solve.")

    def say(self, entry: Record | str) -> None:
        if self.log:
            self.log(entry)

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """Once crossover has begun, all time is its own."""
        start = time.perf_counter()
        try:
            yield
        finally:
            self.timings["crossover" if "crossover" in self.timings else phase] += (
                time.perf_counter() - start
            )
