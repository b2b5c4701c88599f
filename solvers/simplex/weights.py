"""The pricing weights of both methods, kept from one run of a method to its next."""

import numpy as np

from dikin.kernels.basis.vector import new_vector
from dikin.solvers.simplex.dual import DualPricing
from dikin.solvers.simplex.pricing import PrimalPricing
from dikin.solvers.simplex.shortlist import new_shortlist
from dikin.solvers.simplex.state import STAYS, Variables

# One method's pivots do not update the other's weights, which start again after this many of them.
# That keeps them over the few pivots that remove a perturbation. This is not tuned.
MOST_FOREIGN_PIVOTS = 50


class Weights:
    """Each method's pricing is made when it is first needed."""

    def __init__(self, v: Variables) -> None:
        self._v = v
        self.dual_weights = np.ones(len(v.x))
        self._dual: DualPricing | None = None
        self._primal: PrimalPricing | None = None
        self._foreign_to_dual = 0
        self._foreign_to_primal = 0

    def for_dual(self) -> DualPricing:
        if self._foreign_to_dual > MOST_FOREIGN_PIVOTS:
            self._foreign_to_dual = 0
            self.dual_weights[:] = 1.0
        if self._dual is None:
            m = len(self._v.basic)
            vectors = new_vector(m), new_vector(m)
            self._dual = DualPricing(self.dual_weights, new_shortlist(m), *vectors)
        return self._dual

    def for_primal(self, rule: int) -> PrimalPricing:
        is_spoilt = self._foreign_to_primal > MOST_FOREIGN_PIVOTS
        if self._primal is None or self._primal.rule != rule or is_spoilt:
            m = len(self._v.basic)
            size = len(self._v.x)
            reference = self._v.move != STAYS
            self._foreign_to_primal = 0
            self._primal = PrimalPricing(
                rule, np.ones(size), reference, new_shortlist(size), np.zeros(m), new_vector(m)
            )
        return self._primal

    def note_pivots(self, count: int, *, dual: bool) -> None:
        if dual:
            self._foreign_to_primal += count
        else:
            self._foreign_to_dual += count
