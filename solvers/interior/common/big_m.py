"""What the feasible methods share: a big-M program, which has a known interior point."""

from abc import ABC
from typing import ClassVar

import numpy as np

from dikin.kernels.linalg.operators import Operator
from dikin.kernels.linalg.regularization import FREE_COLUMN_DISTANCE
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.method import IterativeMethod
from dikin.structure.models.standard_form import StandardForm

# These three were chosen on Netlib, where a factor of ten in any of them changes the median by a
# few iterations at most.
# The artificial variable first costs this many times the size of the rest of the objective.
PENALTY = 10.0
# A penalty or a bounding row that binds grows by this factor.
GROWTH = 10.0
# These methods must remove the artificial variable before their residuals fall, so the driver
# waits this many times as long for progress as it does for the primal-dual method.
SLOWNESS = 4.0

# On the central path the artificial terms are part of the duality gap. So a term that is this many
# times the gap binds.
BINDING = 2.0
# Growth ends here, long after an infeasible or unbounded program has shown its ray.
LARGEST = 1e30
# No step is asked for an error below this share of the tolerance.
FINEST = 1e-3
# The errors of this many steps may add up before a solve is spent on removing them.
DRIFT = 10.0


class FeasibleMethod(IterativeMethod, ABC):
    """A method whose iterates are strictly feasible, in the primal or in the dual.

    Unless the user gives such a point, the program is a big-M one.
    """

    starts_from: ClassVar[tuple[str, ...]] = ("x",)

    def slowness(self, problem: StandardForm) -> float:
        return SLOWNESS


def count_bounds(problem: StandardForm) -> int:
    """The papers' n: the finite bounds of the primal big-M program, with those of λ and σ."""
    finite = 1.0 * np.isfinite(problem.lower) + np.isfinite(problem.upper)
    return int(problem.columns.total(finite)) + 2


def bordered_program(
    problem: StandardForm, A: Operator, room: float, costs: list[float]
) -> StandardForm:
    """Extend `problem` to the bordered matrix A.

    The new row has the right-hand side `room`. Each cost belongs to a new nonnegative column.
    """
    zeros = np.zeros(len(costs))
    b = np.append(room, problem.b)
    c = np.append(costs, problem.c)
    lower = np.append(zeros, problem.lower)
    upper = np.append(zeros + np.inf, problem.upper)
    return StandardForm(A, b, c, lower, upper, problem.scale, problem.offset)


def binds(size: float, multiplier: float, gap: float) -> bool:
    """Whether a penalty or a bounding row of this size decides the optimum, and should grow."""
    return size * multiplier > BINDING * gap and size < LARGEST


def row_regularization(problem: StandardForm, tolerance: float) -> Floats:
    """A regularisation that lets each row give way by less than matters.

    Where rows force columns to zero, y would otherwise grow without limit to enforce rounding
    errors.
    """
    return np.full(problem.rows.size, (FINEST * tolerance) ** 2)


def free_scaling(x: Floats) -> Floats:
    d: Floats = FREE_COLUMN_DISTANCE * (1 + np.abs(x))
    return d
