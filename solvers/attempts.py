"""The attempts that the driver makes with an iterative method, in their order.

A method runs until one of its iterates passes a check on the user's model. If it stops making
progress first, the same method runs on two auxiliary programs that always have an optimum: the
least violation of the rows, and the steepest ray. If neither gives a proof, the first run goes on.
After that it is repeated without presolve, and then without the large bounds.
A quadratic program is also run with a proximal term for y, before the first run goes on.

If some numbers seem to mean zero or infinity, a run on a stand-in without them comes first.

From the user's own start there is one run only, so that every iterate is the paper's.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.deadline import checkpoint
from dikin.solvers.auto import Race, has_dear_factor
from dikin.solvers.core.context import Start
from dikin.solvers.core.estimates import Estimate
from dikin.solvers.core.method import IterativeMethod
from dikin.solvers.core.monitor import Monitor
from dikin.solvers.core.point import OwnPoint, Point
from dikin.solvers.core.recorder import Recorder
from dikin.solvers.core.result import Status
from dikin.solvers.core.run import Run
from dikin.solvers.core.settings import Settings
from dikin.solvers.core.status_checks import Candidate, StatusChecks, Termination
from dikin.solvers.near_miss import loosened_by
from dikin.structure.models.model import Model
from dikin.structure.reformulation.assembled import AssembledModel, OriginalLP
from dikin.structure.reformulation.original import OriginalModel
from dikin.structure.reformulation.reformulation import Reformulation

# An iterate is checked on the user's model once its estimated infeasibilities are below this many
# times `tol`, as they may be smaller there.
WORTH_CHECKING = 100.0
# Likewise for its estimated error as a ray.
RAY_WORTH_CHECKING = 1e-6
# If the check still fails at this share of `tol`, the fault lies with the stand-in for the model.
DECIDED = 1e-3
# The first iterates to converge get no excuse for rounding, as the next may need none.
STRICT_CHECKS = 3
# The rows' violations are blamed for a gap if at most this share of it is left without them.
GAP_LEFT = 0.1

# The iterations without progress that end a run.
WARM_PATIENCE = 6  # from a warm start
FIRST_PATIENCE = 12  # before the auxiliary programs, and in them
LAST_PATIENCE = 40  # when the auxiliary programs have proved nothing


class Attempts:
    """An attempt raises a `Termination` if it proves a status, and returns if it does not."""

    def __init__(
        self,
        original: OriginalModel,
        method: IterativeMethod,
        settings: Settings,
        checks: StatusChecks,
        monitor: Monitor,
        race: Race | None,
    ) -> None:
        self.race = race
        self.original = original
        self.method = method
        self.settings = settings
        self.checks = checks
        self.monitor = monitor
        self.recorder = Recorder(monitor)
        self.tol = settings.limits.tol
        self.presolve = settings.presolve and not method.keeps_rows
        self.main: Run | None = None  # the latest run on the user's own objective
        self.best_run: Run | None = None  # the one that has given the best iterate
        self._best: Candidate | None = None

    def run(self) -> None:
        if self.settings.start:
            self._from_given_start(self.settings.start)
            self._excusing_rounding()
            return
        for attempt in (
            self._from_warm_start,
            self._on_stand_in,
            self._from_cold_start,
            self._with_consistent_rows,
            self._seek_feasibility,
            self._seek_direction,
            self._with_proximal_term,
            self._resume,
            self._without_presolve,
            self._without_large_bounds,
            self._excusing_rounding,
        ):
            attempt()

    def keep_best_iterate(self) -> Candidate:
        """Offer the main run's best iterate to the checks, and return the best of all runs."""
        if point := self._best_of_run():
            self.checks.candidate(*point)
        if self.checks.best is not self._best:
            self._best = self.checks.best
            self.best_run = self.main
        return self.checks.best_or_origin()

    def _from_given_start(self, start: Start) -> None:
        reformulation = cast(AssembledModel, self.original).as_given()
        self._announce(reformulation)
        x = start.point.x
        y = start.point.y
        point = Point(*reformulation.standard_point(x, y))
        self.checks.check_point(x, y)  # a ray proves nothing without a feasible point
        self._optimize(self._new_run(reformulation, start._replace(point=point)), LAST_PATIENCE)

    def _from_warm_start(self) -> None:
        earlier = self.settings.warm_start
        if isinstance(earlier, Point):
            reformulation = self._reformulate(self.presolve)
            x, y = self.original.within_bounds(earlier.x, self.original.sign * earlier.y)
            start = Start(type(earlier)(*reformulation.standard_point(x, y)), interior=False)
            self._optimize(self._new_run(reformulation, start, usual=True), WARM_PATIENCE)
            self._start_again("without the warm start")

    def _on_stand_in(self) -> None:
        if self.method.keeps_rows:
            return
        with self.monitor.timing("presolve"):
            stand_in = self.original.stand_in(self.presolve)
        if stand_in is None:
            return
        self.monitor.say("Leaving out the numbers that seem to mean zero or infinity")
        reduction = stand_in.reduction
        self.checks.check_known_rays(reduction)
        if reduction.known_farkas is None and reduction.known_direction is None:
            self._announce(stand_in)
            self._optimize(self._first_run(stand_in), FIRST_PATIENCE, is_stand_in=True)
            self._excusing_rounding()
        self._start_again("with those numbers")

    def _from_cold_start(self) -> None:
        self._optimize(self._first_run(self._reformulate(self.presolve)), FIRST_PATIENCE)

    def _with_consistent_rows(self) -> None:
        """Move the rows to an iterate, if its tiny violations are what keeps the gap open.

        Equations that disagree by very little drive y far along a Farkas ray, which is too weak to
        be a proof.
        """
        stalled = self.main
        if stalled is None or stalled.best is None or stalled.latest is None:
            return
        moved = self._moved_to(stalled, stalled.best[0]) or self._moved_to(stalled, stalled.latest)
        if moved is None:
            return
        self._start_again("with the rows moved to an iterate")
        with self.monitor.timing("presolve"):
            reformulation = moved.reformulate(self.presolve, keep_rows=self.method.keeps_rows)
        reformulation.proves_bounds = False
        try:
            self._optimize(self._new_run(reformulation), FIRST_PATIENCE, is_stand_in=True)
        except Termination as end:
            if end.status is Status.OPTIMAL and end.point:
                end.message += f" {loosened_by(end.point.residuals.primal)}"
            raise
        self.keep_best_iterate()
        self.main = stalled

    def _moved_to(self, run: Run, point: OwnPoint) -> OriginalModel | None:
        x, y, residuals = self.checks.candidate(*run.reformulation.point(point.x, point.y))
        if max(residuals.primal, residuals.dual) > self.tol:
            return None
        moved = self.original.met_by(x)
        return moved if moved.residuals(x, y).gap <= GAP_LEFT * residuals.gap else None

    def _seek_feasibility(self) -> None:
        if self.checks.feasible is not None:
            return
        self.monitor.say("Minimising the rows' violation")
        rows, columns = self.original.shape
        run = self._auxiliary_run(self.original.least_violation(keep_rows=self.method.keeps_rows))
        for point, _ in self._iterates(run, FIRST_PATIENCE):
            x, y = run.reformulation.point(point.x, point.y)
            self.checks.check_farkas(y)
            self.checks.check_point(x[:columns], np.zeros(rows), may_diverge=True)
            if self.checks.feasible is not None:
                return

    def _seek_direction(self) -> None:
        if self.checks.feasible is None:
            return
        self.monitor.say("Looking for an improving ray")
        if self.main and self.main.latest:
            self.checks.check_direction(self.main.reformulation.direction(self.main.latest.x))
        run = self._auxiliary_run(self.original.steepest_ray(keep_rows=self.method.keeps_rows))
        for point, estimate in self._iterates(run, FIRST_PATIENCE):
            self.checks.check_direction(run.reformulation.point(point.x, point.y)[0])
            gain = -estimate.objective / self.original.units.cost
            if max(estimate.residuals.worst, gain) <= self.tol:
                return

    def _with_proximal_term(self) -> None:
        """A quadratic program has no simplex method to turn to, so it gets this remedy."""
        stalled = self.main
        if self.original.Q and stalled:
            self._start_again("with a proximal term for y")
            self._optimize(self._new_run(stalled.reformulation, safest=True), FIRST_PATIENCE)
            self.keep_best_iterate()
            self.main = stalled

    def _resume(self) -> None:
        if self.main is not None:
            self._optimize(self.main, LAST_PATIENCE)

    def _without_presolve(self) -> None:
        if self.presolve:
            self._start_again("without presolve")
            run = self._new_run(self._reformulate(presolve=False), safest=True)
            self._optimize(run, LAST_PATIENCE)

    def _without_large_bounds(self) -> None:
        if not self.method.keeps_rows and (relaxation := self.original.without_large_bounds()):
            self._start_again("without the large bounds")
            self.checks.check_known_rays(relaxation.reduction)
            self._optimize(self._new_run(relaxation), FIRST_PATIENCE)

    def _excusing_rounding(self) -> None:
        """Check the best iterates again, with reduced costs that are rounding errors as zeros."""
        best = self.keep_best_iterate()
        if last := self._best_of_run():  # without the large bounds, this has the smaller x
            self.checks.check_point(*last, excuse_rounding=True, may_diverge=True)
        self.checks.check_point(best.x, best.y, excuse_rounding=True, may_diverge=True)

    def _start_again(self, how: str) -> None:
        self.monitor.say(f"Starting again {how}")
        self.keep_best_iterate()

    def _reformulate(self, presolve: bool) -> Reformulation:
        with self.monitor.timing("presolve"):
            checkpoint()
            reformulation = self.original.reformulate(presolve, keep_rows=self.method.keeps_rows)
        self.checks.check_known_rays(reformulation.reduction)
        self._announce(reformulation)
        return reformulation

    def _announce(self, reformulation: Reformulation) -> None:
        form = reformulation.form
        self.monitor.say(
            f"Standard form: {form.rows.dimension:,} rows, {form.columns.dimension:,} columns"
        )

    def _first_run(self, reformulation: Reformulation) -> Run:
        """A run from a cold start. Under `auto`, the simplex method has its turns first."""
        run = self._new_run(reformulation, usual=True)
        is_plain = isinstance(self.original, OriginalLP) and self.original.scenarios is None
        is_default = self.method.is_default and is_plain
        if run.is_trivial or not is_default:
            return run
        if self.race:
            self.race.before_analysis(reformulation.reduction)
        with self.monitor.timing("start"):
            checkpoint()
            info = run.context.unchecked_system().backend.info
        if self.race:
            self.race.after_analysis(info)
        elif has_dear_factor(reformulation.reduction.of(cast(Model, self.original.model)), info):
            self.monitor.say(
                f"A factorisation takes {info.flops:.1e} flops; method auto may be faster"
            )
        return run

    def _new_run(
        self,
        reformulation: Reformulation,
        start: Start | None = None,
        *,
        safest: bool = False,
        usual: bool = False,
    ) -> Run:
        """Only the `usual` runs, which are no remedy for a stall, share an analysis."""
        return Run(
            reformulation,
            self.method,
            self.settings.algebra,
            self.tol,
            start,
            safest=safest,
            size=self.original.objective_size,
            analysis=self.settings.analysis if usual else None,
        )

    def _auxiliary_run(self, reformulation: Reformulation) -> Run:
        return Run(reformulation, self.method, self.settings.algebra, self.tol)

    def _optimize(self, run: Run, patience: int, *, is_stand_in: bool = False) -> None:
        """Make this the main run, and check each iterate that looks like an optimum or a ray.

        A run on a stand-in for the model ends once that is decided, even if the model is not.
        """
        self.main = run
        reformulation = run.reformulation
        near = WORTH_CHECKING * self.tol
        checked = 0
        for point, estimate in self._iterates(run, patience):
            primal, dual, gap = estimate.residuals
            converged = gap <= 2 * self.tol and max(primal, dual) <= near
            if converged or (self.checks.direction is not None and primal <= near):
                excused = checked >= STRICT_CHECKS
                x, y = reformulation.point(point.x, point.y)
                self.checks.check_point(x, y, excuse_rounding=excused, may_diverge=True)
                checked += 1
            if estimate.as_farkas <= RAY_WORTH_CHECKING:
                self.checks.check_farkas(reformulation.farkas(point.y))
            if estimate.as_direction <= RAY_WORTH_CHECKING and self.checks.direction is None:
                self.checks.check_direction(reformulation.direction(point.x))
                if self.checks.direction is not None:
                    return  # x is too large by now to be checked for feasibility
            has_ray = min(estimate.as_farkas, estimate.as_direction) <= DECIDED * self.tol
            if is_stand_in and (
                has_ray
                or (checked > STRICT_CHECKS and estimate.residuals.worst <= DECIDED * self.tol)
            ):
                return

    def _iterates(self, run: Run, patience: int) -> Iterator[tuple[OwnPoint, Estimate]]:
        """Yield the run's iterates within the limits, and record all but its starting point."""
        iterates = run.until_idle(patience)
        while True:
            spent = self.monitor.iterations >= self.monitor.max_iter
            if spent and run.count and not run.is_trivial:
                raise self.monitor.out_of_iterations()
            iterate = self.monitor.next(iterates, "iterations" if run.count else "start")
            if iterate is None:
                return
            if run is self.main and run.reformulation.proves_bounds:
                self.recorder.note_bound(run, *iterate)
            if run.count > 1:
                self.recorder.record(run, *iterate, is_main=run is self.main)
            with self.monitor.timing("checks"):
                yield iterate

    def _best_of_run(self) -> tuple[Floats, Floats] | None:
        if self.main is None or self.main.best is None:
            return None
        point = self.main.best[0]
        return self.main.reformulation.point(point.x, point.y)
