"""What a vertex separator is, and what makes one better than another."""

from typing import NamedTuple

from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.compiler import inner

LEFT, RIGHT, SEPARATOR = range(3)

# Neither side may have more than this share of the weight, which bounds the depth of the recursion.
# Graphs of linear programs often have small separators only far from the middle.
LARGEST_SIDE = 0.9
# A separator that breaks that rule costs more than this, and every other costs less.
UNBALANCED = 1e10


class Separator(NamedTuple):
    cost: float
    side: Indices  # LEFT, RIGHT or SEPARATOR for each node. No edge joins LEFT to RIGHT


@inner(inline=True)
def separator_cost(left: int, right: int, separator: int) -> float:
    """The separator's weight for each pair of nodes that it separates."""
    excess = max(left, right) - LARGEST_SIDE * (left + right + separator)
    if excess > 0:
        return UNBALANCED + excess
    return separator / ((left + 1.0) * (right + 1.0))
