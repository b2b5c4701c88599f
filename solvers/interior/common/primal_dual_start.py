"""Where the primal-dual method starts. Each function sets the pairs' slacks and prices, and returns x and y."""

import numpy as np

from dikin.kernels.backends.system import Accuracy, System
from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.method import Point
from dikin.solvers.interior.common.complementarity import Pairs
from dikin.structure.models.standard_form import StandardForm

# On Netlib and a dozen larger models, 0.3 takes 4% fewer iterations than Mehrotra's 1, and 0.1 loses that again.
DEPTH = 0.3
WARM_GAP = 3.0  # a warm start's gap, over that of the earlier optimum; from 1 to 10 the gain is much the same


def cold_start(
    problem: StandardForm, pairs: Pairs, space: Space, system: System, rough: Accuracy
) -> Point:
    """Mehrotra's start: the least-squares x and y, with slacks and prices shifted inside."""
    (column, sign, bound), slack, price = pairs.bounds, pairs.slack, pairs.price
    x, _ = system.solve_augmented(None, problem.b, rough)
    reduced, y = system.solve_augmented(problem.c, np.zeros(problem.rows.size), rough)
    slack[:], price[:] = sign * (x[column] - bound), -sign * reduced[column]
    price[np.isfinite(problem.upper)[column]] *= 0.5
    for side in slack, price:
        side += max(1.5 * space.largest(np.minimum(side, 0.0)), 1e-3)
    products = space.dot(slack, price)
    shifts = [0.5 * products / (space.total(side) or 1.0) for side in (price, slack)]
    slack[:], price[:] = DEPTH * (slack + shifts[0]), DEPTH * (price + shifts[1])
    price[: pairs.heavy] *= pairs.weight
    x[column[sign > 0]] = slack[sign > 0]
    return Point(x, y)


def warm_start(
    problem: StandardForm, pairs: Pairs, space: Space, earlier: Point, tolerance: float
) -> Point:
    """An earlier optimum, moved as far inside as the change in the model has opened its duality gap."""
    (column, sign, bound), x, y = pairs.bounds, earlier.x, earlier.y
    slack, price = sign * (x[column] - bound), sign * (problem.c - problem.rmatvec(y))[column]
    price = np.where(np.isfinite(problem.upper)[column], np.maximum(price, 0.0), np.abs(price))
    gap = space.dot(slack, price) + problem.rows.dot(
        np.abs(problem.b - problem.matvec(x)), np.abs(y)
    )
    mu = np.full(space.size, max(WARM_GAP * gap / max(space.dimension, 1), tolerance / 10))
    mu[: pairs.heavy] *= pairs.weight
    pairs.slack[:], pairs.price[:] = _raised(slack, price, mu), _raised(price, slack, mu)
    return earlier


def _raised(side: Floats, partner: Floats, mu: Floats) -> Floats:
    """To a product of μ with its partner, or to √μ if that is small too."""
    return np.maximum(side, mu / np.maximum(partner, np.sqrt(mu)))
