"""What the primal and the dual feasible iterates share: a program bordered so as to have a known interior point."""

import numpy as np

from dikin.kernels.linalg.operators import Operator
from dikin.kernels.linalg.regularization import FREE_COLUMN_DISTANCE
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.standard_form import StandardForm

# Chosen on Netlib, where a factor of ten in any of these changes the median by a few iterations at most.
PENALTY = 10.0  # the artificial variable's first cost, over the size of the rest of the objective
GROWTH = 10.0  # of a penalty or a bounding row that binds
SLOWNESS = 4.0  # beside primal-dual: these methods must remove the artificial variable before residuals fall

BINDING = 2.0  # on the central path the artificial terms are part of the duality gap; twice the gap is beyond that
LARGEST = 1e30  # growth ends here, long after an infeasible or unbounded program has shown its ray
FINEST = 1e-3  # of the tolerance: the least error that is asked of a step
DRIFT = 10.0  # errors of this many steps are let stand before a solve is spent on removing them


def embedded(problem: StandardForm, A: Operator, room: float, costs: list[float]) -> StandardForm:
    """`problem` with the bordered matrix A: one more row, and a nonnegative column for each cost."""
    zeros = np.zeros(len(costs))
    b, c = np.append(room, problem.b), np.append(costs, problem.c)
    lower, upper = np.append(zeros, problem.lower), np.append(zeros + np.inf, problem.upper)
    return StandardForm(A, b, c, lower, upper, problem.scale, problem.offset)


def binds(size: float, price: float, gap: float) -> bool:
    """Whether a penalty or a bounding row of this size decides the optimum, and should grow."""
    return size * price > BINDING * gap and size < LARGEST


def softness(problem: StandardForm, tolerance: float) -> Floats:
    """A regularisation that lets each row give way by less than matters.

    Where rows force columns to zero, y would otherwise grow without limit to enforce rounding errors.
    """
    return np.full(problem.rows.size, (FINEST * tolerance) ** 2)


def free_scaling(x: Floats) -> Floats:
    d: Floats = FREE_COLUMN_DISTANCE * (1 + np.abs(x))
    return d
