"""Runs of compiled pivots, and the watch on their progress."""

import math
from collections.abc import Callable, Generator
from typing import TypeVar

from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.state import BLOCKED, FINISHED, INACCURATE, PAUSED, SPENT, STALE
from dikin.solvers.simplex.tableau import Tableau

Result = TypeVar("Result")
Steps = Generator[Outcome, None, Result]  # yields between batches of pivots

LARGEST_BATCH = 4e7  # entries read: a few tenths of a second on dfl001, whose pivots are dense
STALL = 50  # pivots without progress, before a perturbation. Not tuned


def run(tableau: Tableau, pivots: Callable[[], int]) -> Steps[int]:
    """Call `pivots` until it ends for a reason of its own.

    Unless it finished, the factors are then fresh.

    Returns FINISHED; BLOCKED, if the factors had no updates and so can be trusted; or else STALE.
    """
    while (ending := pivots()) in (PAUSED, SPENT):
        yield Outcome.LIMIT if ending == SPENT else Outcome.RUNNING
        tableau.tally["work"] = tableau.batch = min(4 * tableau.batch, LARGEST_BATCH)
    updates = tableau.factor.lu.tally["updates"]
    if ending == INACCURATE and updates < 10:
        tableau.distrust()
    if ending == FINISHED or (ending == BLOCKED and not updates):
        return ending
    tableau.refactor()
    return STALE


class Watch:
    """Whether an objective that should fall still does."""

    def __init__(self, tableau: Tableau) -> None:
        self._tableau = tableau
        self._record = math.inf
        self._since = tableau.pivots
        self._last = -1
        self._stalls = 0
        self._repeats = 0

    def stalled(self, objective: float) -> bool:
        """Call it after each refresh."""
        pivots = self._tableau.pivots
        self._repeats = self._repeats + 1 if pivots == self._last else 0
        self._last = pivots
        if objective < self._record - 1e-12 * abs(objective):
            self._record = objective
            self._since = pivots
        if pivots - self._since < STALL:
            return False
        self._record = objective
        self._since = pivots
        self._stalls = self._stalls + 1
        return True

    @property
    def hopeless(self) -> bool:
        """Stalls have kept coming, or refreshes that no pivot follows."""
        return self._repeats > 5 or self._stalls > 100 + len(self._tableau.v.x) // 10
