"""The one driver of every method: stopping, limits, certificates, the log and callbacks.

A method runs until one of its iterates passes a check on the user's model. If it stops making
progress first, the same method is run on two auxiliary programs, which always have an optimum: the
least violation of the rows, and the steepest ray. If neither gives a proof, the first run goes on.

A simplex method needs no such help: it watches its own progress, and says when it has an optimum or a
ray. The driver checks that in the same way, and asks for more if the check fails.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar, cast

import numpy as np

from dikin.kernels.arrays import Floats
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.deadline import OutOfTimeError, checkpoint, deadline
from dikin.solvers.evidence import Candidate, Evidence, Verdict
from dikin.solvers.method import Method, Outcome, Point, Vertex, VertexMethod, visits_vertices
from dikin.solvers.progress import Estimate
from dikin.solvers.result import Iteration, Record, Result, Status
from dikin.solvers.run import Run
from dikin.solvers.simplex.methods import DualSimplex
from dikin.structure.basis import Basis
from dikin.structure.original import Original, Reformulation, Stated
from dikin.structure.reduction import Reduction
from dikin.structure.verification import Residuals

WORTH_CHECKING = 100.0  # times `tol`: estimated infeasibilities below this may pass on the user's model
RAY_WORTH_CHECKING = 1e-6
SUSPICIOUS, HOPELESS = 12, 40  # iterations without progress, before the auxiliary programs and before giving up
MISLED = 6  # likewise, before a warm start is dropped

Step = TypeVar("Step")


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
    def __init__(self, original: Stated, settings: Settings, started: float) -> None:
        if adapt := getattr(settings.method, "adapt", None):
            settings = replace(settings, method=adapt(original))
        if getattr(settings.method, "verbatim", False):
            original.verbatim, settings = True, replace(settings, presolve=False)
        self.original, self.settings, self.started = original, settings, started
        self.evidence = Evidence(original, settings.tol)
        self.iterations = 0
        self.history: list[Record] = []
        self.timings = dict.fromkeys(("presolve", "start", "iterations", "checks"), 0.0)
        self.main: Run | None = None
        self.vertex: tuple[Reduction, Vertex] | None = None  # the latest

    def solve(self) -> Result:
        # Processes must stop at the same point, so between them only `_next` watches the clock.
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
        if visits_vertices(method := self.settings.method):
            return self._walk(method)
        try:
            self._iterate()
        except Verdict as verdict:
            if not (self.settings.crossover and verdict.status is Status.OPTIMAL and verdict.point):
                raise
            self.timings["crossover"] = 0.0
            self._cross_over(verdict.point)

    def _iterate(self) -> None:
        if isinstance(self.settings.warm_start, Result):
            self._optimize(self._main_run(self.settings.presolve, self.settings.warm_start), MISLED)
            self._say("Starting again without the warm start")
            self._keep_best_iterate()
        self._optimize(self._main_run(self.settings.presolve), SUSPICIOUS)
        if self.evidence.feasible is None:
            self._seek_feasibility()
        if self.evidence.feasible is not None:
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
        self._check_known_rays(reformulation.reduction)
        form = reformulation.form
        self._say(f"Standard form: {form.rows.dimension:,} rows, {form.columns.dimension:,} columns")
        self.main = self._run(reformulation, self._start(reformulation, earlier) if earlier else None)
        return self.main

    def _check_known_rays(self, reduction: Reduction) -> None:
        if reduction.known_farkas is not None:
            self.evidence.check_farkas(reduction.known_farkas)
        if reduction.known_direction is not None:
            self.evidence.check_direction(reduction.known_direction)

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
            if converged or (self.evidence.direction is not None and primal <= WORTH_CHECKING * tol):
                self.evidence.check_point(*back.point(point.x, point.y))
            if estimate.as_farkas <= RAY_WORTH_CHECKING:
                self.evidence.check_farkas(back.farkas(point.y))
            if estimate.as_direction <= RAY_WORTH_CHECKING and self.evidence.direction is None:
                self.evidence.check_direction(back.direction(point.x))
                if self.evidence.direction is not None:
                    return  # x is too large by now to be checked for feasibility

    def _seek_feasibility(self) -> None:
        self._say("Minimising the rows' violation")
        run, (rows, columns) = self._run(self.original.least_violation()), self.original.shape
        for point, _ in self._iterates(run, SUSPICIOUS):
            x, y = run.reformulation.point(point.x, point.y)
            self.evidence.check_farkas(y)
            self.evidence.check_point(x[:columns], np.zeros(rows))
            if self.evidence.feasible is not None:
                return

    def _seek_direction(self) -> None:
        self._say("Looking for an improving ray")
        run = self._run(self.original.steepest_ray())
        for point, estimate in self._iterates(run, SUSPICIOUS):
            self.evidence.check_direction(run.reformulation.point(point.x, point.y)[0])
            if max(estimate.residuals.worst, -estimate.objective) <= self.settings.tol:
                return

    def _iterates(self, run: Run, patience: int) -> Iterator[tuple[Point, Estimate]]:
        """The run's iterates, recorded and within the limits. A run's starting point is not an iteration."""
        iterates = run.until_idle(patience)
        while True:
            if run.count and run.reformulation.form.rows.dimension and self.iterations >= self.settings.max_iter:
                raise self._out_of_iterations()
            iterate = self._next(iterates, "iterations" if run.count else "start")
            if iterate is None:
                return
            if run.count > 1:
                self._report_iterate(run, *iterate)
            with self._timing("checks"):
                yield iterate

    def _walk(self, method: VertexMethod) -> None:
        """A simplex method starts on the user's model from the caller's basis, or from the presolved model's best."""
        start, original = self.settings.warm_start, cast(Original, self.original)
        if start is None and self.settings.presolve:
            with self._timing("presolve"):
                checkpoint()
                reduction = original.reduce()
            self._check_known_rays(reduction)
            start = self._follow(reduction, partial(method.vertices, start=None))
        if isinstance(start, Basis):
            self._follow(Reduction(), partial(method.vertices, start=start))
        self._follow(Reduction(), partial(method.vertices, start=None))

    def _cross_over(self, optimum: Candidate) -> None:
        from dikin.solvers.simplex.crossover import cross_over  # here, so that other solves do not pay for it

        self._say("Crossing over to a basis")
        if self.main and self.main.latest and (back := self.main.reformulation).reduction.presolved:
            x, y = back.unscaled(self.main.latest.x, self.main.latest.y)
            if (start := self._follow(back.reduction, partial(cross_over, x=x, y=y))) is not None:
                self._follow(Reduction(), partial(DualSimplex().vertices, start=start))
        self._follow(Reduction(), partial(cross_over, x=optimum.x, y=optimum.y))
        message = "The interior point is optimal, but crossover found no vertex that passed the checks."
        raise Verdict(Status.NUMERICAL_ERROR, message, optimum)

    def _follow(self, reduction: Reduction, walk: Callable[..., Iterator[Vertex]]) -> Basis | None:
        """Check a walk's conclusions. On a presolved model, return its optimal basis, restored, to be confirmed."""
        model, before, evidence = reduction.of(cast(Original, self.original).model), self.iterations, self.evidence
        self._say(f"Pivoting on {len(model.row_lower):,} rows and {len(model.c):,} columns")
        with self._timing("start"):
            vertices = walk(model, budget=self.settings.max_iter - before)
        while vertex := self._next(vertices, "iterations"):
            self.vertex = reduction, vertex
            if before + vertex.pivots > self.iterations:
                objective = self.original.sign * (float(model.c @ vertex.x) + model.offset)
                restore = partial(reduction.point, vertex.x, vertex.y)
                self._report(before + vertex.pivots, objective, Residuals(*vertex.violations, 0.0), restore)
            if vertex.outcome is Outcome.LIMIT:
                raise self._out_of_iterations()
            with self._timing("checks"):
                if vertex.outcome is Outcome.OPTIMAL and reduction.presolved and evidence.direction is None:
                    return self._basis()
                if vertex.ray is not None and vertex.outcome is Outcome.INFEASIBLE:
                    evidence.check_farkas(reduction.farkas(vertex.ray))
                elif vertex.outcome is not Outcome.RUNNING:
                    if vertex.ray is not None:
                        evidence.check_direction(reduction.direction(vertex.ray))
                    evidence.check_point(*reduction.point(vertex.x, vertex.y))
        return None

    def _next(self, steps: Iterator[Step], phase: str) -> Step | None:
        if self.original.anywhere(time.perf_counter() - self.started > self.settings.time_limit):
            raise OutOfTimeError
        with self._timing(phase):
            return next(steps, None)

    def _out_of_iterations(self) -> Verdict:
        return Verdict(Status.ITERATION_LIMIT, f"The limit of {self.settings.max_iter} iterations was reached.")

    def _report_iterate(self, run: Run, point: Point, estimate: Estimate) -> None:
        sign, form, objective, bound = self.original.sign, run.reformulation.form, math.nan, None
        if run is self.main:
            objective = sign * estimate.objective
            bound = None if point.bound is None else sign * (form.scale * point.bound + form.offset)
        restore = partial(run.reformulation.point, point.x, point.y)
        self._report(self.iterations + 1, objective, estimate.residuals, restore, bound)

    def _report(
        self,
        number: int,
        objective: float,
        residuals: Residuals,
        restore: Callable[[], tuple[Floats, Floats]],
        bound: float | None = None,
    ) -> None:
        self.iterations, fields = number, (number, objective, residuals, time.perf_counter() - self.started)
        self.history.append(Record(*fields, bound=bound))
        self._say(self.history[-1])
        callback, columns = self.settings.callback, self.original.shape[1]
        stop = callback and callback(Iteration(*fields, lambda: restore()[0][:columns], bound=bound))
        if self.original.anywhere(bool(stop)):
            raise Verdict(Status.INTERRUPTED, "The callback ended the solve.")

    def _keep_best_iterate(self) -> Candidate:
        if self.main is not None and self.main.best is not None:
            point = self.main.best[0]
            self.evidence.candidate(*self.main.reformulation.point(point.x, point.y))
        elif self.vertex is not None:
            reduction, vertex = self.vertex
            return self.evidence.candidate(*reduction.point(vertex.x, vertex.y))
        rows, columns = self.original.shape
        return self.evidence.best or self.evidence.candidate(np.zeros(columns), np.zeros(rows))

    def _basis(self) -> Basis | None:
        if self.vertex is None:
            return None
        reduction, vertex = self.vertex
        return reduction.basis(vertex.x, vertex.y, vertex.basis)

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
                iterations=self.iterations,
                history=tuple(self.history),
                timings=self.timings | {"total": time.perf_counter() - self.started},
                info=backend.info if backend else None,
                basis=self._basis(),
                scenarios=original.scenarios,
            )

    def _say(self, entry: Record | str) -> None:
        if self.settings.log:
            self.settings.log(entry)

    @contextmanager
    def _timing(self, phase: str) -> Iterator[None]:
        """Crossover's time is all its own."""
        start = time.perf_counter()
        try:
            yield
        finally:
            self.timings["crossover" if "crossover" in self.timings else phase] += time.perf_counter() - start
