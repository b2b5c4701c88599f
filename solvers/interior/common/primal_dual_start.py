"""Where the primal-dual method starts.

Each function sets the slacks and multipliers of the pairs, and returns x and y.
"""

import numpy as np

from dikin.kernels.backends.system import Accuracy, System
from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.point import CenteredPoint, Point
from dikin.solvers.interior.common.complementarity import Pairs, all_weights, multipliers_of
from dikin.structure.models.standard_form import StandardForm

# Mehrotra's slacks and multipliers are scaled by this. On Netlib and a dozen larger models, 0.3
# takes 4% fewer iterations than his 1, and 0.1 loses that again.
DEPTH = 0.3
# From an infeasible start, steps stay long if its slacks and multipliers dominate the optimal ones
# (Wright, "Primal-Dual Interior-Point Methods", chapter 6). The least-squares x can be far too
# small for that: in facility location it spreads each client evenly over all sites. So a start is
# too shallow if both steps are shorter than SHORT_STEP while more than STILL_INFEASIBLE of its
# primal residual is left. Seven of the 109 Netlib and Kennington models meet this test.
SHORT_STEP = 0.4
STILL_INFEASIBLE = 0.01
# The second start is this many times deeper. Where one is needed, 30 takes 7% more iterations.
DEEPER = 10.0
# A quadratic program's multipliers grow with its x. From 100 to 1,000 the gain is alike.
DEEPER_IF_QUADRATIC = 100.0
# A warm start has this many times the gap of the earlier optimum. From 1 to 10 the gain is alike.
WARM_GAP = 3.0
# A point that has been centred needs only its smallest products raised, to this share of the mean.
CENTERED_GAP = 0.3


def least_squares_scaling(problem: StandardForm) -> Floats:
    """The d of the start's system. Its norm has the barrier's weights, and the curvature of Q."""
    squares = problem.unweighted(np.ones(problem.columns.size))
    return np.sqrt(squares if problem.Q is None else squares / (1 + np.abs(problem.Q.diagonal)))


def cold_start(
    problem: StandardForm, pairs: Pairs, space: Space, system: System, rough: Accuracy
) -> Point:
    """Mehrotra's start: the least-squares x and y, with slacks and multipliers shifted inside.

    The multipliers are shifted without their weights.
    """
    (column, sign, bound) = pairs.bounds
    slack = pairs.slack
    z = pairs.z
    x, _ = system.solve_augmented(None, problem.b, rough)
    gradient = problem.gradient(x)
    reduced, y = system.solve_augmented(gradient, np.zeros(problem.rows.size), rough)
    if problem.Q is not None:  # the system's first block is then not the identity
        reduced = problem.rmatvec(y) - gradient
    slack[:] = sign * (x[column] - bound)
    z[:] = -sign * reduced[column]
    z[np.isfinite(problem.upper)[column]] *= 0.5
    for side in slack, z:
        side += max(1.5 * space.largest(np.minimum(side, 0.0)), 1e-3)
    weights = all_weights(pairs)
    products = space.dot(slack, weights * z)
    shifts = [0.5 * products / (space.total(weights * side) or 1.0) for side in (z, slack)]
    slack[:] = DEPTH * (slack + shifts[0])
    z[:] = DEPTH * (z + shifts[1]) * weights
    x[column[sign > 0]] = slack[sign > 0]
    return Point(x, y)


class SecondStart:
    """Watches the first steps from a cold start, and can replace it by a deeper one."""

    def __init__(self, problem: StandardForm, start: Point, pairs: Pairs) -> None:
        deeper = DEEPER_IF_QUADRATIC if problem.Q else DEEPER
        self._start = start
        self._slack = deeper * pairs.slack
        self._z = deeper * pairs.z
        self._residual_left = 1.0

    @property
    def is_possible(self) -> bool:
        return self._residual_left > STILL_INFEASIBLE

    def is_needed_after(self, primal_step: float, dual_step: float) -> bool:
        self._residual_left *= 1 - primal_step
        return self.is_possible and max(primal_step, dual_step) < SHORT_STEP

    def take(self, pairs: Pairs) -> Point:
        (column, sign, _) = pairs.bounds
        pairs.slack[:] = self._slack
        pairs.z[:] = self._z
        x = self._start.x.copy()
        x[column[sign > 0]] = self._slack[sign > 0]
        return Point(x, self._start.y)


def given_start(problem: StandardForm, pairs: Pairs, start: Point) -> Point:
    """The user's own interior point, as it is."""
    (column, sign, bound) = pairs.bounds
    pairs.slack[:] = sign * (start.x[column] - bound)
    pairs.z[:] = multipliers_of(problem, problem.gradient(start.x), start.y)
    return start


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
    z = sign * (problem.gradient(x) - problem.rmatvec(y))[column]
    z = np.where(np.isfinite(problem.upper)[column], np.maximum(z, 0.0), np.abs(z))
    gap = space.dot(slack, z) + problem.rows.dot(np.abs(problem.b - problem.matvec(x)), np.abs(y))
    gap *= CENTERED_GAP if isinstance(earlier, CenteredPoint) else WARM_GAP
    weights = all_weights(pairs)
    mu = weights * max(gap / max(space.total(weights), 1.0), tolerance / 10)
    pairs.slack[:] = _raised(slack, z, mu)
    pairs.z[:] = _raised(z, slack, mu)
    return earlier


def _raised(side: Floats, partner: Floats, mu: Floats) -> Floats:
    """Raise `side` to a product of μ with its partner, or to √μ if the partner is small too."""
    return np.maximum(side, mu / np.maximum(partner, np.sqrt(mu)))
