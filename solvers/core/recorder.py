"""Turning a run's iterates into the records of the user's history."""

import math
from functools import partial

from dikin.solvers.core.estimates import Estimate
from dikin.solvers.core.monitor import Monitor
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.core.result import Details
from dikin.solvers.core.run import Run


class Recorder:
    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.sign = monitor.original.sign
        self._bound = -math.inf  # the best so far, on the user's objective as a minimisation

    def note_bound(self, run: Run, point: OwnPoint, estimate: Estimate) -> None:
        """Keep the bound that an iterate on the user's own objective proves."""
        if run.reformulation.reduction.known_direction is not None:
            return  # presolve has removed a ray, so a bound on what is left says nothing
        form = run.reformulation.form
        proved = estimate.bound if point.bound is None else max(estimate.bound, point.bound)
        self._bound = max(self._bound, form.scale * proved + form.offset)

    def record(self, run: Run, point: OwnPoint, estimate: Estimate, *, is_main: bool) -> None:
        """An auxiliary program's objective would mean nothing to the user, so it is left out."""
        details = dict(point.details or ())
        objective = math.nan
        bound = None
        if is_main:
            form = run.reformulation.form
            objective = self.sign * estimate.objective
            bound = float(self.sign * self._bound) if math.isfinite(self._bound) else None
            for name, value in (point.objectives or {}).items():
                details[name] = self.sign * (form.scale * value + form.offset)
        if info := run.context.info:
            details["factorizations"] = info.factorizations
            details["updates"] = info.updates
            details["cg_steps"] = info.cg_steps
        restore = partial(run.reformulation.point, point.x, point.y)
        number = self.monitor.iterations + 1
        self.monitor.report(number, objective, estimate.residuals, restore, bound, Details(details))
