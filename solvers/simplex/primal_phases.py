"""The primal method's two phases, with its perturbation of the bounds."""

import numpy as np

from dikin.kernels.basis.vector import new_vector
from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.batches import Steps, Watch, run
from dikin.solvers.simplex.pricing import PrimalPricing
from dikin.solvers.simplex.primal import primal_pivots
from dikin.solvers.simplex.shortlist import new_shortlist
from dikin.solvers.simplex.state import BLOCKED, FINISHED, STAYS
from dikin.solvers.simplex.tableau import Tableau

# Times the tolerance and 1 + |x|: enough to stand clear of the tolerance. Not tuned.
PERTURBATION = 50.0


class PrimalPhases:
    def __init__(self, tableau: Tableau, random: np.random.Generator, rule: int) -> None:
        self.tableau = tableau
        self.random = random
        (m, n) = tableau.scaled.shape
        reference = tableau.v.move != STAYS
        self.pricing = PrimalPricing(
            rule, np.ones(m + n), reference, new_shortlist(m + n), np.zeros(m), new_vector(m)
        )

    def solve(self) -> Steps[Outcome | None]:
        """Reach a basis that is optimal for the bounds as perturbed and shifted, or a ray of either
        kind.
        """
        outcome = yield from self._phase(first=True)
        self.tableau.v.cost[:] = self.tableau.scaled.cost
        return (yield from self._phase(first=False)) if outcome is Outcome.OPTIMAL else outcome

    def _phase(self, first: bool) -> Steps[Outcome | None]:
        tableau = self.tableau
        v = self.tableau.v
        watch = Watch(self.tableau)
        while not watch.hopeless:
            tableau.completed(v.x)
            if watch.stalled(float(tableau.violations().sum()) if first else tableau.objective()):
                self._perturb()
            if first and not self._charge_violations():
                return Outcome.OPTIMAL
            if not first:
                self._shift_bounds()
            v.d[:] = tableau.reduced_costs(v.cost)
            self.pricing.y[:] = (v.d - v.cost)[tableau.scaled.shape[1] :]
            before = tableau.pivots
            ending = yield from run(tableau, lambda: primal_pivots(tableau.state, self.pricing))
            if ending == FINISHED and tableau.pivots == before:
                tableau.keep_farkas(self.pricing.y)
                return Outcome.INFEASIBLE if first else Outcome.OPTIMAL
            if ending == BLOCKED:
                tableau.keep_direction()
                return None if first else Outcome.UNBOUNDED
        return None

    def _charge_violations(self) -> int:
        """Set phase I's costs, and count them."""
        v = self.tableau.v
        tally = self.tableau.tally
        v.cost[:] = np.where(
            self.tableau.violations() > tally["tolerance"], np.sign(v.x - v.upper), 0.0
        )
        tally["infeasible"] = count = int(np.count_nonzero(v.cost))
        return count

    def _shift_bounds(self) -> None:
        """Widen the bounds that rounding has carried a basic variable past."""
        v = self.tableau.v
        tally = self.tableau.tally
        tally["infeasible"] = 0
        if len(outside := np.flatnonzero(self.tableau.violations() > tally["tolerance"])):
            margin = tally["tolerance"] * self.random.uniform(1, 2, len(outside))
            v.lower[outside] = np.minimum(v.lower[outside], v.x[outside] - margin)
            v.upper[outside] = np.maximum(v.upper[outside], v.x[outside] + margin)

    def _perturb(self) -> None:
        """Widen the basic variables' bounds a little, which breaks the ties in the ratio test."""
        v = self.tableau.v
        basic = v.basic[v.lower[v.basic] < v.upper[v.basic]]
        size = (
            PERTURBATION * self.tableau.tally["tolerance"] * self.random.uniform(1, 2, len(basic))
        )
        v.lower[basic] -= size * (1 + np.abs(v.x[basic]))
        v.upper[basic] += size * (1 + np.abs(v.x[basic]))
