"""The primal method's two phases, with its perturbation of the bounds."""

from functools import partial

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.batches import FEW_PIVOTS, StallDetector, Steps, run
from dikin.solvers.simplex.pricing import PrimalPricing
from dikin.solvers.simplex.primal import primal_pivots
from dikin.solvers.simplex.state import (
    BLOCKED,
    FINISHED,
    PERTURBATION,
    State,
    random_margin,
    violation,
)
from dikin.solvers.simplex.tableau import Tableau
from dikin.solvers.simplex.values import complete, objective, reduce_costs


def primal_phases(tableau: Tableau, rule: int, *, is_feasible: bool) -> Steps[Outcome | None]:
    """Reach a ray of either kind, or a basis that is optimal for the perturbed bounds."""
    pricing = tableau.weights.for_primal(rule)
    if not is_feasible:
        outcome = yield from _phase(tableau, pricing, first=True)
        tableau.v.cost[:] = tableau.scaled.cost
        if outcome is not Outcome.OPTIMAL:
            return outcome
    return (yield from _phase(tableau, pricing, first=False))


def _phase(tableau: Tableau, pricing: PrimalPricing, first: bool) -> Steps[Outcome | None]:
    detector = StallDetector(tableau)
    while not detector.hopeless:
        if detector.stalled(_refresh_values(tableau.state, first)):
            _perturb(tableau.state)
        if not _refresh_costs(tableau.state, first, pricing.y) and first:
            return Outcome.OPTIMAL
        before = tableau.pivots
        ending = yield from run(tableau, partial(primal_pivots, tableau.state, pricing))
        if ending == FINISHED and not first and tableau.pivots - before <= FEW_PIVOTS:
            return Outcome.OPTIMAL
        if ending == FINISHED and tableau.pivots == before:
            tableau.keep_farkas(pricing.y)
            return Outcome.INFEASIBLE
        if ending == BLOCKED:
            tableau.keep_direction()
            return None if first else Outcome.UNBOUNDED
    return None


@unchecked
@kernel
def _refresh_values(s: State, first: bool) -> float:
    """Compute x anew, and return the phase's objective."""
    complete(s, s.v.x)
    if not first:
        return objective(s)
    total = 0.0
    for j in s.v.basic:
        total += max(violation(s.v, j), 0.0)
    return total


@unchecked
@kernel
def _refresh_costs(s: State, first: bool, y: Floats) -> int:
    """Compute d and y anew, and return the number of infeasible variables.

    Phase I gives each of those a cost. Phase II widens the bounds that rounding has carried a
    basic variable past, and so has none.
    """
    v = s.v
    if first:
        for j in range(len(v.x)):
            v.cost[j] = 0.0
    infeasible = 0
    for j in v.basic:
        if violation(v, j) > s.scalars["tolerance"] and first:
            v.cost[j] = 1.0 if v.x[j] > v.upper[j] else -1.0
            infeasible += 1
        elif violation(v, j) > s.scalars["tolerance"]:
            margin = random_margin(s.scalars)
            v.lower[j] = min(v.lower[j], v.x[j] - margin)
            v.upper[j] = max(v.upper[j], v.x[j] + margin)
    s.scalars["infeasible"] = infeasible
    reduce_costs(s, v.cost, v.d)
    n = len(v.x) - len(y)
    for i in range(len(y)):
        y[i] = v.d[n + i] - v.cost[n + i]
    return infeasible


@unchecked
@kernel
def _perturb(s: State) -> None:
    """Widen the basic variables' bounds a little, which breaks the ties in the ratio test."""
    v = s.v
    for j in v.basic:
        if v.lower[j] < v.upper[j]:
            width = PERTURBATION * random_margin(s.scalars) * (1 + abs(v.x[j]))
            v.lower[j] -= width
            v.upper[j] += width
