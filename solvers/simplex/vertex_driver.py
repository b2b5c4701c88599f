"""How the driver follows a simplex method, or crossover, from vertex to vertex.

Such a method watches its own progress, and says when it has an optimum or a ray. That is checked on
the user's model, and if the check fails the method is asked for more. A presolved model's optimal
basis is restored; if it then fails, the method goes on from it on the user's model.

Every check here excuses rounding, since a basic column's reduced cost is zero by definition.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.runtime.deadline import checkpoint
from dikin.solvers.core.method import Outcome, Vertex, VertexMethod
from dikin.solvers.core.monitor import Monitor
from dikin.solvers.core.result import Batch, Status
from dikin.solvers.core.run import Run
from dikin.solvers.core.status_checks import Candidate, StatusChecks, Termination
from dikin.solvers.simplex.methods import DualSimplex, crossover_vertices
from dikin.structure.models.basis import BASIC, LOWER, UPPER, Basis, Statuses
from dikin.structure.models.model import Model
from dikin.structure.models.verification import Residuals
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.reformulation.reduction import Reduction


class Phases(NamedTuple):
    """The keys of `Result.timings` to which the parts of a run are charged."""

    start: str
    pivots: str
    checks: str


SIMPLEX = Phases("start", "iterations", "checks")
CROSSOVER = Phases("crossover", "crossover", "crossover")


class VertexDriver:
    """Runs a vertex method. `solve` and `cross_over` raise `Termination` on proving a status."""

    def __init__(self, original: OriginalLP, checks: StatusChecks, monitor: Monitor) -> None:
        self.original = original
        self.checks = checks
        self.monitor = monitor
        self._latest: tuple[Reduction, Vertex] | None = None

    def latest(self) -> tuple[Floats, Floats, Basis] | None:
        """The last vertex, in the user's model."""
        if self._latest is None:
            return None
        reduction, vertex = self._latest
        return reduction.vertex(vertex.x, vertex.y, vertex.basis)

    def solve(self, method: VertexMethod, start: Basis | None, presolve: bool) -> None:
        if start is None and not method.keeps_rows:
            self._on_stand_in(method, presolve)
        if start is None and presolve:
            with self.monitor.timing("presolve"):
                checkpoint()
                reduction = self.original.reduce()
            self.checks.check_known_rays(reduction, excuse_rounding=True)
            start = self._follow(reduction, partial(method.vertices, start=None), SIMPLEX)
        if start is not None:
            self._follow(Reduction(), partial(method.vertices, start=start), SIMPLEX)
        self._follow(Reduction(), partial(method.vertices, start=None), SIMPLEX)

    def _on_stand_in(self, method: VertexMethod, presolve: bool) -> None:
        """A pivot on dust, or a basic column with a huge cost, would leave x or y no digits."""
        with self.monitor.timing("presolve"):
            reduction = self.original.stand_in_for_pivots(presolve)
        if reduction is not None and reduction.known_farkas is None:
            self.monitor.say("Leaving out the numbers that seem to mean zero or infinity")
            start = self._follow(reduction, partial(method.vertices, start=None), SIMPLEX)
            if start is not None:
                self._follow(Reduction(), partial(method.vertices, start=start), SIMPLEX)

    def conclude(
        self, reduction: Reduction, vertices: Iterator[Vertex], *, needs_basis: bool
    ) -> None:
        """Check the vertices of a dual simplex run that was started elsewhere.

        A vertex of a folded model unfolds to an optimum, but only crossover gives that a basis.
        """
        try:
            start = self._follow(reduction, lambda model, budget: vertices, SIMPLEX)
        except Termination as end:
            if end.status is Status.OPTIMAL and end.point and reduction.folds and needs_basis:
                self._cross_over(end.point, reduction, end.point.x, end.point.y)
            raise
        if start is not None:
            self._follow(Reduction(), partial(DualSimplex().vertices, start=start), SIMPLEX)

    def resume(self, vertices: Iterator[Vertex]) -> None:
        """Check the vertices of a run on the user's own model."""
        self._follow(Reduction(), lambda model, budget: vertices, SIMPLEX)

    def cross_over(self, optimum: Candidate, run: Run | None) -> None:
        """Pivot from an interior optimum to a vertex."""
        self._cross_over(optimum, *_best_of(run, optimum))

    def pivot_from(self, point: Candidate, run: Run | None) -> None:
        """Pivot from an interior point, first on the model that the run has worked on."""
        self._pivot_from(point, *_best_of(run, point))

    def _cross_over(self, optimum: Candidate, reduction: Reduction, x: Floats, y: Floats) -> None:
        self.monitor.say("Crossing over to a basis")
        self._pivot_from(optimum, reduction, x, y)
        message = (
            "The interior point is optimal, but crossover found no vertex that passed the checks."
        )
        raise Termination(Status.NUMERICAL_ERROR, message, optimum)

    def _pivot_from(self, point: Candidate, reduction: Reduction, x: Floats, y: Floats) -> None:
        """x and y are the point in the reduced model."""
        if reduction.folds:
            with self.monitor.timing(CROSSOVER.start):
                reduction = self.original.reduce()
                x, y = reduction.reduced_point(point.x, point.y)
        if reduction.changes(self.original.model):
            start = self._follow(reduction, partial(crossover_vertices, x=x, y=y), CROSSOVER)
            if start is not None:
                self._follow(Reduction(), partial(DualSimplex().vertices, start=start), CROSSOVER)
        self._follow(Reduction(), partial(crossover_vertices, x=point.x, y=point.y), CROSSOVER)

    def _follow(
        self, reduction: Reduction, pivot: Callable[..., Iterator[Vertex]], phases: Phases
    ) -> Basis | None:
        """Follow the vertices that `pivot` yields on the reduced model.

        If its optimal basis fails the checks once it is restored, that restored basis is returned.
        """
        model = reduction.of(self.original.model)
        monitor = self.monitor
        before = self.monitor.iterations
        monitor.say(f"Pivoting on {len(model.row_lower):,} rows and {len(model.c):,} columns")
        is_limited = phases is SIMPLEX or monitor.limits_crossover
        with monitor.timing(phases.start):
            vertices = pivot(model, budget=monitor.max_iter - before if is_limited else math.inf)
        while vertex := monitor.next(vertices, phases.pivots):
            self._latest = None if reduction.folds else (reduction, vertex)
            if before + vertex.pivots > monitor.iterations:
                objective = self.original.sign * (float((model.c * vertex.x).sum()) + model.offset)
                restore = partial(reduction.point, vertex.x, vertex.y)
                residuals = Residuals(*vertex.violations, gap=0.0)
                monitor.report(before + vertex.pivots, objective, residuals, restore, kind=Batch)
            with monitor.timing(phases.checks):
                optimal = vertex.outcome is Outcome.OPTIMAL and self.checks.direction is None
                if optimal and reduction.changes(self.original.model) and not reduction.folds:
                    return self._check_restored(reduction, vertex)
                self._check(reduction, vertex)
        return None

    def _check(self, reduction: Reduction, vertex: Vertex) -> None:
        if vertex.outcome is Outcome.LIMIT:
            raise self.monitor.out_of_iterations()
        if vertex.ray is not None and vertex.outcome is Outcome.INFEASIBLE:
            self.checks.check_farkas(reduction.farkas(vertex.ray), excuse_rounding=True)
        elif vertex.ray is not None:
            self.checks.check_direction(reduction.direction(vertex.ray))
        # An "infeasible" vertex is checked too, as it may be infeasible by less than `tol`.
        if vertex.outcome is not Outcome.RUNNING:
            self.checks.check_point(*reduction.point(vertex.x, vertex.y), excuse_rounding=True)

    def _check_restored(self, reduction: Reduction, vertex: Vertex) -> Basis:
        x, y, basis = reduction.vertex(vertex.x, vertex.y, vertex.basis)
        basis = _at_own_bounds(basis, self.original.model, x)
        self._latest = Reduction(), vertex._replace(x=x, y=y, basis=basis)
        if _describes(basis, self.original, x, y, self.checks.tol):
            self.checks.check_point(x, y, excuse_rounding=True)
        return basis


def _best_of(run: Run | None, point: Candidate) -> tuple[Reduction, Floats, Floats]:
    """A run's reduction and its best iterate there, or else the point itself."""
    if run is None or run.best is None:
        return Reduction(), point.x, point.y
    return run.reformulation.reduction, *run.reformulation.unscaled(run.best[0].x, run.best[0].y)


def _at_own_bounds(basis: Basis, model: Model, x: Floats) -> Basis:
    """A column that was fixed for its huge cost may have the status of either bound."""
    columns = basis.columns.copy()
    movable = (columns != BASIC) & (model.lower < model.upper)
    columns[movable & (x == model.lower)] = LOWER
    columns[movable & (x == model.upper)] = UPPER
    return Basis(columns, basis.rows)


def _describes(basis: Basis, original: OriginalLP, x: Floats, y: Floats, tol: float) -> bool:
    """Whether the nonbasic variables are at their bounds, with reduced costs of the right signs."""
    model = original.model
    columns = basis.columns, model.lower, model.upper, x, original.reduced_costs(x, y), model.c
    rows = basis.rows, model.row_lower, model.row_upper, original.A.matvec(x), y, np.zeros(len(y))
    basic = np.count_nonzero(basis.columns == BASIC) + np.count_nonzero(basis.rows == BASIC)
    return basic == len(y) and _are_placed(*columns, tol) and _are_placed(*rows, tol)


@kernel
def _are_placed(
    status: Statuses, lower: Floats, upper: Floats, value: Floats, d: Floats, c: Floats, tol: float
) -> bool:
    holds = True
    for k in range(len(status)):
        bound = lower[k] if status[k] == LOWER else upper[k] if status[k] == UPPER else 0.0
        holds &= status[k] == BASIC or abs(value[k] - bound) <= tol * (1 + abs(value[k]))
        holds &= abs(d[k]) <= tol * (1 + abs(c[k])) or status[k] == (LOWER if d[k] > 0 else UPPER)
    return holds
