"""The one driver of every method: stopping, limits, certificates, the log and callbacks.

A method runs until one of its iterates passes a check on the user's model. If it stops making
progress first, the same method is run on two auxiliary programs, which always have an optimum: the
least violation of the rows, and the steepest ray. If neither gives a proof, the first run goes on.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dikin.kernels.arrays import Floats
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.deadline import OutOfTimeError, checkpoint, deadline
from dikin.solvers.method import Method, Point
from dikin.solvers.progress import Estimate
from dikin.solvers.result import Iteration, Record, Result, Status
from dikin.solvers.run import Run
from dikin.structure.original import Reformulation, Stated
from dikin.structure.verification import Residuals

WORTH_CHECKING = 100.0  # times `tol`: estimated infeasibilities below this may pass on the user's model
RAY_WORTH_CHECKING = 1e-6
SUSPICIOUS, HOPELESS = 12, 40  # iterations without progress, before the auxiliary programs and before giving up
MISLED = 6  # likewise, before a warm start is dropped


@dataclass(frozen=True)
class Settings:
    method: Method
    linear_solver: Choice
    tol: float
    max_iter: float
    time_limit: float
    presolve: bool
    callback: Callable[[Iteration], object] | None
    log: Callable[[Record | str], None] | None
    warm_start: Result | None = None


class Candidate(NamedTuple):
    """A point of the user's model, with its true residuals."""

    x: Floats
    y: Floats
    residuals: Residuals


class Verdict(Exception):
    """Ends a solve, from whatever depth."""

    def __init__(self, status: Status, message: str, point: Candidate | None = None, ray: Floats | None = None) -> None:
        self.status, self.message, self.point, self.ray = status, message, point, ray


class Driver:
    def __init__(self, original: Stated, settings: Settings, started: float) -> None:
        self.original, self.settings, self.started = original, settings, started
        self.history: list[Record] = []
        self.timings = dict.fromkeys(("presolve", "start", "iterations", "checks"), 0.0)
        self.main: Run | None = None
        self.best: Candidate | None = None
        self.feasible: Candidate | None = None
        self.direction: Floats | None = None

    def solve(self) -> Result:
        # Processes must stop at the same point, so between them only `_check_limits` watches the clock.
        moment = math.inf if self.original.spread else self.started + self.settings.time_limit
        try:
            with np.errstate(all="ignore"), deadline(moment):
                self._decide()
        except Verdict as verdict:
            return self._result(verdict)
        except OutOfTimeError:
            return self._result(
                Verdict(Status.TIME_LIMIT, f"The time limit of {self.settings.time_limit:g} s ran out.")
            )
        except KeyboardInterrupt as interrupt:
            if not self.original.spread:  # a result takes all processes, and the others may be anywhere
                interrupt.result = self._result(Verdict(Status.INTERRUPTED, "Interrupted."))  # type: ignore[attr-defined]
            raise
        advice = "Rescale the model, drop huge bounds and costs, or try a larger tol or another linear_solver."
        return self._result(Verdict(Status.NUMERICAL_ERROR, f"No iterate passed the checks. {advice}"))

    def _decide(self) -> None:
        """Raise a verdict, or return if there is none to be had."""
        if crossed := self.original.crossed_bounds():
            raise Verdict(Status.INFEASIBLE, crossed)
        if self.settings.warm_start is not None:
            self._optimize(self._main_run(self.settings.presolve, self.settings.warm_start), MISLED)
            self._say("Starting again without the warm start")
            self._keep_best_iterate()
        self._optimize(self._main_run(self.settings.presolve), SUSPICIOUS)
        if self.feasible is None:
            self._seek_feasibility()
        if self.feasible is not None:
            self._seek_direction()
        if self.main is not None:
            self._optimize(self.main, HOPELESS)
        if self.settings.presolve and self.original.presolves:
            self._say("Starting again without presolve")
            self._keep_best_iterate()
            self._optimize(self._main_run(presolve=False), HOPELESS)

    def _main_run(self, presolve: bool, earlier: Result | None = None) -> Run:
        with self._timing("presolve"):
            checkpoint()
            reformulation = self.original.reformulate(presolve)
        if reformulation.known_farkas is not None:
            self._check_farkas(reformulation.known_farkas)
        if reformulation.known_direction is not None:
            self._check_direction(reformulation.known_direction)
        form = reformulation.form
        self._say(f"Standard form: {form.rows.dimension:,} rows, {form.columns.dimension:,} columns")
        self.main = self._run(reformulation, earlier and self._start(reformulation, earlier))
        return self.main

    def _start(self, reformulation: Reformulation, earlier: Result) -> Point:
        x, y = self.original.within_bounds(earlier.x, self.original.sign * earlier.y)
        return Point(*reformulation.standard_point(x, y))

    def _run(self, reformulation: Reformulation, start: Point | None = None) -> Run:
        return Run(reformulation, self.settings.method, self.settings.linear_solver, self.settings.tol, start)

    def _optimize(self, run: Run, patience: int) -> None:
        tol, back = self.settings.tol, run.reformulation
        for point, estimate in self._iterates(run, patience):
            primal, dual, gap = estimate.residuals
            converged = gap <= 2 * tol and max(primal, dual) <= WORTH_CHECKING * tol
            if converged or (self.direction is not None and primal <= WORTH_CHECKING * tol):
                self._check_point(*back.point(point.x, point.y))
            if estimate.as_farkas <= RAY_WORTH_CHECKING:
                self._check_farkas(back.farkas(point.y))
            if estimate.as_direction <= RAY_WORTH_CHECKING and self.direction is None:
                self._check_direction(back.direction(point.x))
                if self.direction is not None:
                    return  # x is too large by now to be checked for feasibility

    def _seek_feasibility(self) -> None:
        self._say("Minimising the rows' violation")
        run, (rows, columns) = self._run(self.original.least_violation()), self.original.shape
        for point, _ in self._iterates(run, SUSPICIOUS):
            x, y = run.reformulation.point(point.x, point.y)
            self._check_farkas(y)
            self._check_point(x[:columns], np.zeros(rows))
            if self.feasible is not None:
                return

    def _seek_direction(self) -> None:
        self._say("Looking for an improving ray")
        run = self._run(self.original.steepest_ray())
        for point, estimate in self._iterates(run, SUSPICIOUS):
            self._check_direction(run.reformulation.point(point.x, point.y)[0])
            if max(estimate.residuals.worst, -estimate.objective) <= self.settings.tol:
                return

    def _iterates(self, run: Run, patience: int) -> Iterator[tuple[Point, Estimate]]:
        """The run's iterates, recorded and within the limits. A run's starting point is not an iteration."""
        iterates = run.until_idle(patience)
        while True:
            self._check_limits(run)
            with self._timing("iterations" if run.count else "start"):
                iterate = next(iterates, None)
            if iterate is None:
                return
            if run.count > 1:
                self._report(run, *iterate)
            with self._timing("checks"):
                yield iterate

    def _check_limits(self, run: Run) -> None:
        if self.original.anywhere(time.perf_counter() - self.started > self.settings.time_limit):
            raise OutOfTimeError
        if run.count and run.reformulation.form.rows.dimension and len(self.history) >= self.settings.max_iter:
            raise Verdict(Status.ITERATION_LIMIT, f"The limit of {self.settings.max_iter} iterations was reached.")

    def _report(self, run: Run, point: Point, estimate: Estimate) -> None:
        def restore() -> Floats:
            return run.reformulation.point(point.x, point.y)[0][: self.original.shape[1]]

        objective = self.original.sign * estimate.objective if run is self.main else math.nan
        fields = (len(self.history) + 1, objective, estimate.residuals, time.perf_counter() - self.started)
        self.history.append(Record(*fields))
        self._say(self.history[-1])
        callback = self.settings.callback
        if self.original.anywhere(bool(callback and callback(Iteration(*fields, restore)))):
            raise Verdict(Status.INTERRUPTED, "The callback ended the solve.")

    def _candidate(self, x: Floats, y: Floats) -> Candidate:
        x, y = self.original.within_bounds(x, y)
        candidate = Candidate(x, y, self.original.residuals(x, y))
        if self.best is None or candidate.residuals.worst < self.best.residuals.worst:
            self.best = candidate
        return candidate

    def _check_point(self, x: Floats, y: Floats) -> None:
        candidate = self._candidate(x, y)
        if candidate.residuals.worst <= self.settings.tol and self.direction is None:
            raise Verdict(Status.OPTIMAL, "The optimum was verified on the model as given.", candidate)
        if candidate.residuals.primal <= self.settings.tol:
            self.feasible = candidate
            self._check_unbounded()

    def _check_farkas(self, y: Floats) -> None:
        if (ray := self.original.farkas_ray(y)) is not None:
            raise Verdict(Status.INFEASIBLE, self.original.explain_farkas(ray), ray=ray)

    def _check_direction(self, dx: Floats) -> None:
        if self.direction is None:
            self.direction = self.original.improving_ray(dx)
        self._check_unbounded()

    def _check_unbounded(self) -> None:
        if self.feasible is not None and self.direction is not None:
            raise Verdict(
                Status.UNBOUNDED, self.original.explain_direction(self.direction), self.feasible, self.direction
            )

    def _keep_best_iterate(self) -> Candidate:
        if self.main is not None and self.main.best is not None:
            point = self.main.best[0]
            self._candidate(*self.main.reformulation.point(point.x, point.y))
        rows, columns = self.original.shape
        return self.best or self._candidate(np.zeros(columns), np.zeros(rows))

    def _result(self, verdict: Verdict) -> Result:
        original, backend = self.original, self.main.context.backend if self.main else None
        with np.errstate(all="ignore"):
            x, y, residuals = verdict.point or self._keep_best_iterate()
            return Result(
                status=verdict.status,
                message=verdict.message,
                objective=original.sign * original.objective(x) + 0.0,
                x=x,
                y=original.sign * y + 0.0,
                reduced_costs=original.sign * original.reduced_costs(y) + 0.0,
                ray=verdict.ray,
                residuals=residuals,
                iterations=len(self.history),
                history=tuple(self.history),
                timings=self.timings | {"total": time.perf_counter() - self.started},
                info=backend.info if backend else None,
                scenarios=original.scenarios,
            )

    def _say(self, entry: Record | str) -> None:
        if self.settings.log:
            self.settings.log(entry)

    @contextmanager
    def _timing(self, phase: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.timings[phase] += time.perf_counter() - start
