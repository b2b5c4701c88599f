"""The one driver of every method: stopping, limits, certificates, the log and callbacks.

A method runs until one of its iterates passes a check on the user's model. If it stops making
progress first, the same method is run on two auxiliary programs, which always have an optimum: the
least violation of the rows, and the steepest ray. If neither gives a proof, the first run goes on,
and is then repeated without presolve, and without large bounds.

A simplex method needs no such help, and is followed by a `VertexDriver`.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from dikin.kernels.backends.protocol import Choice
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.deadline import OutOfTimeError, checkpoint, deadline
from dikin.solvers.core.conflict import thinned
from dikin.solvers.core.estimates import Estimate
from dikin.solvers.core.method import Method, Point, VertexMethod, visits_vertices
from dikin.solvers.core.monitor import Monitor
from dikin.solvers.core.result import Iteration, Record, Result, Status
from dikin.solvers.core.run import Run
from dikin.solvers.core.status_checks import Candidate, StatusChecks, Termination
from dikin.solvers.simplex.vertex_driver import VertexDriver
from dikin.structure.models.basis import Basis
from dikin.structure.reformulation.original import OriginalLP, OriginalModel, Reformulation

WORTH_CHECKING = (
    100.0  # times `tol`: estimated infeasibilities below this may pass on the user's model
)
RAY_WORTH_CHECKING = 1e-6
SUSPICIOUS, HOPELESS = (
    12,
    40,
)  # iterations without progress, before the auxiliary programs and before giving up
MISLED = 6  # likewise, before a warm start is dropped


@dataclass(frozen=True)
class Settings:
    method: Method | VertexMethod
    linear_solver: Choice
    tol: float
    max_iter: float
    time_limit: float
    presolve: bool
    callback: Callable[[Iteration], object] | None
    log: Callable[[Record | str], None] | None
    warm_start: Result | Basis | None = None
    crossover: bool = False


class Driver:
    def __init__(self, original: OriginalModel, settings: Settings, started: float) -> None:
        if adapt := getattr(settings.method, "adapt", None):
            settings = replace(settings, method=adapt(original))
        if getattr(settings.method, "verbatim", False):
            original.verbatim, settings = True, replace(settings, presolve=False)
        self.original, self.settings = original, settings
        self.checks = StatusChecks(original, settings.tol)
        limits = settings.max_iter, settings.time_limit
        self.monitor = Monitor(original, started, *limits, settings.callback, settings.log)
        self.walk = VertexDriver(
            cast(OriginalLP, original), self.checks, self.monitor
        )  # only linear programs get to use it
        self.main: Run | None = None

    def solve(self) -> Result:
        # Processes must stop at the same point, so between them only the monitor watches the clock.
        moment = (
            math.inf if self.original.spread else self.monitor.started + self.settings.time_limit
        )
        try:
            with np.errstate(all="ignore"), deadline(moment):
                self._decide()
        except Termination as termination:
            return self._result(termination)
        except OutOfTimeError as late:
            message = f"The time limit of {self.settings.time_limit:g} s ran out. {late}".strip()
            return self._result(Termination(Status.TIME_LIMIT, message))
        except KeyboardInterrupt as interrupt:
            if (
                not self.original.spread
            ):  # a result takes all processes, and the others may be anywhere
                interrupt.result = self._result(Termination(Status.INTERRUPTED, "Interrupted."))  # type: ignore[attr-defined]
            raise
        other = "method" if visits_vertices(self.settings.method) else "linear_solver"
        advice = f"Rescale the model, drop huge bounds and costs, or try a larger tol or another {other}."
        return self._result(
            Termination(Status.NUMERICAL_ERROR, f"No iterate passed the checks. {advice}")
        )

    def _decide(self) -> None:
        """Raise a termination, or return if there is none to be had."""
        if crossed := self.original.crossed_bounds():
            raise Termination(Status.INFEASIBLE, crossed)
        if visits_vertices(method := self.settings.method):
            return self.walk.solve(
                method, cast(Basis | None, self.settings.warm_start), self.settings.presolve
            )
        try:
            self._iterate()
        except Termination as termination:
            if termination.status is Status.INFEASIBLE and termination.ray is not None:
                self._thin(termination.ray)
            if not (
                self.settings.crossover
                and termination.status is Status.OPTIMAL
                and termination.point
            ):
                raise
            self.walk.cross_over(termination.point, self.main)

    def _thin(self, ray: Floats) -> None:
        """Raise the termination again with a smaller conflict, where the method can take the program that finds it."""
        if (
            isinstance(self.original, OriginalLP)
            and not self.original.verbatim
            and not hasattr(self.settings.method, "adapt")
        ):
            self.monitor.say("Infeasible; looking for a small conflict")
            with (
                self.monitor.timing("checks"),
                suppress(OutOfTimeError, MemoryError),
            ):  # the first ray stands
                method = cast(Method, self.settings.method)
                self.checks.check_farkas(
                    thinned(self.original, ray, method, self.monitor.iterations)
                )

    def _iterate(self) -> None:
        if isinstance(self.settings.warm_start, Result):
            self._optimize(self._main_run(self.settings.presolve, self.settings.warm_start), MISLED)
            self.monitor.say("Starting again without the warm start")
            self._keep_best_iterate()
        self._optimize(self._main_run(self.settings.presolve), SUSPICIOUS)
        if self.checks.feasible is None:
            self._seek_feasibility()
        if self.checks.feasible is not None:
            self._seek_direction()
        if self.main is not None:
            self._optimize(self.main, HOPELESS)
        if self.settings.presolve and self.original.presolves:
            self.monitor.say("Starting again without presolve")
            self._keep_best_iterate()
            (run := self._main_run(presolve=False)).context.cautious = True
            self._optimize(run, HOPELESS)
        if relaxation := self.original.without_large_bounds():
            self.monitor.say("Starting again without the large bounds")
            self._keep_best_iterate()
            self.checks.check_known_rays(relaxation.reduction)
            self.main = self._run(relaxation)
            self._optimize(self.main, SUSPICIOUS)
        best, self.original.excuses_rounding = self._keep_best_iterate(), True
        if last := self._best_of_run():  # without the large bounds, it has the smaller x
            self.checks.check_point(*last)
        self.checks.check_point(best.x, best.y)

    def _main_run(self, presolve: bool, earlier: Result | None = None) -> Run:
        with self.monitor.timing("presolve"):
            checkpoint()
            reformulation = self.original.reformulate(presolve)
        self.checks.check_known_rays(reformulation.reduction)
        form = reformulation.form
        self.monitor.say(
            f"Standard form: {form.rows.dimension:,} rows, {form.columns.dimension:,} columns"
        )
        self.main = self._run(
            reformulation, self._start(reformulation, earlier) if earlier else None
        )
        return self.main

    def _start(self, reformulation: Reformulation, earlier: Result) -> Point:
        x, y = self.original.within_bounds(earlier.x, self.original.sign * earlier.y)
        return Point(*reformulation.standard_point(x, y))

    def _run(self, reformulation: Reformulation, start: Point | None = None) -> Run:
        method = cast(Method, self.settings.method)
        return Run(reformulation, method, self.settings.linear_solver, self.settings.tol, start)

    def _optimize(self, run: Run, patience: int) -> None:
        tol, back = self.settings.tol, run.reformulation
        for point, estimate in self._iterates(run, patience):
            primal, dual, gap = estimate.residuals
            converged = gap <= 2 * tol and max(primal, dual) <= WORTH_CHECKING * tol
            if converged or (self.checks.direction is not None and primal <= WORTH_CHECKING * tol):
                self.checks.check_point(*back.point(point.x, point.y))
            if estimate.as_farkas <= RAY_WORTH_CHECKING:
                self.checks.check_farkas(back.farkas(point.y))
            if estimate.as_direction <= RAY_WORTH_CHECKING and self.checks.direction is None:
                self.checks.check_direction(back.direction(point.x))
                if self.checks.direction is not None:
                    return  # x is too large by now to be checked for feasibility

    def _seek_feasibility(self) -> None:
        self.monitor.say("Minimising the rows' violation")
        run, (rows, columns) = self._run(self.original.least_violation()), self.original.shape
        for point, _ in self._iterates(run, SUSPICIOUS):
            x, y = run.reformulation.point(point.x, point.y)
            self.checks.check_farkas(y)
            self.checks.check_point(x[:columns], np.zeros(rows))
            if self.checks.feasible is not None:
                return

    def _seek_direction(self) -> None:
        self.monitor.say("Looking for an improving ray")
        run = self._run(self.original.steepest_ray())
        for point, estimate in self._iterates(run, SUSPICIOUS):
            self.checks.check_direction(run.reformulation.point(point.x, point.y)[0])
            if max(estimate.residuals.worst, -estimate.objective) <= self.settings.tol:
                return

    def _iterates(self, run: Run, patience: int) -> Iterator[tuple[Point, Estimate]]:
        """The run's iterates, recorded and within the limits. A run's starting point is not an iteration."""
        iterates = run.until_idle(patience)
        while True:
            spent = self.monitor.iterations >= self.settings.max_iter
            if spent and run.count and run.reformulation.form.rows.dimension:
                raise self.monitor.out_of_iterations()
            iterate = self.monitor.next(iterates, "iterations" if run.count else "start")
            if iterate is None:
                return
            if run.count > 1:
                self._report(run, *iterate)
            with self.monitor.timing("checks"):
                yield iterate

    def _report(self, run: Run, point: Point, estimate: Estimate) -> None:
        sign, form, objective, bound = self.original.sign, run.reformulation.form, math.nan, None
        if run is self.main:
            objective = sign * estimate.objective
            bound = None if point.bound is None else sign * (form.scale * point.bound + form.offset)
        restore = partial(run.reformulation.point, point.x, point.y)
        self.monitor.report(
            self.monitor.iterations + 1, objective, estimate.residuals, restore, bound
        )

    def _best_of_run(self) -> tuple[Floats, Floats] | None:
        if self.main is None or self.main.best is None:
            return None
        point = self.main.best[0]
        return self.main.reformulation.point(point.x, point.y)

    def _keep_best_iterate(self) -> Candidate:
        if point := self._best_of_run():
            self.checks.candidate(*point)
        elif vertex := self.walk.latest():
            return self.checks.candidate(*vertex[:2])
        rows, columns = self.original.shape
        return self.checks.best or self.checks.candidate(np.zeros(columns), np.zeros(rows))

    def _result(self, termination: Termination) -> Result:
        original, backend = self.original, self.main.context.backend if self.main else None
        with np.errstate(all="ignore"):
            x, y, residuals = termination.point or self._keep_best_iterate()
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
                info=backend.info if backend else None,
                basis=vertex[2] if (vertex := self.walk.latest()) else None,
                scenarios=original.scenarios,
            )
