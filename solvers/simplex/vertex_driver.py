"""How the driver follows a simplex method, or crossover, from vertex to vertex.

Such a method watches its own progress, and says when it has an optimum or a ray. That is checked on
the user's model, and if the check fails the method is asked for more. A presolved model's optimal
basis is restored; if it then fails, the method goes on from it on the user's model.

Every check here excuses rounding, since a basic column's reduced cost is zero by definition.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.deadline import checkpoint
from dikin.solvers.core.method import Outcome, Vertex, VertexMethod
from dikin.solvers.core.monitor import Monitor
from dikin.solvers.core.result import Batch, Status
from dikin.solvers.core.run import Run
from dikin.solvers.core.status_checks import Candidate, StatusChecks, Termination
from dikin.solvers.simplex.methods import DualSimplex, crossover_vertices
from dikin.structure.models.basis import BASIC, LOWER, UPPER, Basis
from dikin.structure.models.verification import Residuals
from dikin.structure.reformulation.original import OriginalLP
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
        if start is None and presolve:
            with self.monitor.timing("presolve"):
                checkpoint()
                reduction = self.original.reduce()
            self.checks.check_known_rays(reduction, excuse_rounding=True)
            start = self._follow(reduction, partial(method.vertices, start=None), SIMPLEX)
        if start is not None:
            self._follow(Reduction(), partial(method.vertices, start=start), SIMPLEX)
        self._follow(Reduction(), partial(method.vertices, start=None), SIMPLEX)

    def cross_over(self, optimum: Candidate, run: Run | None) -> None:
        """Pivot from an interior optimum to a vertex, first on the run's presolved model."""
        self.monitor.say("Crossing over to a basis")
        if run and run.latest and run.reformulation.reduction.presolved:
            x, y = run.reformulation.unscaled(run.latest.x, run.latest.y)
            pushes = partial(crossover_vertices, x=x, y=y)
            start = self._follow(run.reformulation.reduction, pushes, CROSSOVER)
            if start is not None:
                self._follow(Reduction(), partial(DualSimplex().vertices, start=start), CROSSOVER)
        self._follow(Reduction(), partial(crossover_vertices, x=optimum.x, y=optimum.y), CROSSOVER)
        message = (
            "The interior point is optimal, but crossover found no vertex that passed the checks."
        )
        raise Termination(Status.NUMERICAL_ERROR, message, optimum)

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
        with monitor.timing(phases.start):
            vertices = pivot(model, budget=monitor.max_iter - before)
        while vertex := monitor.next(vertices, phases.pivots):
            self._latest = reduction, vertex
            if before + vertex.pivots > monitor.iterations:
                objective = self.original.sign * (float((model.c * vertex.x).sum()) + model.offset)
                restore = partial(reduction.point, vertex.x, vertex.y)
                residuals = Residuals(*vertex.violations, gap=0.0)
                monitor.report(before + vertex.pivots, objective, residuals, restore, kind=Batch)
            with monitor.timing(phases.checks):
                optimal = vertex.outcome is Outcome.OPTIMAL
                if optimal and reduction.presolved and self.checks.direction is None:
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
        self._latest = Reduction(), vertex._replace(x=x, y=y, basis=basis)
        if _describes(basis, self.original, x, y, self.checks.tol):
            self.checks.check_point(x, y, excuse_rounding=True)
        return basis


def _describes(basis: Basis, original: OriginalLP, x: Floats, y: Floats, tol: float) -> bool:
    """Whether the nonbasic variables are at their bounds, with reduced costs of the right signs."""
    model = original.model
    status = np.append(basis.columns, basis.rows)
    lower = np.append(model.lower, model.row_lower)
    upper = np.append(model.upper, model.row_upper)
    value = np.append(x, original.A.matvec(x))
    d = np.append(original.reduced_costs(y), y)
    basic = status == BASIC
    low = status == LOWER
    high = status == UPPER
    bound = np.where(low, lower, np.where(high, upper, 0.0))
    placed = basic | (np.abs(value - bound) <= tol * (1 + np.abs(value)))
    negligible = np.abs(d) <= tol * (1 + np.abs(np.append(model.c, 0 * y)))
    signed = negligible | np.where(d > 0, low, high)
    return np.count_nonzero(basic) == len(y) and bool((placed & signed).all())
