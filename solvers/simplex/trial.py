"""A run of the dual simplex method that can be paused, and that reports nothing until it ends."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from dikin.kernels.runtime.deadline import checkpoint
from dikin.solvers.core.method import Outcome, Vertex
from dikin.solvers.simplex.phases import outcomes, vertices
from dikin.solvers.simplex.tableau import LARGEST_BATCH, Tableau
from dikin.structure.models.model import Model


class Trial:
    """The method from the basis of the rows' activities.

    Attributes
    ----------
    size : int
        The most columns that a basis can hold.
    infeasible, most_infeasible : int
        How many basic variables violate a bound now, and the most that have done so at a pause.
    """

    def __init__(self, model: Model, budget: float, stride: float) -> None:
        """It makes at most `budget` pivots, and pauses at least once in each `stride` of work."""
        self._tableau = Tableau(model)
        self._tableau.largest_batch = min(stride, LARGEST_BATCH)
        self._tableau.limit_pivots(budget)
        self._budget = budget
        self._steps = outcomes(self._tableau, dual=True)
        self._outcome: Outcome | None = Outcome.RUNNING
        self.size = min(len(model.row_lower), len(model.c))
        self.infeasible = 0
        self.most_infeasible = 0

    @property
    def work(self) -> float:
        return self._tableau.work

    @property
    def pivots(self) -> int:
        return self._tableau.pivots

    @property
    def is_running(self) -> bool:
        return self._outcome is Outcome.RUNNING

    @property
    def has_concluded(self) -> bool:
        return self._outcome in (Outcome.OPTIMAL, Outcome.INFEASIBLE, Outcome.UNBOUNDED)

    def advance(self) -> None:
        checkpoint()
        tableau = self._tableau
        self._outcome = next(self._steps, None)
        v = tableau.v
        violations = np.maximum(v.lower - v.x, v.x - v.upper)[v.basic]
        self.infeasible = int(np.count_nonzero(violations > tableau.scalars["tolerance"]))
        self.most_infeasible = max(self.most_infeasible, self.infeasible)

    def vertices(self) -> Iterator[Vertex]:
        """The vertex at which it has concluded, and those that follow if that is rejected."""
        assert self._outcome is not None
        return vertices(self._tableau, chain([self._outcome], self._steps), self._budget)
