"""The primal method's two phases, with its perturbation of the bounds."""

import numpy as np

from dikin.kernels.basis.vector import new_vector
from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.batches import StallDetector, Steps, run
from dikin.solvers.simplex.pricing import PrimalPricing
from dikin.solvers.simplex.primal import primal_pivots
from dikin.solvers.simplex.shortlist import new_shortlist
from dikin.solvers.simplex.state import BLOCKED, FINISHED, STAYS
from dikin.solvers.simplex.tableau import Tableau

# A bound is perturbed by about this many times tolerance·(1 + |x|), which is enough to stand clear
# of the tolerance. This is not tuned.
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
        """Reach a ray of either kind, or a basis that is optimal for the perturbed bounds."""
        outcome = yield from self._phase(first=True)
        self.tableau.v.cost[:] = self.tableau.scaled.cost
        if outcome is not Outcome.OPTIMAL:
            return outcome
        return (yield from self._phase(first=False))

    def _phase(self, first: bool) -> Steps[Outcome | None]:
        tableau = self.tableau
        v = self.tableau.v
        detector = StallDetector(self.tableau)
        while not detector.hopeless:
            tableau.completed(v.x)
            objective = float(tableau.violations().sum()) if first else tableau.objective()
            if detector.stalled(objective):
                self._perturb()
            if first and not self._set_phase_one_costs():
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

    def _set_phase_one_costs(self) -> int:
        """Set phase I's costs, and return the number of infeasible variables."""
        v = self.tableau.v
        scalars = self.tableau.scalars
        violated = self.tableau.violations() > scalars["tolerance"]
        v.cost[:] = np.where(violated, np.sign(v.x - v.upper), 0.0)
        count = int(np.count_nonzero(v.cost))
        scalars["infeasible"] = count
        return count

    def _shift_bounds(self) -> None:
        """Widen the bounds that rounding has carried a basic variable past."""
        v = self.tableau.v
        scalars = self.tableau.scalars
        scalars["infeasible"] = 0
        outside = np.flatnonzero(self.tableau.violations() > scalars["tolerance"])
        if len(outside):
            margin = scalars["tolerance"] * self.random.uniform(1, 2, len(outside))
            v.lower[outside] = np.minimum(v.lower[outside], v.x[outside] - margin)
            v.upper[outside] = np.maximum(v.upper[outside], v.x[outside] + margin)

    def _perturb(self) -> None:
        """Widen the basic variables' bounds a little, which breaks the ties in the ratio test."""
        v = self.tableau.v
        basic = v.basic[v.lower[v.basic] < v.upper[v.basic]]
        tolerance = self.tableau.scalars["tolerance"]
        size = PERTURBATION * tolerance * self.random.uniform(1, 2, len(basic))
        v.lower[basic] -= size * (1 + np.abs(v.x[basic]))
        v.upper[basic] += size * (1 + np.abs(v.x[basic]))
