"""Giving up an analysis as soon as it is certain to cost too much."""

from collections.abc import Callable

# An entry of L costs as much as this many flops. An iteration's solves run at the speed of memory,
# and its factorisation at that of the CPU.
FLOPS_PER_ENTRY = 200.0

# A long step calls this from time to time, with a lower bound on the `cost` of the tree that it
# will lead to. It raises `OverBudgetError` to end the step.
Budget = Callable[[float], None]


class OverBudgetError(Exception):
    """The factor would cost more than its budget."""


def unlimited(least_cost: float) -> None:
    """The budget that allows any cost."""


def least_cost(entries: float, columns: int) -> float:
    """A lower bound on the cost of so many entries of L, which is met if the columns are even."""
    return entries * (FLOPS_PER_ENTRY + entries / max(columns, 1))


def clique_cost(size: float) -> float:
    """A lower bound on the cost of the dense block that a clique makes in L."""
    return size**2 * (FLOPS_PER_ENTRY / 2 + size / 3)
