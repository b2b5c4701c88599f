"""Comparing rival formulations, and dropping each as soon as a bound shows that it cannot win.

The rivals are judged in a fixed sequence, each against the best before it. Spare threads analyse
the likely ones in advance, under a limit that is never below their final one. So the outcome does
not depend on the threads.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from dikin.kernels.backends.formulation import Formulation
from dikin.kernels.backends.protocol import Backend
from dikin.kernels.runtime.background import side_by_side
from dikin.kernels.symbolic.common.budget import Budget, OverBudgetError


class Candidate(NamedTuple):
    cost: float
    name: str
    build: Callable[[Formulation], Backend]
    formulation: Formulation


class Rival(NamedTuple):
    analyse: Callable[[Budget], Candidate]
    yields_to: Callable[[Candidate], bool] | None = None  # a leader that it need not challenge
    likely: bool = True  # whether a spare thread should start on it

    def limit(self, leaders: list[Candidate]) -> float:
        """The cost that it must stay under, to take the lead."""
        if not leaders:
            return math.inf
        if self.yields_to and self.yields_to(leaders[-1]):
            return -math.inf
        return leaders[-1].cost


def hold_contest(rivals: list[Rival], threads: int) -> list[Candidate]:
    """The candidates that took the lead in turn, each cheaper than the last."""
    results: dict[int, Candidate | None] = {}

    def leaders(end: int) -> list[Candidate]:
        """Judge the rivals before `end`, as far as their results are in."""
        found: list[Candidate] = []
        for k in range(end):
            if k not in results:
                break
            if (candidate := results[k]) and candidate.cost < rivals[k].limit(found):
                found.append(candidate)
        return found

    def limit(k: int) -> float:
        return rivals[k].limit(leaders(k))

    def analyse(k: int) -> None:
        if k not in results:
            results[k] = within(partial(limit, k), rivals[k].analyse)

    if threads > 1:
        likely = [partial(analyse, k) for k, rival in enumerate(rivals) if rival.likely]
        side_by_side(likely, threads)
    for k in range(len(rivals)):
        analyse(k)
    return leaders(len(rivals))


def within(limit: Callable[[], float], analyse: Callable[[Budget], Candidate]) -> Candidate | None:
    """Analyse a formulation, unless it proves to cost more than a limit that may still fall."""

    def budget(least_cost: float) -> None:
        if least_cost > limit():
            raise OverBudgetError

    try:
        budget(0.0)
        candidate = analyse(budget)
        budget(candidate.cost)
    except OverBudgetError:
        return None
    return candidate
