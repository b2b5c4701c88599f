"""From any basis to an optimal one, or to a ray.

Each method ends on a model that it has perturbed: the dual method perturbs the costs, and the
primal method the bounds. Removing the perturbation may leave a few pivots for the other method.
"""

from collections.abc import Iterator

from dikin.kernels.runtime.deadline import checkpoint
from dikin.solvers.core.method import Outcome, Vertex
from dikin.solvers.simplex.batches import Steps
from dikin.solvers.simplex.dual_phases import dual_phases
from dikin.solvers.simplex.pricing import STEEPEST_EDGE
from dikin.solvers.simplex.primal_phases import primal_phases
from dikin.solvers.simplex.superbasics import remove_superbasics
from dikin.solvers.simplex.tableau import Tableau

# At one tolerance, the two methods run at most this often in all. It is a safeguard, as two runs
# are usual.
ROUNDS = 8
# The tolerance is multiplied by this after a rejected conclusion, which allows three more tries.
TIGHTENING = 0.03
# No tolerance is tried below this, which is the level of rounding errors.
TIGHTEST = 1e-13

UNDER_WAY = (Outcome.RUNNING, Outcome.LIMIT)


def outcomes(
    tableau: Tableau,
    *,
    dual: bool | None = None,
    rule: int = STEEPEST_EDGE,
    known: tuple[bool, bool] | None = None,
) -> Iterator[Outcome]:
    """Pivot, and yield after each batch and at each conclusion.

    A caller rejects a conclusion by asking for the next outcome. By default the method is the
    primal one if the basis is feasible, and otherwise the dual one. A caller that has just
    found the `feasibility` of a vertex passes that as `known`.
    """
    if known is None:
        yield from remove_superbasics(tableau)
    while tableau.scalars["tolerance"] >= TIGHTEST:
        conclusion = yield from _conclude(tableau, dual, rule, known or tableau.feasibility())
        known = None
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
    tableau: Tableau, dual: bool | None, rule: int, feasibility: tuple[bool, bool]
) -> Steps[Outcome | None]:
    """Run the two methods in turn until the basis is optimal, or one of them finds a ray.

    Where rounding errors exceed the tolerance, the methods undo each other's work, and the last
    optimum is returned.
    """
    outcome = None
    feasible, dual_feasible = feasibility
    for _ in range(ROUNDS):
        if feasible and dual_feasible:
            return Outcome.OPTIMAL
        dual = not feasible if dual is None else dual
        before = tableau.pivots
        if dual:
            outcome = yield from dual_phases(tableau)
        else:
            outcome = yield from primal_phases(tableau, rule, is_feasible=feasible)
        tableau.weights.note_pivots(tableau.pivots - before, dual=dual)
        yield from remove_superbasics(tableau)
        tableau.restore()
        feasible, dual_feasible = tableau.feasibility()
        if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
            break
        dual = None if outcome is Outcome.OPTIMAL else not dual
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
    tableau.limit_pivots(budget)
    for outcome in steps:
        yield vertex_of(tableau, outcome)


def vertex_of(tableau: Tableau, outcome: Outcome) -> Vertex:
    """At a conclusion, the tableau's x and d have just been computed."""
    n = tableau.shape[1]
    x, d, basis, errors = tableau.solution(is_current=outcome not in UNDER_WAY)
    ray = tableau.ray if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED) else None
    return Vertex(x[:n], d[n:], basis, tableau.pivots, outcome, ray, errors)
