"""What one solve of a changing model leaves to the next, and how the next one uses it.

A simplex method goes on from its tableau. Most changes need no pivot, or a few, and a `Driver`
would then cost more than they do. So the first batch of pivots runs here, and only a solve that it
does not end with a verified optimum is handed on.

An interior method keeps its analysis of the matrix, and starts near the last optimum.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.operators import SparseOperator
from dikin.solvers.core.kept_analysis import KeptAnalysis
from dikin.solvers.core.method import Outcome, Vertex
from dikin.solvers.core.monitor import PHASES
from dikin.solvers.core.point import Point
from dikin.solvers.core.result import Batch, Result, Status
from dikin.solvers.core.settings import Settings
from dikin.solvers.core.status_checks import VERIFIED, Candidate
from dikin.solvers.driver import Driver, result_at
from dikin.solvers.earlier_optimum import EarlierOptimum
from dikin.solvers.interior.primal_dual import PrimalDual
from dikin.solvers.simplex.growth import carried_over
from dikin.solvers.simplex.methods import PRICING, DualSimplex, Simplex
from dikin.solvers.simplex.phases import outcomes, vertex_of, vertices
from dikin.solvers.simplex.tableau import Tableau
from dikin.structure.editing.editable import EditableProgram
from dikin.structure.models.basis import Basis
from dikin.structure.models.dust import without_dust_in_A
from dikin.structure.models.edits import Origins
from dikin.structure.models.model import Model
from dikin.structure.models.verification import Residuals
from dikin.structure.reformulation.assembled import AssembledModel, OriginalLP
from dikin.structure.reformulation.quadratic import original_of

_PRIMAL = Simplex()
_DUAL = DualSimplex()
_EITHER_METHOD = (Simplex, DualSimplex)
_CLAIMS = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
_NO_TIME = dict.fromkeys(PHASES, 0.0)


class _Left(NamedTuple):
    """What a solve has left, for the rows and columns that the program had then."""

    tableau: Tableau | None
    basis: Basis | None  # if there is no tableau
    optimum: EarlierOptimum | None
    analysis: KeptAnalysis | None

    def starts(self, origins: Origins | None) -> tuple[Basis | None, EarlierOptimum | None]:
        basis = self.tableau.solution().basis if self.tableau else self.basis
        optimum = self.optimum
        if origins and basis:
            basis = origins.basis(basis)
        if origins and optimum:
            optimum = optimum.carried(origins)
        return basis, optimum

    def tableau_of(self, model: Model, origins: Origins | None) -> Tableau:
        """A pivot on dust would leave x or y no digits, so the tableau's matrix has none."""
        if self.tableau is None:
            return Tableau(without_dust_in_A(model), self.starts(origins)[0])
        if origins:
            return carried_over(self.tableau, without_dust_in_A(model), origins)
        self.tableau.restate(model)
        return self.tableau


_NOTHING = _Left(None, None, None, None)


class Memory:
    """A program that is being edited, and what its last solve has left.

    A step that was cut short may leave a tableau or an analysis unsound. So a solve takes them
    out, and puts them back only at its end.
    """

    def __init__(
        self,
        edited: EditableProgram,
        basis: Basis | None = None,
        optimum: EarlierOptimum | None = None,
    ) -> None:
        self.edited = edited
        self._left = _Left(None, basis, optimum, None)
        self._latest: Basis | None = None  # of the tableau's last vertex
        self._A: SparseOperator | None = None

    def original(self, threads: int) -> AssembledModel:
        original = original_of(self.edited, threads, self._A)
        self._A = original.A
        return original

    def starts(self) -> tuple[Basis | None, EarlierOptimum | None]:
        """The last basis and the last optimum, for the present rows and columns."""
        return self._left.starts(self.edited.origins)

    def solve(self, original: AssembledModel, settings: Settings, started: float) -> Result:
        left = self._left
        self._left = _NOTHING
        origins = self.edited.origins
        self.edited.forget_origins()
        is_own = settings.warm_start is None and settings.start is None
        pivots = settings.races or isinstance(settings.method, _EITHER_METHOD)
        if is_own and pivots and (left.tableau or left.basis):
            assert isinstance(original, OriginalLP)  # as no other may pivot
            return self._by_pivots(
                left.tableau_of(original.model, origins), original, settings, started
            )
        basis, optimum = left.starts(origins)
        self._left = _Left(None, basis, optimum, None)
        analysis = left.analysis or KeptAnalysis()
        if is_own and optimum and isinstance(settings.method, PrimalDual):
            settings = replace(settings, warm_start=optimum.start(original), races=False)
        driver = Driver(original, replace(settings, analysis=analysis), started)
        result = driver.solve()
        if result.status is Status.OPTIMAL:
            # The result's arrays now belong to the user, so they are copied.
            point = Point(result.x.copy(), result.y.copy())
            optimum = EarlierOptimum(point, _center_of(driver) or (optimum and optimum.center))
        kept = analysis if result.status in _CLAIMS else None
        self._left = _Left(None, result.basis or basis, optimum, kept)
        return result

    def _by_pivots(
        self, tableau: Tableau, original: OriginalLP, settings: Settings, started: float
    ) -> Result:
        self._latest = None
        try:
            result = self._resume(tableau, original, settings, started)
        except BaseException:
            self._left = _Left(None, self._latest, None, None)
            raise
        if result.basis is None or result.basis is self._latest:
            self._left = _Left(tableau, None, None, None)
        else:  # the driver has had to start afresh
            self._left = _Left(None, result.basis, None, None)
        return result

    def _resume(
        self, tableau: Tableau, original: OriginalLP, settings: Settings, started: float
    ) -> Result:
        """Run the method for which the basis is still feasible, or else the one that was chosen."""
        limits = settings.limits
        primal = settings.method if isinstance(settings.method, Simplex) else _PRIMAL
        feasible, dual_feasible = known = tableau.feasibility()
        dual = primal is not settings.method if feasible == dual_feasible else dual_feasible
        method = "dual-simplex" if dual else "simplex"
        is_watched = settings.callback or settings.log or limits.time_limit < math.inf
        is_direct = not (is_watched or tableau.are_crossed)
        if is_direct and feasible and dual_feasible:
            first = vertex_of(tableau, Outcome.OPTIMAL)
            self._latest = first.basis
            if result := _if_optimal(original, first, limits.tol, method, started):
                return result
        steps = outcomes(tableau, dual=dual, rule=PRICING.index(primal.pricing), known=known)
        following = self._noted(vertices(tableau, steps, limits.max_iter))
        if is_direct:
            with np.errstate(all="ignore"):
                firsts = list(islice(following, 1))
            if firsts and (result := _if_optimal(original, firsts[0], limits.tol, method, started)):
                return result
            following = chain(firsts, following)
        settings = replace(settings, method=_DUAL if dual else primal, races=False)
        return Driver(original, settings, started, resumed=following).solve()

    def _noted(self, steps: Iterator[Vertex]) -> Iterator[Vertex]:
        for vertex in steps:
            self._latest = vertex.basis
            yield vertex


def _center_of(driver: Driver) -> Point | None:
    """A warm start may have begun nearer to the optimum, and then its run has none."""
    run = driver.attempts and driver.attempts.main
    if not (run and run.center and isinstance(driver.method, PrimalDual)):
        return None
    with np.errstate(all="ignore"):
        x, y = run.reformulation.point(run.center.x, run.center.y)
    return Point(x, driver.original.sign * y)


def _if_optimal(
    original: OriginalLP, vertex: Vertex, tol: float, method: str, started: float
) -> Result | None:
    """The result that the driver would give, if this vertex passes its check."""
    if vertex.outcome is not Outcome.OPTIMAL:
        return None
    pivoted = time.perf_counter()
    x, y = original.within_bounds(vertex.x, vertex.y)
    residuals = original.residuals(x, y, excuse_rounding=True)
    if not residuals.worst <= tol:
        return None
    total = time.perf_counter() - started
    seconds = pivoted - started
    history: tuple[Batch, ...] = ()
    if vertex.pivots:
        objective = original.sign * original.objective(x)
        history = (Batch(vertex.pivots, objective, Residuals(*vertex.violations, 0.0), seconds),)
    return result_at(
        original,
        Candidate(x, y, residuals),
        status=Status.OPTIMAL,
        message=VERIFIED,
        ray=None,
        iterations=vertex.pivots,
        history=history,
        timings=_NO_TIME | {"iterations": seconds, "checks": total - seconds, "total": total},
        info=None,
        basis=vertex.basis,
        method=method,
    )
