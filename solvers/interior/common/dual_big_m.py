"""The dual big-M program, for a user who gives no interior point.

Any y and z are taken. What they leave of c becomes a bounding row ρᵀx + σ = U, whose y starts at
−1. In the dual that is an artificial variable with the penalty U, which grows whenever it binds.
Vectors are ordered (σ, x), with the bounding row first.
"""

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.context import Context
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common import big_m
from dikin.solvers.interior.common.complementarity import bounds_of, multipliers_of
from dikin.solvers.interior.common.dual_iterate import Ascent, DualIterate, subtract_multipliers
from dikin.structure.models.standard_form import StandardForm


def dual_iterate(problem: StandardForm, context: Context) -> DualIterate:
    """The user's interior point, or else that of the big-M program."""
    if context.start is None:
        return BigMDual(problem, context)
    y = context.start.y
    z = multipliers_of(problem, problem.c, y)
    x_size = 1 + problem.rows.largest(problem.b)
    return DualIterate(problem, context.unchecked_system(), y, z, x_size, context.tolerance)


class BigMDual(DualIterate):
    """`problem` is the big-M program."""

    def __init__(self, given: StandardForm, context: Context) -> None:
        y, z, row, x_size = _start(given, context)
        self.bounding_row = np.append(1.0, row)
        system = context.unchecked_system([self.bounding_row], [0 * given.b])
        room = big_m.PENALTY * x_size * (1 + given.columns.total(np.abs(row)))
        problem = big_m.bordered_program(given, system.A, room, [0.0])
        y = np.append(-1.0, y)
        z = np.append(1.0, z)
        super().__init__(problem, system, y, z, x_size, context.tolerance)

    def point(self, **details: float) -> OwnPoint:
        details["artificial"] = self.z[0]
        Aty = (self._Aty - self.y[0] * self.bounding_row)[1:]
        return OwnPoint(self.x[1:], self.y[1:], details, Ax=self._Ax[1:], Aty=Aty)

    def move(self, ascent: Ascent, step: float) -> None:
        super().move(ascent, step)
        if big_m.binds(self.problem.b[0], self.z[0], ascent.gap):
            self.problem.b[0] *= big_m.GROWTH


def _start(problem: StandardForm, context: Context) -> tuple[Floats, Floats, Floats, float]:
    """Return y, z, the bounding row that makes them feasible, and the likely size of x.

    y is the least-squares solution, and z is as large as its reduced costs.
    """
    system, rough = context.least_squares()
    x, _ = system.solve_augmented(None, problem.b, rough)
    excess, y = system.solve_augmented(problem.c, np.zeros(problem.rows.size), rough)
    bounds = bounds_of(problem)[0]
    x_size = 1 + problem.columns.largest(x)
    z = (1 + problem.columns.largest(excess)) * x_size / np.maximum(bounds.bound, x_size)
    left = problem.c - problem.rmatvec(y)
    subtract_multipliers(bounds, z, left)
    return y, z, -left, x_size
