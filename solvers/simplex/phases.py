"""From any basis to an optimal one, or to a ray.

Each method ends on a model that it has perturbed: the dual one its costs, and the primal one its
bounds. Taking that back may leave a little for the other method to do.
"""

from collections.abc import Iterator

import numpy as np

from dikin.kernels.runtime.deadline import checkpoint
from dikin.solvers.core.method import Outcome, Vertex
from dikin.solvers.simplex.batches import Steps
from dikin.solvers.simplex.dual_phases import DualPhases
from dikin.solvers.simplex.pricing import STEEPEST_EDGE
from dikin.solvers.simplex.primal_phases import PrimalPhases
from dikin.solvers.simplex.superbasics import remove_superbasics
from dikin.solvers.simplex.tableau import Tableau

ROUNDS = 8  # of either method, at one tolerance: a safeguard, as two are usual
# After a rejected conclusion: three more tries, down to the level of rounding.
TIGHTENING = 0.03
TIGHTEST = 1e-13


def outcomes(
    tableau: Tableau, *, dual: bool | None = None, rule: int = STEEPEST_EDGE
) -> Iterator[Outcome]:
    """Pivot, and yield after each batch and at each conclusion.

    Asking for more rejects the conclusion.

    By default the method is the primal one if the basis is feasible, and otherwise the dual one.
    """
    random = np.random.default_rng(0)
    yield from remove_superbasics(tableau)
    while tableau.tally["tolerance"] >= TIGHTEST:
        conclusion = yield from _conclude(tableau, dual, rule, random)
        if conclusion is not Outcome.INFEASIBLE and tableau.enforce_far_bounds(
            always=conclusion is Outcome.UNBOUNDED
        ):
            continue
        if conclusion is not None:
            yield conclusion
        # Phase I's ray is another, and often a clearer one.
        dual = False if conclusion is Outcome.INFEASIBLE else None
        tableau.tally["tolerance"] *= TIGHTENING
        tableau.distrust()
        tableau.refactor()


def _conclude(
    tableau: Tableau, dual: bool | None, rule: int, random: np.random.Generator
) -> Steps[Outcome | None]:
    """Where rounding exceeds the tolerance the methods undo each other's work, and the last optimum
    has to do.
    """
    outcome = None
    for _ in range(ROUNDS):
        feasible, dual_feasible = tableau.feasibility()
        if feasible and dual_feasible:
            return Outcome.OPTIMAL
        dual = not feasible if dual is None else dual
        outcome = yield from (
            DualPhases(tableau, random) if dual else PrimalPhases(tableau, random, rule)
        ).solve()
        yield from remove_superbasics(tableau)
        tableau.restore()
        if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
            break
        dual = None if outcome is Outcome.OPTIMAL else not dual
    tableau.completed(tableau.v.x)
    return outcome


def optimize(tableau: Tableau, *, dual: bool | None = None) -> Outcome | None:
    """The first conclusion, unchecked, or None if there is none.

    After a ray, that is in `tableau.ray`.
    """
    for outcome in outcomes(tableau, dual=dual):
        if outcome is not Outcome.RUNNING:
            return outcome
        checkpoint()
    return None


def vertices(tableau: Tableau, steps: Iterator[Outcome], budget: float) -> Iterator[Vertex]:
    """The tableau as the driver sees it, after each of the steps."""
    tableau.tally["limit"] = min(budget, 2**62)
    n = tableau.scaled.shape[1]
    for outcome in steps:
        x, d = solution = tableau.solution()
        ray = tableau.ray if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED) else None
        yield Vertex(
            x[:n],
            d[n:],
            tableau.basis(solution),
            tableau.pivots,
            outcome,
            ray,
            tableau.errors(solution),
        )
