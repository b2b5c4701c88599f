"""The dual method's two phases, with its perturbation of the costs."""

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.basis.vector import new_vector
from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.batches import StallDetector, Steps, run
from dikin.solvers.simplex.dual import DualPricing, dual_pivots
from dikin.solvers.simplex.shortlist import new_shortlist
from dikin.solvers.simplex.state import BLOCKED, EITHER, FALLS, FINISHED, RISES
from dikin.solvers.simplex.tableau import Tableau

# A cost is perturbed by about this many times tolerance·(1 + |cost|), which is enough to stand
# clear of the tolerance. This is not tuned.
PERTURBATION = 50.0
# Phase I gives free variables bounds of this size, so that they are the first to become basic.
FREE_BOX = 1000.0


class DualPhases:
    def __init__(self, tableau: Tableau, random: np.random.Generator) -> None:
        self.tableau = tableau
        self.random = random
        m = len(tableau.basic)
        weights = np.ones(len(tableau.v.x))
        self.pricing = DualPricing(weights, new_shortlist(m), new_vector(m), new_vector(m))

    def solve(self) -> Steps[Outcome | None]:
        """Reach a Farkas ray, or a feasible basis that is optimal for the perturbed costs."""
        tableau = self.tableau
        v = self.tableau.v
        self._perturb()
        v.d[:] = tableau.reduced_costs(v.cost)
        unboxed = v.upper - v.lower == np.inf
        dual_violation = tableau.gains()[unboxed].max(initial=0.0)
        if dual_violation > 10 * PERTURBATION * tableau.scalars["tolerance"]:
            yield from self._phase_one()
        return (yield from self._phase_two())

    def _phase_one(self) -> Steps[None]:
        """Minimise the dual infeasibility, by solving the model with bounds of 0 and ±1."""
        tableau = self.tableau
        v = self.tableau.v
        lower = v.lower.copy()
        upper = v.upper.copy()
        size = np.where((lower == -np.inf) & (upper == np.inf), FREE_BOX, 1.0)
        v.lower[:] = -size * (lower == -np.inf)
        v.upper[:] = size * (upper == np.inf)
        tableau.place(v.d < 0)
        yield from self._phase_two()
        v.lower[:] = lower
        v.upper[:] = upper
        tableau.place(v.d < 0)

    def _phase_two(self) -> Steps[Outcome | None]:
        tableau = self.tableau
        detector = StallDetector(self.tableau)
        while not detector.hopeless:
            self._refresh()
            if detector.stalled(-tableau.objective()):
                self._perturb()
                self._refresh()
            before = tableau.pivots
            ending = yield from run(tableau, lambda: dual_pivots(tableau.state, self.pricing))
            if ending == FINISHED and tableau.pivots == before:
                return Outcome.OPTIMAL
            if ending == BLOCKED:
                tableau.keep_farkas(tableau.scalars["sign"] * tableau.state.rho.value)
                return Outcome.INFEASIBLE
        return None

    def _refresh(self) -> None:
        """Compute d and x anew.

        A reduced cost of the wrong sign is corrected by a bound flip, or else by a cost shift.
        """
        tableau = self.tableau
        v = self.tableau.v
        tolerance = self.tableau.scalars["tolerance"]
        v.d[:] = tableau.reduced_costs(v.cost)
        wrong = np.flatnonzero(tableau.gains() > tolerance)
        if len(wrong):
            bound = np.where(v.d[wrong] < 0, v.upper[wrong], v.lower[wrong])
            flipped = wrong[np.isfinite(bound)]
            shifted = wrong[np.isinf(bound)]
            v.x[flipped] = bound[np.isfinite(bound)]
            v.move[flipped] = np.where(v.d[flipped] < 0, FALLS, RISES)
            margin = tolerance * self.random.uniform(1, 2, len(shifted)) * _side(v.move[shifted])
            v.cost[shifted] += margin - v.d[shifted]
            v.d[shifted] = margin
        tableau.completed(v.x)

    def _perturb(self) -> None:
        """Move each nonbasic cost further into dual feasibility, to break ratio-test ties."""
        v = self.tableau.v
        size = (
            PERTURBATION * self.tableau.scalars["tolerance"] * self.random.uniform(1, 2, len(v.x))
        )
        v.cost[:] += _side(v.move) * size * (1 + np.abs(v.cost))


def _side(move: NDArray[np.int8]) -> NDArray[np.int8]:
    """The sign that a reduced cost may have, or zero if its variable can move either way."""
    return np.where(move == EITHER, 0, move)
