"""The dual method's two phases, with its perturbation of the costs."""

import math
from functools import partial

from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.batches import FEW_PIVOTS, StallDetector, Steps, run
from dikin.solvers.simplex.dual import dual_pivots
from dikin.solvers.simplex.placing import CHEAPER_SIDE, place
from dikin.solvers.simplex.state import (
    BLOCKED,
    EITHER,
    FALLS,
    FINISHED,
    PERTURBATION,
    RISES,
    State,
    gain,
    random_margin,
)
from dikin.solvers.simplex.tableau import Tableau
from dikin.solvers.simplex.values import complete, objective, reduce_costs

# Phase I gives free variables bounds of this size, so that they are the first to become basic.
FREE_BOX = 1000.0
# Phase I is needed only for a reduced cost that is wrong by this many perturbations.
CLEARLY_WRONG = 10.0


def dual_phases(tableau: Tableau) -> Steps[Outcome | None]:
    """Reach a Farkas ray, or a feasible basis that is optimal for the perturbed costs."""
    if _perturb(tableau.state):
        # Phase I minimises the dual infeasibility, as phase II does for bounds of 0 and ±1.
        _box(tableau.state)
        yield from _phase_two(tableau)
        tableau.v.lower[:] = tableau.scaled.near_lower
        tableau.v.upper[:] = tableau.scaled.near_upper
        tableau.place(CHEAPER_SIDE)
    return (yield from _phase_two(tableau))


def _phase_two(tableau: Tableau) -> Steps[Outcome | None]:
    pricing = tableau.weights.for_dual()
    detector = StallDetector(tableau)
    while not detector.hopeless:
        if detector.stalled(-_refresh(tableau.state)):
            _perturb(tableau.state)
            _refresh(tableau.state)
        before = tableau.pivots
        ending = yield from run(tableau, partial(dual_pivots, tableau.state, pricing))
        if ending == FINISHED and tableau.pivots - before <= FEW_PIVOTS:
            return Outcome.OPTIMAL
        if ending == BLOCKED:
            tableau.keep_farkas(tableau.scalars["sign"] * tableau.state.rho.value)
            return Outcome.INFEASIBLE
    return None


@unchecked
@kernel
def _perturb(s: State) -> bool:
    """Move each nonbasic cost further into dual feasibility, to break ratio-test ties.

    Returns whether a reduced cost is clearly wrong, and no bound flip can correct it.
    """
    v = s.v
    needs_phase_one = False
    for j in range(len(v.x)):
        shift = _side(v.move[j]) * PERTURBATION * random_margin(s.scalars) * (1 + abs(v.cost[j]))
        v.cost[j] += shift
        v.d[j] += shift
        is_wrong = gain(v, j) > CLEARLY_WRONG * PERTURBATION * s.scalars["tolerance"]
        needs_phase_one |= is_wrong & (v.upper[j] - v.lower[j] == math.inf)
    return needs_phase_one


@unchecked
@kernel
def _box(s: State) -> None:
    v = s.v
    for j in range(len(v.x)):
        falls = v.lower[j] == -math.inf
        rises = v.upper[j] == math.inf
        size = FREE_BOX if falls and rises else 1.0
        v.lower[j] = -size * falls
        v.upper[j] = size * rises
    place(v, s.rows, CHEAPER_SIDE)


@unchecked
@kernel
def _refresh(s: State) -> float:
    """Compute d and x anew, and return the objective.

    A reduced cost of the wrong sign is corrected by a bound flip, or else by a cost shift.
    """
    v = s.v
    reduce_costs(s, v.cost, v.d)
    for j in range(len(v.x)):
        if gain(v, j) > s.scalars["tolerance"]:
            bound = v.upper[j] if v.d[j] < 0 else v.lower[j]
            if math.isfinite(bound):
                v.x[j] = bound
                v.move[j] = FALLS if v.d[j] < 0 else RISES
            else:
                margin = _side(v.move[j]) * random_margin(s.scalars)
                v.cost[j] += margin - v.d[j]
                v.d[j] = margin
    complete(s, v.x)
    return objective(s)


@inner(inline=True)
def _side(move: int) -> int:
    """The sign that a reduced cost may have, or zero if its variable can move either way."""
    return 0 if move == EITHER else move
