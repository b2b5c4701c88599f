"""The dual method's two phases, with its perturbation of the costs."""

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.basis.vector import new_vector
from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.batches import Steps, Watch, run
from dikin.solvers.simplex.dual import DualPricing, dual_pivots
from dikin.solvers.simplex.shortlist import new_shortlist
from dikin.solvers.simplex.state import BLOCKED, EITHER, FALLS, FINISHED, RISES
from dikin.solvers.simplex.tableau import Tableau

# Times the tolerance and 1 + |cost|: enough to stand clear of the tolerance. Not tuned.
PERTURBATION = 50.0
FREE_BOX = 1000.0  # in phase I, so that free variables are the first to become basic


class DualPhases:
    def __init__(self, tableau: Tableau, random: np.random.Generator) -> None:
        self.tableau = tableau
        self.random = random
        m = len(tableau.basic)
        self.pricing = DualPricing(
            np.ones(len(tableau.v.x)), new_shortlist(m), new_vector(m), new_vector(m)
        )

    def solve(self) -> Steps[Outcome | None]:
        """Reach a feasible basis, which is optimal for the costs as perturbed and shifted, or a
        Farkas ray.
        """
        tableau = self.tableau
        v = self.tableau.v
        self._perturb()
        v.d[:] = tableau.reduced_costs(v.cost)
        unboxed = v.upper - v.lower == np.inf
        if (
            tableau.gains()[unboxed].max(initial=0.0)
            > 10 * PERTURBATION * tableau.tally["tolerance"]
        ):
            yield from self._phase_one()
        return (yield from self._phase_two())

    def _phase_one(self) -> Steps[None]:
        """Minimise the reduced costs' violations: that is the dual of the model with its bounds set
        to 0 and ±1.
        """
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
        watch = Watch(self.tableau)
        while not watch.hopeless:
            self._refresh()
            if watch.stalled(-tableau.objective()):
                self._perturb()
                self._refresh()
            before = tableau.pivots
            ending = yield from run(tableau, lambda: dual_pivots(tableau.state, self.pricing))
            if ending == FINISHED and tableau.pivots == before:
                return Outcome.OPTIMAL
            if ending == BLOCKED:
                tableau.keep_farkas(tableau.tally["sign"] * tableau.state.rho.value)
                return Outcome.INFEASIBLE
        return None

    def _refresh(self) -> None:
        """Compute d and x anew.

        A reduced cost of the wrong sign is put right by a flip, or else by a shift.
        """
        tableau = self.tableau
        v = self.tableau.v
        tolerance = self.tableau.tally["tolerance"]
        v.d[:] = tableau.reduced_costs(v.cost)
        if len(wrong := np.flatnonzero(tableau.gains() > tolerance)):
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
        """Move each nonbasic cost a little further to its right side, which breaks the ties in the
        ratio test.
        """
        v = self.tableau.v
        size = PERTURBATION * self.tableau.tally["tolerance"] * self.random.uniform(1, 2, len(v.x))
        v.cost[:] += _side(v.move) * size * (1 + np.abs(v.cost))


def _side(move: NDArray[np.int8]) -> NDArray[np.int8]:
    """The sign that a reduced cost may have: none if its variable can move either way."""
    return np.where(move == EITHER, 0, move)
