"""The driver of every solve. It runs a method under the limits, and turns the end into a `Result`.

An iterative method is followed by `Attempts`, and a simplex method or crossover by a
`VertexDriver`. Both end a solve by raising a `Termination`, once a claim has passed its check on
the user's model.
"""

import math
from contextlib import suppress
from typing import cast

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.deadline import OutOfTimeError, deadline
from dikin.solvers.attempts import Attempts
from dikin.solvers.core.conflict import thinned
from dikin.solvers.core.method import IterativeMethod, VertexMethod
from dikin.solvers.core.monitor import Monitor
from dikin.solvers.core.result import Result, Status
from dikin.solvers.core.settings import Settings
from dikin.solvers.core.status_checks import Candidate, StatusChecks, Termination
from dikin.solvers.simplex.vertex_driver import VertexDriver
from dikin.structure.models.basis import Basis
from dikin.structure.reformulation.original import OriginalLP, OriginalModel


class Driver:
    def __init__(self, original: OriginalModel, settings: Settings, started: float) -> None:
        self.original = original
        self.settings = settings
        self.method = settings.method.adapt(original)
        self.checks = StatusChecks(original, settings.limits.tol)
        self.monitor = Monitor(original, settings, started)
        # `dikin.solve` lets only a linear program ask for pivots.
        self.pivoting = VertexDriver(cast(OriginalLP, original), self.checks, self.monitor)
        self.attempts: Attempts | None = None
        if isinstance(self.method, IterativeMethod):
            self.attempts = Attempts(original, self.method, settings, self.checks, self.monitor)

    def solve(self) -> Result:
        result = self._within_limits()
        self.monitor.say(f"Finished: {result.status}")
        return result

    def _within_limits(self) -> Result:
        time_limit = self.settings.limits.time_limit
        # MPI ranks must all stop at the same point, so for them only the monitor reads the clock.
        moment = math.inf if self.original.spread else self.monitor.started + time_limit
        try:
            with np.errstate(all="ignore"), deadline(moment):
                self._decide()
        except Termination as termination:
            return self._result(termination)
        except OutOfTimeError as late:
            message = f"The time limit of {time_limit:g} s ran out. {late}".strip()
            return self._result(Termination(Status.TIME_LIMIT, message))
        except KeyboardInterrupt as interrupt:
            # Under MPI a result takes all ranks, and the others may be anywhere.
            if not self.original.spread:
                result = self._result(Termination(Status.INTERRUPTED, "Interrupted."))
                interrupt.result = result  # type: ignore[attr-defined]
            raise
        other = "linear_solver" if self.attempts else "method"
        message = (
            "No iterate passed the checks. Rescale the model, drop huge bounds and costs, "
            f"or try a larger tol or another {other}."
        )
        return self._result(Termination(Status.NUMERICAL_ERROR, message))

    def _decide(self) -> None:
        """Raise a termination, or return if no status could be proved."""
        if crossed := self.original.crossed_bounds():
            raise Termination(Status.INFEASIBLE, crossed)
        if self.attempts:
            self._iterate(self.attempts)
        else:
            method = cast(VertexMethod, self.method)
            start = cast(Basis | None, self.settings.warm_start)
            self.pivoting.solve(method, start, self.settings.presolve and not method.keeps_rows)

    def _iterate(self, attempts: Attempts) -> None:
        try:
            attempts.run()
        except Termination as end:
            if end.status is Status.INFEASIBLE and end.ray is not None:
                self._thin(attempts.method, end.ray)
            if end.status is Status.OPTIMAL and end.point and self.settings.crossover:
                self.pivoting.cross_over(end.point, attempts.main)
            raise

    def _thin(self, method: IterativeMethod, ray: Floats) -> None:
        """End the solve with a smaller conflict. If time or memory runs out, `ray` stands."""
        if isinstance(self.original, OriginalLP) and method.takes_any_model:
            self.monitor.say("Infeasible; looking for a small conflict")
            with self.monitor.timing("checks"), suppress(OutOfTimeError, MemoryError):
                thinner = thinned(self.original, ray, method, self.monitor.iterations)
                self.checks.check_farkas(thinner)

    def _best_point(self) -> Candidate:
        """The point to report when no status was proved."""
        if self.attempts:
            return self.attempts.keep_best_iterate()
        if vertex := self.pivoting.latest():
            return self.checks.candidate(*vertex[:2], excuse_rounding=True)
        return self.checks.best_or_origin()

    def _result(self, termination: Termination) -> Result:
        original = self.original
        run = self.attempts.main if self.attempts else None
        with np.errstate(all="ignore"):
            x, y, residuals = termination.point or self._best_point()
            vertex = self.pivoting.latest()
            # Adding zero turns −0.0 into 0.0.
            return Result(
                status=termination.status,
                message=termination.message,
                objective=original.sign * original.objective(x) + 0.0,
                x=x,
                y=original.sign * y + 0.0,
                reduced_costs=original.sign * original.reduced_costs(y) + 0.0,
                ray=termination.ray,
                residuals=residuals,
                iterations=self.monitor.iterations,
                history=tuple(self.monitor.history),
                timings=self.monitor.timings | {"total": self.monitor.seconds},
                info=run.context.info if run else None,
                basis=vertex[2] if vertex else None,
                scenarios=original.scenarios,
            )
