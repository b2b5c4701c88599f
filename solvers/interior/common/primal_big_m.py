"""The primal big-M program, for a user who gives no interior point.

The user's program need not be bounded either, so the methods solve this one:

    minimise cᵀx + M·λ   over   A·x + (b − A·x₀)·λ = b,   Σ x + σ = U,   λ, σ ≥ 0,

with x within its bounds. The point (x₀, λ = 1) is interior (Todd 1987, (2.1)).
The sum is over the columns that have only a lower bound.
The penalty M and the room U grow whenever they bind.
Vectors are ordered (λ, σ, x), with the bounding row first.
"""

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.context import Context
from dikin.solvers.core.point import OwnPoint
from dikin.solvers.interior.common import big_m
from dikin.solvers.interior.common.primal_iterate import PrimalIterate, objective_size, plus
from dikin.structure.models.standard_form import StandardForm

# Positions in a vector of the big-M program.
ARTIFICIAL = 0  # λ
ROOM = 1  # σ
BORDER = 2  # the first entry of x

# σ starts at this many times Σ x₀. More would let x drift further along an unbounded optimal face.
SPARE_ROOM = 10.0


def primal_iterate(problem: StandardForm, context: Context) -> PrimalIterate:
    """The user's interior point, or else that of the big-M program."""
    if context.start is None:
        return BigMPrimal(problem, context)
    x = context.start.x
    system = context.unchecked_system()
    return PrimalIterate(problem, system, x, objective_size(problem, x), context.tolerance)


class BigMPrimal(PrimalIterate):
    """`problem` is the big-M program, and `given` is the program without its border."""

    inexactness = 1e-6  # few solves then need refining

    def __init__(self, given: StandardForm, context: Context) -> None:
        x = _start(given, context)
        summed = 1.0 * ((given.lower == 0) & (given.upper == np.inf))
        used = given.columns.dot(summed, x)
        room = SPARE_ROOM * (1 + used)
        penalty = objective_size(given, x)
        self.given = given
        self.artificial = given.b - given.matvec(x)
        self.bounding_row = np.append([0.0, 1.0], summed)
        system = context.unchecked_system([self.bounding_row], [self.artificial, 0 * given.b])
        problem = big_m.bordered_program(given, system.A, used + room, [penalty, 0.0])
        super().__init__(problem, system, np.append([1.0, room], x), penalty, context.tolerance)

    def _as_point(self, Aty: Floats, details: dict[str, float]) -> OwnPoint:
        details["artificial"] = self.x[ARTIFICIAL]
        Ax = plus(self._Ax[1:], -self.x[ARTIFICIAL], self.artificial)
        Aty = plus(Aty, -self.y[0], self.bounding_row)[BORDER:]
        return OwnPoint(self.x[BORDER:], self.y[1:], details, Ax=Ax, Aty=Aty)

    def _drift(self) -> Floats:
        drift = super()._drift()
        drift[0] = 0.0  # the room is arbitrary, so its errors do no harm
        return drift

    def loosen(self, gap: float) -> float:
        """Raise M or U if it binds, to judge by this duality gap.

        Returns what that adds to the gap.
        """
        c = self.problem.c
        b = self.problem.b
        added = 0.0
        if big_m.binds(c[ARTIFICIAL], self.x[ARTIFICIAL], gap):
            more = (big_m.GROWTH - 1) * c[ARTIFICIAL]
            added += more * self.x[ARTIFICIAL]
            c[ARTIFICIAL] += more
            self._reduced[ARTIFICIAL] += more
        if big_m.binds(b[0], -self.y[0], gap):
            more = (big_m.GROWTH - 1) * b[0]
            added -= more * self.y[0]
            b[0] += more
            self._Ax[0] += more
            self.x[ROOM] += more
            self.slack[ROOM] += more
        return added


def _start(problem: StandardForm, context: Context) -> Floats:
    """A point well inside the bounds, as large as the least-squares solution of the rows."""
    system, rough = context.least_squares()
    x, _ = system.solve_augmented(None, problem.b, rough)
    return np.where(
        problem.lower == 0, np.minimum(1 + problem.columns.largest(x), problem.upper / 2), x
    )
