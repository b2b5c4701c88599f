"""One method at work on one standard form, and whether it is still getting anywhere."""

import math
from collections.abc import Iterator

import numpy as np

from dikin.kernels.backends.protocol import Choice
from dikin.solvers.core.estimates import Estimate, ResidualEstimator
from dikin.solvers.core.method import Context, Method, Point
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.reformulation.original import Reformulation

PROGRESS = 0.8  # an iterate makes progress if it cuts a residual to this share of its record


class Run:
    def __init__(
        self,
        reformulation: Reformulation,
        method: Method,
        linear_solver: Choice,
        tolerance: float,
        start: Point | None,
    ) -> None:
        self.reformulation, form = reformulation, reformulation.form
        self.context = Context(form, linear_solver, tolerance, start)
        self._points = (
            _without_rows(form) if form.rows.dimension == 0 else method.iterates(form, self.context)
        )
        self._estimator = ResidualEstimator(form)
        self._records = [math.inf] * 3
        self.count = self.idle = 0
        self.best: tuple[Point, Estimate] | None = None
        self.latest: Point | None = None

    def until_idle(self, patience: int) -> Iterator[tuple[Point, Estimate]]:
        """Further iterates, until `patience` of them in a row have made no progress."""
        while self.idle < patience * self.context.slowness and (point := self._next()) is not None:
            estimate = self._estimator.estimate(point)
            if estimate.residuals.worst == math.inf:
                self._points = iter(())
                return
            self._note(point, estimate)
            yield point, estimate

    def _next(self) -> Point | None:
        try:
            return next(self._points, None)
        except (
            OverflowError,
            ZeroDivisionError,
        ):  # Python's floats raise where NumPy's give inf, which ends a run too
            return None

    def _note(self, point: Point, estimate: Estimate) -> None:
        self.latest = point
        self.count += 1
        self.idle += 1
        for k, residual in enumerate(estimate.residuals):
            if (
                residual < PROGRESS * self._records[k]
                and self._records[k] > self.context.tolerance / 1e4
            ):
                self._records[k], self.idle = residual, 0
        if self.best is None or estimate.residuals.worst <= self.best[1].residuals.worst:
            self.best = point, estimate


def _without_rows(form: StandardForm) -> Iterator[Point]:
    """With no rows there is nothing to iterate on: each column goes to its cheaper bound, if it has one."""
    yield Point(np.where((form.c < 0) & (form.upper < np.inf), form.upper, 0.0), np.zeros(0))
