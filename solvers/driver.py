"""The driver of every solve. It runs a method under the limits, and turns the end into a `Result`.

An iterative method is followed by `Attempts`, and a simplex method or crossover by a
`VertexDriver`. Both end a solve by raising a `Termination`, once a claim has passed its check on
the user's model.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any, cast

import numpy as np

from dikin.kernels.backends.auto import Auto
from dikin.kernels.linalg.info import Info
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.deadline import OutOfTimeError, deadline
from dikin.kernels.runtime.interruption import JointInterrupt
from dikin.solvers.attempts import Attempts
from dikin.solvers.auto import Race
from dikin.solvers.choices import name_of
from dikin.solvers.core.conflict import thinned
from dikin.solvers.core.context import LinearAlgebra
from dikin.solvers.core.method import IterativeMethod, Vertex, VertexMethod
from dikin.solvers.core.monitor import Monitor
from dikin.solvers.core.result import Result, Status
from dikin.solvers.core.run import Run
from dikin.solvers.core.settings import Settings
from dikin.solvers.core.status_checks import Candidate, StatusChecks, Termination
from dikin.solvers.near_miss import NearMiss
from dikin.solvers.simplex.methods import DualSimplex
from dikin.solvers.simplex.vertex_driver import VertexDriver
from dikin.structure.models.basis import Basis
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.reformulation.original import OriginalModel
from dikin.structure.reformulation.quadratic import OriginalQP

LAST_RESORT = "The interior method stalled, so the simplex method went on from its best iterate."
SEEKING_CONFLICT = "The interior method stalled, so the simplex method looked for a conflict."
ASSEMBLING = "The block backends stalled, so the deterministic equivalent was assembled and solved."


class Driver:
    def __init__(
        self,
        original: OriginalModel,
        settings: Settings,
        started: float,
        monitor: Monitor | None = None,
        resumed: Iterator[Vertex] | None = None,
    ) -> None:
        """With a `monitor`, this is part of a solve that is under way.

        The `resumed` vertices are the method's own, from the tableau of an earlier solve.
        """
        self._resumed = resumed
        self.original = original
        self.settings = settings
        self.method = settings.method.adapt(original)
        self.checks = StatusChecks(original, settings.limits.tol)
        self.monitor = monitor or Monitor(original, settings, started)
        # `dikin.solve` lets only a linear program ask for pivots.
        self.pivoting = VertexDriver(cast(OriginalLP, original), self.checks, self.monitor)
        self.race = Race(self.pivoting, settings.crossover) if settings.races else None
        self.attempts: Attempts | None = None
        if isinstance(self.method, IterativeMethod):
            self.attempts = Attempts(
                original, self.method, settings, self.checks, self.monitor, self.race
            )
        self._delegate: Driver | None = None  # that of a loosened or assembled model

    def solve(self) -> Result:
        if self.original.remark:
            self.monitor.say(self.original.remark.capitalize())
        result = self._within_limits()
        if self.race:
            self.monitor.say(f"The answer is that of {result.method}")
        self.monitor.say(f"Finished: {result.status}")
        return result

    def _within_limits(self) -> Result:
        time_limit = self.settings.limits.time_limit
        # MPI ranks must all stop at the same point, so for them only the monitor reads the clock.
        moment = math.inf if self.original.spread else self.monitor.started + time_limit
        try:
            with np.errstate(all="ignore"), deadline(moment):
                end = self._end()
                if end.status is Status.INFEASIBLE:
                    end = self._unless_near_miss(end)
        except KeyboardInterrupt as interrupt:
            # Under MPI a result takes all ranks, so they must have stopped at the same point.
            if not self.original.spread or isinstance(interrupt, JointInterrupt):
                result = self._result(Termination(Status.INTERRUPTED, "Interrupted."))
                interrupt.result = result  # type: ignore[attr-defined]
            raise
        return self._result(end)

    def _end(self) -> Termination:
        try:
            self._decide()
        except Termination as termination:
            # Its frames would keep every array of the solve until the next garbage collection.
            termination.__context__ = None
            return termination.with_traceback(None)
        except OutOfTimeError as late:
            limit = self.settings.limits.time_limit
            message = f"The time limit of {limit:g} s ran out. {late}".strip()
            return Termination(Status.TIME_LIMIT, message)
        other = "linear_solver" if self.attempts else "method"
        message = (
            "No iterate passed the checks. Rescale the model, drop huge bounds and costs, "
            f"or try a larger tol or another {other}."
        )
        return Termination(Status.NUMERICAL_ERROR, message)

    def _decide(self) -> None:
        """Raise a termination, or return if no status could be proved."""
        if crossed := self.original.crossed_bounds():
            raise Termination(Status.INFEASIBLE, crossed)
        if self.race:
            self.race.on_network()
        if self.attempts:
            self._iterate(self.attempts)
            self._last_resort(self.attempts)
        else:
            if self._resumed:
                self.pivoting.resume(self._resumed)
            method = cast(VertexMethod, self.method)
            start = cast(Basis | None, self.settings.warm_start)
            self.pivoting.solve(method, start, self.settings.presolve and not method.keeps_rows)

    def _iterate(self, attempts: Attempts) -> None:
        try:
            attempts.run()
        except Termination as end:
            if self._has_pivoted:
                raise
            if end.status is Status.INFEASIBLE and end.ray is not None:
                self._thin(attempts.method, end.ray)
            if end.status is Status.OPTIMAL and end.point and self.settings.crossover:
                self.pivoting.cross_over(end.point, attempts.main)
            if end.status is Status.OPTIMAL and end.point:
                end.point = self.checks.with_smaller_gap(end.point)
            raise

    @property
    def _has_pivoted(self) -> bool:
        """Whether a simplex method was at work last."""
        return isinstance(self.monitor.method, VertexMethod)

    def _last_resort(self, attempts: Attempts) -> None:
        """Pivot on from the best iterate, unless the user is studying a method or a backend."""
        settings = self.settings
        if not (attempts.method.is_default and settings.algebra.choice.is_auto) or settings.start:
            return
        if isinstance(self.original, OriginalLP):
            self._pivot_on(attempts)
        elif isinstance(self.original, OriginalQP):
            self._pivot_for_conflict(self.original.constraints())
        else:
            self._solve_equivalent()

    def _solve_equivalent(self) -> None:
        """A two-stage program gets the remedies of a linear one, if its matrix fits in memory."""
        with suppress(MemoryError):
            if equivalent := self.original.equivalent():
                self.monitor.say(ASSEMBLING)
                settings = replace(self.settings, algebra=LinearAlgebra(Auto()), warm_start=None)
                end = self._delegated(equivalent, settings)._end()
                if end.status is not Status.NUMERICAL_ERROR:
                    end.message += f" {ASSEMBLING}"
                    raise end

    def _pivot_on(self, attempts: Attempts) -> None:
        self.monitor.say(LAST_RESORT)
        best = attempts.keep_best_iterate()
        try:
            with self.monitor.running(DualSimplex()):
                self.pivoting.pivot_from(best, attempts.best_run)
                self.pivoting.solve(DualSimplex(), None, self.settings.presolve)
        except Termination as end:
            end.message += f" {LAST_RESORT}"
            raise

    def _pivot_for_conflict(self, constraints: OriginalLP) -> None:
        """A vertex gives a sharper Farkas ray than an interior point does."""
        if self.checks.feasible is not None:
            return
        self.monitor.say(SEEKING_CONFLICT)
        checks = StatusChecks(constraints, self.checks.tol)
        with self.monitor.running(DualSimplex()):
            try:
                VertexDriver(constraints, checks, self.monitor).solve(DualSimplex(), None, False)
            except Termination as end:
                if end.status is not Status.OPTIMAL:
                    message = f"{end.message} {SEEKING_CONFLICT}"
                    raise Termination(end.status, message, ray=end.ray) from None

    def _unless_near_miss(self, proof: Termination) -> Termination:
        miss = NearMiss(self.original.with_bounds_as_dust(), proof, self.checks.tol)
        return miss.settle(self._solve_loosened) if miss.is_near else proof

    def _solve_loosened(self, loose: OriginalModel) -> Termination:
        self.monitor.say("Infeasible by very little; loosening the rows")
        settings = replace(self.settings, start=None, analysis=None)
        self.monitor.method = settings.method
        driver = self._delegated(loose, settings)
        end = driver._end()
        if end.status is Status.NUMERICAL_ERROR:
            end.point = end.point or driver.checks.feasible or driver._best_point()
        return end

    def _delegated(self, model: OriginalModel, settings: Settings) -> "Driver":
        self._delegate = Driver(model, settings, self.monitor.started, self.monitor)
        return self._delegate

    def _thin(self, method: IterativeMethod, ray: Floats) -> None:
        """End the solve with a smaller conflict. If time or memory runs out, `ray` stands."""
        if method.takes_any_model and not self.original.spread:
            self.monitor.say("Infeasible; looking for a small conflict")
            with self.monitor.timing("checks"), suppress(OutOfTimeError, MemoryError):
                assembled = self.original.equivalent()
                assert assembled is not None
                self.checks.check_farkas(thinned(assembled, ray, method, self.monitor.iterations))

    def _best_point(self) -> Candidate:
        """The point to report when no status was proved."""
        if self.attempts and self.attempts.main:
            return self.attempts.keep_best_iterate()
        if vertex := self.pivoting.latest():
            return self.checks.candidate(*vertex[:2], excuse_rounding=True)
        return self.checks.best_or_origin()

    def _result(self, termination: Termination) -> Result:
        run = self.attempts.main if self.attempts else None
        with np.errstate(all="ignore"):
            has_pivoted = self._has_pivoted or self.settings.crossover
            is_at_vertex = has_pivoted and (termination.point or self.settings.crossover or not run)
            answering = self._delegate if self._delegate and termination.point else self
            vertex = answering.pivoting.latest()
            return result_at(
                self.original,
                termination.point or self._best_point(),
                status=termination.status,
                message=termination.message,
                ray=termination.ray,
                iterations=self.monitor.iterations,
                history=tuple(self.monitor.history),
                timings=self.monitor.timings | {"total": self.monitor.seconds},
                info=self._info(run),
                basis=vertex[2] if vertex and is_at_vertex else None,
                method=name_of(self.monitor.method),
            )

    def _info(self, run: Run | None) -> Info | None:
        info = copy(run.context.info) if run else None
        if info and self.original.remark:
            info.reason = "; ".join(filter(None, [self.original.remark, info.reason]))
        return info


def result_at(original: OriginalModel, point: Candidate, **fields: Any) -> Result:
    """A result with this point, in the sense of the user's objective."""
    x, y, residuals = point
    reduced = original.reduced_costs(x, y)
    is_maximum = original.sign < 0
    # Adding to zero, or subtracting from it, turns −0.0 into 0.0.
    return Result(
        objective=0.0 + original.sign * original.objective(x),
        x=x,
        y=0.0 - y if is_maximum else 0.0 + y,
        reduced_costs=0.0 - reduced if is_maximum else 0.0 + reduced,
        residuals=residuals,
        scenarios=original.scenarios,
        **fields,
    )
