"""A model that is infeasible, but perhaps by less than the tolerance.

People fix an objective at the optimum that was reported, and that may be a little past the true
one. A Farkas ray then exists, and so does a point that passes the check of feasibility. The point
prevails. To find it, the same method solves the model with its rows loosened by little more than
the ray shows to be needed. Each ray that this meets shows that more is needed.
"""

import math
from collections.abc import Callable

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.result import Status
from dikin.solvers.core.status_checks import Termination
from dikin.structure.models.model import nearer_bound
from dikin.structure.reformulation.original import OriginalModel

# A model that misses by less than this is told which `tol` would accept it.
NEAR = 1e-6
# Each loosening is this many times the least that could suffice. More would move the optimum more.
GROWTH = 2.0
# So many rounds loosen only the rows of the conflicts that have been met, and later ones all rows.
SELECTIVE_ROUNDS = 3
# From then on each round doubles the share at least. These reach from the least gain to NEAR.
MOST_ROUNDS = 20

Solve = Callable[[OriginalModel], Termination]


def loosened_by(residual: float) -> str:
    return f"The rows conflict by less than tol, and were loosened by {residual:.1e}."


class NearMiss:
    """Row i is loosened by a share of its scale in the primal residual, as a point x gives it."""

    def __init__(self, original: OriginalModel, proof: Termination, tol: float) -> None:
        self.original = original
        self.proof = proof
        self.tol = tol
        model = original.model
        x = np.clip(0.0, model.lower, model.upper)
        self._take_scales_at(x if proof.ray is None else original.contradiction(proof.ray)[1])

    @property
    def is_near(self) -> bool:
        return self.needed < max(NEAR, self.tol)

    @property
    def may_pass(self) -> bool:
        """Whether the rays so far leave room for a point that passes the check."""
        return self.needed < self.tol

    def settle(self, solve: Solve) -> Termination:
        """Return how the solve ends. `solve` runs the method on a model."""
        verdict = self._search(solve)
        if verdict.status is Status.INFEASIBLE and verdict.point:
            # The point has shown the rows' true scales, by which a smaller share may do.
            self._take_scales_at(verdict.point.x)
            if self.may_pass and (second := self._search(solve)).status is not Status.INFEASIBLE:
                return second
        return verdict

    def _take_scales_at(self, x: Floats) -> None:
        model = self.original.model
        sides, _ = nearer_bound(model.row_lower, model.row_upper)
        self._scales = self.original.row_scales(x, sides)
        self.needed = self._shortfall(self.proof.ray)

    def _shortfall(self, ray: Floats | None) -> float:
        """A share by which the rows must be loosened, at least. Without a ray, bounds cross."""
        original = self.original
        model = original.model
        if ray is not None:
            gain, _ = original.contradiction(ray)
            return max(gain, 0.0) / original.A.rows.dot(np.abs(ray), self._scales)
        if original.anywhere(bool((model.lower > model.upper).any())):
            return math.inf  # x must be within its own bounds exactly
        crossing = np.maximum(model.row_lower - model.row_upper, 0.0)
        return original.A.rows.largest(crossing / self._scales) / 2

    def _search(self, solve: Solve) -> Termination:
        model = self.original.model
        ray = self.proof.ray
        in_conflict = model.row_lower > model.row_upper
        for attempt in range(MOST_ROUNDS):
            in_conflict |= True if attempt >= SELECTIVE_ROUNDS or ray is None else ray != 0
            share = max(GROWTH * self.needed, float(np.finfo(float).eps))
            if self.may_pass:
                share = min(share, (self.needed + self.tol) / 2)
            end = solve(self.original.loosened(share * self._scales * in_conflict))
            if end.status is not Status.INFEASIBLE:
                return self._judge(end)
            ray = end.ray
            self.needed = max(self.needed, self._shortfall(ray))
            if not self.is_near:
                break
        return self.proof

    def _judge(self, end: Termination) -> Termination:
        """Turn the end of a solve of the loosened model into that of the model as given."""
        if end.point is None:
            return end if self.may_pass else self.proof  # a limit has cut the solve short
        x, y, residuals = end.point
        primal = self.original.residuals(x, y).primal
        if end.status is not Status.OPTIMAL:
            primal = self.original.firm_residual(x, self.tol)
        if self.proof.ray is None:
            primal = max(primal, 2 * self._shortfall(None))
        if primal <= self.tol:
            point = end.point._replace(residuals=residuals._replace(primal=primal))
            claim = "The optimum was verified." if end.status is Status.OPTIMAL else end.message
            return Termination(end.status, f"{claim} {loosened_by(primal)}", point, end.ray)
        if end.status is Status.NUMERICAL_ERROR and self.may_pass:
            return Termination(end.status, end.message)
        if end.status is Status.NUMERICAL_ERROR and primal > GROWTH * NEAR:
            return self.proof  # the method has come nowhere near the loosened rows
        enough = 10.0 ** math.ceil(math.log10(2 * primal))
        message = f"{self.proof.message} It misses by very little: tol={enough:g} would accept it."
        point = end.point._replace(residuals=self.original.residuals(x, y))
        return Termination(Status.INFEASIBLE, message, point, self.proof.ray)
