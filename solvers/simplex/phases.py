"""From any basis to an optimal one, or to a ray.

Each method ends on a model that it has perturbed: the dual method perturbs the costs, and the
primal method the bounds. Removing the perturbation may leave a few pivots for the other method.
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

# At one tolerance, the two methods run at most this often in all. It is a safeguard, as two runs
# are usual.
ROUNDS = 8
# The tolerance is multiplied by this after a rejected conclusion, which allows three more tries.
TIGHTENING = 0.03
# No tolerance is tried below this, which is the level of rounding errors.
TIGHTEST = 1e-13


def outcomes(
    tableau: Tableau, *, dual: bool | None = None, rule: int = STEEPEST_EDGE
) -> Iterator[Outcome]:
    """Pivot, and yield after each batch and at each conclusion.

    A caller rejects a conclusion by asking for the next outcome. By default the method is the
    primal one if the basis is feasible, and otherwise the dual one.
    """
    random = np.random.default_rng(0)
    yield from remove_superbasics(tableau)
    while tableau.scalars["tolerance"] >= TIGHTEST:
        conclusion = yield from _conclude(tableau, dual, rule, random)
        unbounded = conclusion is Outcome.UNBOUNDED
        if conclusion is not Outcome.INFEASIBLE and tableau.enforce_far_bounds(always=unbounded):
            continue
        if conclusion is not None:
            yield conclusion
        # The primal phase I gives a different Farkas ray, and often a clearer one.
        dual = False if conclusion is Outcome.INFEASIBLE else None
        tableau.scalars["tolerance"] *= TIGHTENING
        tableau.raise_pivot_threshold()
        tableau.refactor()


def _conclude(
    tableau: Tableau, dual: bool | None, rule: int, random: np.random.Generator
) -> Steps[Outcome | None]:
    """Run the two methods in turn until the basis is optimal, or one of them finds a ray.

    Where rounding errors exceed the tolerance, the methods undo each other's work, and the last
    optimum is returned.
    """
    outcome = None
    for _ in range(ROUNDS):
        feasible, dual_feasible = tableau.feasibility()
        if feasible and dual_feasible:
            return Outcome.OPTIMAL
        dual = not feasible if dual is None else dual
        if dual:
            outcome = yield from DualPhases(tableau, random).solve()
        else:
            outcome = yield from PrimalPhases(tableau, random, rule).solve()
        yield from remove_superbasics(tableau)
        tableau.restore()
        if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
            break
        dual = None if outcome is Outcome.OPTIMAL else not dual
    tableau.completed(tableau.v.x)
    return outcome


def optimize(tableau: Tableau, *, dual: bool | None = None) -> Outcome | None:
    """The first conclusion, unchecked, or None if there is none.

    If the model is infeasible or unbounded, the ray is in `tableau.ray`.
    """
    for outcome in outcomes(tableau, dual=dual):
        if outcome is not Outcome.RUNNING:
            return outcome
        checkpoint()
    return None


def vertices(tableau: Tableau, steps: Iterator[Outcome], budget: float) -> Iterator[Vertex]:
    """The tableau as the driver sees it, after each of the steps."""
    tableau.scalars["limit"] = min(budget, 2**62)
    n = tableau.scaled.shape[1]
    for outcome in steps:
        solution = tableau.solution()
        x, d = solution
        ray = tableau.ray if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED) else None
        basis = tableau.basis(solution)
        yield Vertex(x[:n], d[n:], basis, tableau.pivots, outcome, ray, tableau.errors(solution))
