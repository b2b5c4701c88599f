"""What a solve has established on the user's model. Only these checks can end it with a claim."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.result import Status
from dikin.structure.models.verification import Residuals
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.reformulation.original import OriginalModel
from dikin.structure.reformulation.reduction import Reduction
from dikin.structure.special.remote_bounds import turned_from_remote_bounds

VERIFIED = "The optimum was verified on the model as given."
# Far along a ray, x or y is so large that rounding can hide a real violation or a real gap.
# So an iterate proves nothing if what may be hidden exceeds this share of a row or the objective.
LARGEST_HIDDEN = 1e-4


class Candidate(NamedTuple):
    """A point of the user's model, with its true residuals."""

    x: Floats
    y: Floats
    residuals: Residuals


class Termination(Exception):
    """Ends a solve with a status, from any depth of calls."""

    def __init__(
        self,
        status: Status,
        message: str,
        point: Candidate | None = None,
        ray: Floats | None = None,
    ) -> None:
        self.status = status
        self.message = message
        self.point = point
        self.ray = ray


class StatusChecks:
    """Keeps the best point so far, a feasible point and an improving ray.

    Each check raises a `Termination` if these prove a status. `excuse_rounding` is passed on to the
    model's `Verifier`.
    """

    def __init__(self, original: OriginalModel, tol: float) -> None:
        self.original = original
        self.tol = tol
        self._most_hidden = max(LARGEST_HIDDEN, tol)
        self.best: Candidate | None = None
        self.feasible: Candidate | None = None
        self.direction: Floats | None = None

    def candidate(self, x: Floats, y: Floats, *, excuse_rounding: bool = False) -> Candidate:
        x, y = self.original.within_bounds(x, y)
        candidate = Candidate(x, y, self.original.residuals(x, y, excuse_rounding=excuse_rounding))
        if self.best is None or candidate.residuals.worst < self.best.residuals.worst:
            self.best = candidate
        return candidate

    def best_or_origin(self) -> Candidate:
        rows, columns = self.original.shape
        return self.best or self.candidate(np.zeros(columns), np.zeros(rows))

    def check_point(
        self, x: Floats, y: Floats, *, excuse_rounding: bool = False, may_diverge: bool = False
    ) -> None:
        candidate = self.candidate(x, y, excuse_rounding=excuse_rounding)
        if self.direction is None and self._is_optimal(candidate, may_diverge):
            raise Termination(Status.OPTIMAL, VERIFIED, candidate)
        if candidate.residuals.primal <= self.tol and self._is_firm(candidate.x, may_diverge):
            self.feasible = candidate
            self._check_unbounded()

    def _is_optimal(self, candidate: Candidate, may_diverge: bool) -> bool:
        x, y, residuals = candidate
        if residuals.worst > self.tol:
            return False
        return not may_diverge or self.original.possible_gap(x, y) <= self._most_hidden

    def _is_firm(self, x: Floats, may_diverge: bool) -> bool:
        if may_diverge and self.original.possible_violation(x) > self._most_hidden:
            return False
        return self.original.firm_residual(x, self.tol, may_diverge=may_diverge) <= self.tol

    def with_smaller_gap(self, optimum: Candidate) -> Candidate:
        """The optimum with another y, if that also closes a gap which the check has excused."""
        original = self.original
        x, y, _ = optimum
        if not isinstance(original, OriginalLP):
            return optimum
        turned = turned_from_remote_bounds(original.model, x, y)
        if turned is None or (gap := original.residuals(x, y).gap) <= self.tol:
            return optimum
        other = self.candidate(x, turned, excuse_rounding=True)
        is_better = other.residuals.worst <= self.tol and original.residuals(x, other.y).gap < gap
        return other if is_better else optimum

    def check_farkas(self, y: Floats, *, excuse_rounding: bool = False) -> None:
        ray = self.original.farkas_ray(y, excuse_rounding=excuse_rounding)
        if ray is not None:
            raise Termination(Status.INFEASIBLE, self.original.explain_farkas(ray), ray=ray)

    def check_direction(self, dx: Floats) -> None:
        if self.direction is None:
            self.direction = self.original.improving_ray(dx)
        self._check_unbounded()

    def check_known_rays(self, reduction: Reduction, *, excuse_rounding: bool = False) -> None:
        """Check any ray that presolve has found."""
        if reduction.known_farkas is not None:
            self.check_farkas(reduction.known_farkas, excuse_rounding=excuse_rounding)
        if reduction.known_direction is not None:
            self.check_direction(reduction.known_direction)

    def _check_unbounded(self) -> None:
        if self.feasible is not None and self.direction is not None:
            message = self.original.explain_direction(self.direction)
            raise Termination(Status.UNBOUNDED, message, self.feasible, self.direction)
