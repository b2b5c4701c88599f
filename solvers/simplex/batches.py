"""Batches of compiled pivots, and the detection of stalls."""

import math
from collections.abc import Callable, Generator
from typing import TypeVar

from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.state import BLOCKED, FINISHED, INACCURATE, PAUSED, SPENT, STALE
from dikin.solvers.simplex.tableau import Tableau

Result = TypeVar("Result")
# Such a generator yields between batches of pivots.
Steps = Generator[Outcome, None, Result]

# Up to a limit, each batch is this many times as long as the one before.
BATCH_GROWTH = 4
# An inaccurate pivot after fewer updates than this is blamed on the factorisation itself.
FEW_UPDATES = 10
# The updated values are trusted to end a phase after at most this many pivots. They are computed
# anew before any conclusion.
FEW_PIVOTS = 20
# After this many pivots without progress, the model is perturbed. This is not tuned.
STALL = 50
# The objective has made progress if it has fallen by this share.
LEAST_PROGRESS = 1e-12
# A phase gives up after more than this many refactorisations in a row that no pivot follows.
MOST_REPEATS = 5
# It also tolerates only this many stalls, and one more for every VARIABLES_PER_STALL variables.
MOST_STALLS = 100
VARIABLES_PER_STALL = 10


def run(tableau: Tableau, pivots: Callable[[], int]) -> Steps[int]:
    """Call `pivots` again after each pause, until it stops for another reason.

    Returns FINISHED, BLOCKED or STALE. BLOCKED is returned only if the factors had no updates, and
    so can be trusted. Unless the pivots finished, the factors are fresh afterwards.
    """
    ending = pivots()
    while ending in (PAUSED, SPENT):
        yield Outcome.LIMIT if ending == SPENT else Outcome.RUNNING
        tableau.start_batch(min(BATCH_GROWTH * tableau.batch, tableau.largest_batch))
        ending = pivots()
    updates = tableau.factor.lu.scalars["updates"]
    if ending == INACCURATE and updates < FEW_UPDATES:
        tableau.raise_pivot_threshold()
    if ending == FINISHED or (ending == BLOCKED and not updates):
        return ending
    tableau.refactor()
    return STALE


class StallDetector:
    """Tracks an objective that should fall, and tells when it has stopped falling."""

    def __init__(self, tableau: Tableau) -> None:
        self._tableau = tableau
        self._best = math.inf
        self._since = 0
        self._last = -1
        self._stalls = 0
        self._repeats = 0

    def stalled(self, objective: float) -> bool:
        """Whether progress has just stalled. Call this each time x and d are computed anew."""
        pivots = self._tableau.pivots
        self._repeats = self._repeats + 1 if pivots == self._last else 0
        if self._last < 0 or objective < self._best - LEAST_PROGRESS * abs(objective):
            self._best = objective
            self._since = pivots
        self._last = pivots
        if pivots - self._since < STALL:
            return False
        self._best = objective
        self._since = pivots
        self._stalls = self._stalls + 1
        return True

    @property
    def hopeless(self) -> bool:
        """Whether there have been too many stalls, or too many restarts without a pivot."""
        most_stalls = MOST_STALLS + len(self._tableau.v.x) // VARIABLES_PER_STALL
        return self._repeats > MOST_REPEATS or self._stalls > most_stalls
