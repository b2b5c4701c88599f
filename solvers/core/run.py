"""One method at work on one standard form, and whether it still makes progress."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from dikin.solvers.core.context import Context, LinearAlgebra, Start
from dikin.solvers.core.estimates import Estimate, ResidualEstimator
from dikin.solvers.core.kept_analysis import KeptAnalysis
from dikin.solvers.core.method import IterativeMethod
from dikin.solvers.core.point import OwnPoint, Point
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.models.units import ObjectiveSize
from dikin.structure.reformulation.reformulation import Reformulation

# An iterate makes progress if it cuts a residual to this share of its least value so far.
PROGRESS = 0.8
# A residual that is this many times smaller than the tolerance can make no more progress.
FINISHED = 1e4
# The first iterate whose residuals fall below this is still well centred, and near the optimum.
CENTER = 0.05


class Run:
    def __init__(
        self,
        reformulation: Reformulation,
        method: IterativeMethod,
        algebra: LinearAlgebra,
        tolerance: float,
        start: Start | None = None,
        *,
        safest: bool = False,
        size: ObjectiveSize | None = None,
        analysis: KeptAnalysis | None = None,
    ) -> None:
        form = reformulation.form
        self.reformulation = reformulation
        algebra = algebra._replace(ordering=reformulation.row_order(algebra.ordering))
        build = partial(analysis.backend, method) if analysis else method.backend
        self.context = Context(form, algebra, tolerance, start, build=build, safest=safest)
        # An LP without rows is plain, but a user who gives a start wants to see the iterates.
        self.is_trivial = form.rows.dimension == 0 and not (form.Q or self.context.start)
        if self.is_trivial:
            self._points = _without_rows(form)
        else:
            self._points = method.iterates(form, self.context)
        self._slowness = method.slowness(form)
        self._estimator = ResidualEstimator(form, tolerance, size)
        self._least = [math.inf] * 3  # of each residual
        self._least_worst = math.inf  # of their maximum
        self.count = 0  # the points so far, the start included
        self._idle = 0  # the points since the last one that made progress
        self.best: tuple[OwnPoint, Estimate] | None = None
        self.latest: OwnPoint | None = None
        self.center: Point | None = None
        self._keeps_center = analysis is not None  # only a later solve has a use for it

    def until_idle(self, patience: int) -> Iterator[tuple[OwnPoint, Estimate]]:
        """Further iterates, until `patience` of them in a row have made no progress."""
        while self._idle < patience * self._slowness and (point := self._next()) is not None:
            estimate = self._estimator.estimate(point)
            if estimate.residuals.worst == math.inf:
                self._points = iter(())
                return
            self._note(point, estimate)
            yield point, estimate

    def _next(self) -> OwnPoint | None:
        try:
            return next(self._points, None)
        except OverflowError:
            # Python's power raises this where NumPy's gives infinity, which also ends a run.
            return None

    def _note(self, point: OwnPoint, estimate: Estimate) -> None:
        self.latest = point
        self.count += 1
        self._idle += 1
        for k, residual in enumerate(estimate.residuals):
            least = self._least[k]
            if residual < PROGRESS * least and least > self.context.tolerance / FINISHED:
                self._least[k] = residual
                self._idle = 0
        worst = estimate.residuals.worst
        if self._keeps_center and self.best and worst < CENTER <= self._least_worst:
            self.center = Point(point.x, point.y)
        if worst <= self._least_worst:
            self.best = OwnPoint(point.x, point.y), estimate
            self._least_worst = worst


def _without_rows(form: StandardForm) -> Iterator[OwnPoint]:
    """Move each column to its cheaper bound, if it has one. With no rows, that is the answer."""
    yield OwnPoint(np.where((form.c < 0) & (form.upper < np.inf), form.upper, 0.0), np.zeros(0))
