"""How the driver follows a simplex method, or crossover, from vertex to vertex.

Such a method watches its own progress, and says when it has an optimum or a ray. That is checked on
the user's model, and if the check fails the method is asked for more. A presolved model's optimal
basis is restored; if it then fails, the method goes on from it on the user's model.
"""

from collections.abc import Callable, Iterator
from functools import partial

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


class VertexDriver:
    """Each public method raises a termination, or returns if there is none to be had."""

    def __init__(self, original: OriginalLP, checks: StatusChecks, monitor: Monitor) -> None:
        self.original, self.checks, self.monitor = original, checks, monitor
        self._latest: tuple[Reduction, Vertex] | None = None

    def latest(self) -> tuple[Floats, Floats, Basis] | None:
        """The last vertex, in the user's model."""
        if self._latest is None:
            return None
        reduction, vertex = self._latest
        return reduction.vertex(vertex.x, vertex.y, vertex.basis)

    def solve(self, method: VertexMethod, start: Basis | None, presolve: bool) -> None:
        self.original.excuses_rounding = True  # a basic column's reduced cost is zero
        if start is None and presolve:
            with self.monitor.timing("presolve"):
                checkpoint()
                reduction = self.original.reduce()
            self.checks.check_known_rays(reduction)
            start = self._follow(reduction, partial(method.vertices, start=None))
        if start is not None:
            self._follow(Reduction(), partial(method.vertices, start=start))
        self._follow(Reduction(), partial(method.vertices, start=None))

    def cross_over(self, optimum: Candidate, run: Run | None) -> None:
        """On the run's presolved model, if it has one."""
        self.monitor.timings["crossover"], self.original.excuses_rounding = 0.0, True
        self.monitor.say("Crossing over to a basis")
        if run and run.latest and (reduction := run.reformulation.reduction).presolved:
            x, y = run.reformulation.unscaled(run.latest.x, run.latest.y)
            if (
                start := self._follow(reduction, partial(crossover_vertices, x=x, y=y))
            ) is not None:
                self._follow(Reduction(), partial(DualSimplex().vertices, start=start))
        self._follow(Reduction(), partial(crossover_vertices, x=optimum.x, y=optimum.y))
        message = (
            "The interior point is optimal, but crossover found no vertex that passed the checks."
        )
        raise Termination(Status.NUMERICAL_ERROR, message, optimum)

    def _follow(self, reduction: Reduction, walk: Callable[..., Iterator[Vertex]]) -> Basis | None:
        """Returns the restored basis of a presolved model, if that was optimal there and fails here."""
        model, monitor, before = (
            reduction.of(self.original.model),
            self.monitor,
            self.monitor.iterations,
        )
        monitor.say(f"Pivoting on {len(model.row_lower):,} rows and {len(model.c):,} columns")
        with monitor.timing("start"):
            vertices = walk(model, budget=monitor.max_iter - before)
        while vertex := monitor.next(vertices, "iterations"):
            self._latest = reduction, vertex
            if before + vertex.pivots > monitor.iterations:
                objective = self.original.sign * (float((model.c * vertex.x).sum()) + model.offset)
                restore = partial(reduction.point, vertex.x, vertex.y)
                residuals = Residuals(*vertex.violations, gap=0.0)
                monitor.report(before + vertex.pivots, objective, residuals, restore, kind=Batch)
            with monitor.timing("checks"):
                if (
                    vertex.outcome is Outcome.OPTIMAL
                    and reduction.presolved
                    and self.checks.direction is None
                ):
                    return self._check_restored(reduction, vertex)
                self._check(reduction, vertex)
        return None

    def _check(self, reduction: Reduction, vertex: Vertex) -> None:
        if vertex.outcome is Outcome.LIMIT:
            raise self.monitor.out_of_iterations()
        if vertex.ray is not None and vertex.outcome is Outcome.INFEASIBLE:
            self.checks.check_farkas(reduction.farkas(vertex.ray))
        elif vertex.ray is not None:
            self.checks.check_direction(reduction.direction(vertex.ray))
        if (
            vertex.outcome is not Outcome.RUNNING
        ):  # even if "infeasible": that may be by less than `tol`
            self.checks.check_point(*reduction.point(vertex.x, vertex.y))

    def _check_restored(self, reduction: Reduction, vertex: Vertex) -> Basis:
        x, y, basis = reduction.vertex(vertex.x, vertex.y, vertex.basis)
        self._latest = Reduction(), vertex._replace(x=x, y=y, basis=basis)
        if _describes(basis, self.original, x, y, self.checks.tol):
            self.checks.check_point(x, y)
        return basis


def _describes(basis: Basis, original: OriginalLP, x: Floats, y: Floats, tol: float) -> bool:
    """Whether the nonbasic variables are where the basis says, and the reduced costs have the signs that it needs."""
    model, status = original.model, np.append(basis.columns, basis.rows)
    lower, upper = np.append(model.lower, model.row_lower), np.append(model.upper, model.row_upper)
    value, d = np.append(x, original.A.matvec(x)), np.append(original.reduced_costs(y), y)
    basic, low, high = status == BASIC, status == LOWER, status == UPPER
    placed = basic | (
        np.abs(value - np.where(low, lower, np.where(high, upper, 0.0)))
        <= tol * (1 + np.abs(value))
    )
    signed = (np.abs(d) <= tol * (1 + np.abs(np.append(model.c, 0 * y)))) | np.where(
        d > 0, low, high
    )
    return np.count_nonzero(basic) == len(y) and bool((placed & signed).all())
