"""A strictly feasible dual point, and its affine-scaling direction.

Each bound on x has a multiplier z > 0, and Aᵀy + Σ sign·z = c.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.system import Accuracy, System
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common import big_m
from dikin.solvers.interior.common.complementarity import Bounds, bounds_of
from dikin.solvers.interior.common.line_search import to_boundary
from dikin.structure.models.standard_form import StandardForm

SMALLEST_MU = 1e-100  # its square is still a normal number


class Ascent(NamedTuple):
    """A step that keeps the dual's equations, and the estimate of x that comes with it."""

    y: Floats
    rates: Floats  # dz/z for each bound
    gap: float  # Σ |slack·z|, at the estimate
    outside: float  # the share of that from bounds that the estimate breaks


class DualIterate:
    """Holds y and z, and the latest estimate of x."""

    def __init__(
        self,
        problem: StandardForm,
        system: System,
        y: Floats,
        z: Floats,
        x_size: float,
        tolerance: float,
    ) -> None:
        self.problem = problem
        self.system = system
        self.bounds, self.space = bounds_of(problem)
        self.free = np.flatnonzero(problem.lower == -np.inf)
        self.y = y
        self.z = z
        self.x = np.zeros(problem.columns.size)
        # μ is about the mean of slack·z. It is the unit in which the scaling is measured.
        self.mu = x_size * (self.space.largest(z) or 1.0)
        self._Ax = np.zeros(len(y))
        self._Aty = problem.rmatvec(y)
        self._regularization = big_m.row_regularization(problem, tolerance)
        self._finest = big_m.FINEST * tolerance

    def ascent(self, centering: float, inexactness: float) -> Ascent:
        """Solve A·D²·Aᵀ·dy = b for D = μ/z.

        A pull of `centering`·μ towards the analytic centre is added.

        The unknown is the change in x, so that the right-hand side shrinks as the estimates settle.
        z follows from dy by formula, so an error shows in A·x = b alone, and never in feasibility.
        """
        problem = self.problem
        mu = self.mu
        curvature, f = np.zeros((2, len(self.x)))
        _linearize(self.bounds, self.z, self.x, mu, centering, curvature, f)
        curvature[self.free] = big_m.free_scaling(self.x[self.free]) ** -2
        self.system.factor(1 / np.sqrt(curvature), self._regularization)
        self._allowed = max(self._finest, inexactness * min(1.0, mu))
        dx, dy = self.system.solve_augmented(
            f, problem.b - self._Ax, Accuracy(self._allowed, self._finest / mu)
        )
        self.x = self.x + dx
        self._Ax = problem.matvec(self.x)
        rates = np.empty(self.space.size)
        gap, outside = self.space.sum(
            _relative_changes, self.bounds, self.z, self.x, mu, centering, rates
        )
        return Ascent(mu * dy, rates, gap, outside / gap if gap else 0.0)

    def point(self, **details: float) -> OwnPoint:
        """The iterate, as the driver wants it."""
        return OwnPoint(self.x, self.y, details, Ax=self._Ax, Aty=self._Aty)

    def move(self, ascent: Ascent, step: float) -> None:
        factored = self.z
        self._advance(ascent.y, ascent.rates, step)
        self._remove_drift(factored)
        self.mu = max(ascent.gap / max(self.space.dimension, 1), SMALLEST_MU)

    def _remove_drift(self, factored: Floats) -> None:
        """Project again, if the dual's equations no longer hold.

        Rounding can break them, and so can the finite scale of a free column.
        """
        drift = self.problem.c - self._Aty
        subtract_multipliers(self.bounds, self.z, drift)
        if self.problem.columns.largest(drift) > big_m.DRIFT * self._finest:
            accuracy = Accuracy(self._allowed * self.mu, self._finest)
            dx, dy = self.system.solve_augmented(drift, np.zeros(len(self.y)), accuracy)
            rates = -self.bounds.sign * dx[self.bounds.column] * (factored / self.mu) ** 2 / self.z
            self._advance(dy, rates, min(1.0, to_boundary(self.space, rates) / 2))

    def _advance(self, dy: Floats, rates: Floats, step: float) -> None:
        self.y = self.y + step * dy
        self.z = self.z * (1 + step * rates)
        self._Aty = self.problem.rmatvec(self.y)


@unchecked
@kernel
def subtract_multipliers(bounds: Bounds, z: Floats, reduced: Floats) -> None:
    for k in range(len(z)):
        reduced[bounds.column[k]] -= bounds.sign[k] * z[k]


@unchecked
@kernel
def _linearize(
    bounds: Bounds,
    z: Floats,
    x: Floats,
    mu: float,
    centering: float,
    curvature: Floats,
    f: Floats,
) -> None:
    for k in range(len(z)):
        j = bounds.column[k]
        weight = z[k] / mu
        curvature[j] += weight * weight
        f[j] += weight * (weight * (x[j] - bounds.bound[k]) - centering * bounds.sign[k])


@unchecked
@kernel
def _relative_changes(
    first: int,
    end: int,
    bounds: Bounds,
    z: Floats,
    x: Floats,
    mu: float,
    centering: float,
    rates: Floats,
) -> tuple[float, float]:
    """Set the rates. Return the sum of |slack·z|, and the part of it from negative slacks."""
    gap = outside = 0.0
    for k in range(first, end):
        product = z[k] * bounds.sign[k] * (x[bounds.column[k]] - bounds.bound[k])
        rates[k] = centering - product / mu
        gap += abs(product)
        outside += max(-product, 0.0)
    return gap, outside
