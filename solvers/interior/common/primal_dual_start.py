"""Where the primal-dual method starts.

Each function sets the slacks and multipliers of the pairs, and returns x and y.
"""

import numpy as np

from dikin.kernels.backends.system import Accuracy, System
from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.method import Point
from dikin.solvers.interior.common.complementarity import Pairs
from dikin.structure.models.standard_form import StandardForm

# Mehrotra's slacks and multipliers are scaled by this. On Netlib and a dozen larger models, 0.3
# takes 4% fewer iterations than his 1, and 0.1 loses that again.
DEPTH = 0.3
# A warm start has this many times the gap of the earlier optimum. From 1 to 10 the gain is alike.
WARM_GAP = 3.0


def cold_start(
    problem: StandardForm, pairs: Pairs, space: Space, system: System, rough: Accuracy
) -> Point:
    """Mehrotra's start: the least-squares x and y, with slacks and multipliers shifted inside."""
    (column, sign, bound) = pairs.bounds
    slack = pairs.slack
    z = pairs.z
    x, _ = system.solve_augmented(None, problem.b, rough)
    reduced, y = system.solve_augmented(problem.c, np.zeros(problem.rows.size), rough)
    slack[:] = sign * (x[column] - bound)
    z[:] = -sign * reduced[column]
    z[np.isfinite(problem.upper)[column]] *= 0.5
    for side in slack, z:
        side += max(1.5 * space.largest(np.minimum(side, 0.0)), 1e-3)
    products = space.dot(slack, z)
    shifts = [0.5 * products / (space.total(side) or 1.0) for side in (z, slack)]
    slack[:] = DEPTH * (slack + shifts[0])
    z[:] = DEPTH * (z + shifts[1])
    z[: pairs.heavy] *= pairs.weight
    x[column[sign > 0]] = slack[sign > 0]
    return Point(x, y)


def warm_start(
    problem: StandardForm, pairs: Pairs, space: Space, earlier: Point, tolerance: float
) -> Point:
    """An earlier optimum, moved into the interior.

    It moves as far as the change in the model has opened its duality gap.
    """
    (column, sign, bound) = pairs.bounds
    x = earlier.x
    y = earlier.y
    slack = sign * (x[column] - bound)
    z = sign * (problem.c - problem.rmatvec(y))[column]
    z = np.where(np.isfinite(problem.upper)[column], np.maximum(z, 0.0), np.abs(z))
    gap = space.dot(slack, z) + problem.rows.dot(np.abs(problem.b - problem.matvec(x)), np.abs(y))
    mu = np.full(space.size, max(WARM_GAP * gap / max(space.dimension, 1), tolerance / 10))
    mu[: pairs.heavy] *= pairs.weight
    pairs.slack[:] = _raised(slack, z, mu)
    pairs.z[:] = _raised(z, slack, mu)
    return earlier


def _raised(side: Floats, partner: Floats, mu: Floats) -> Floats:
    """Raise `side` to a product of μ with its partner, or to √μ if the partner is small too."""
    return np.maximum(side, mu / np.maximum(partner, np.sqrt(mu)))
