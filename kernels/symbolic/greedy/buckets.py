"""The variables that are still to be eliminated, sorted by their scores."""

import math
from typing import NamedTuple

from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.compiler import inner

FILL_STEPS = 4  # buckets for each unit of √(2·fill), which is at most the degree
# These stand in `Buckets.slot`, in place of a hash.
RESTING = -2
WAKING = -3


class Buckets(NamedTuple):
    """Variables in doubly linked lists by score. Those taken out are chained by hash instead.

    Node n ends every list, and node n + 1 + s heads that of score s, so linking needs no branch.
    """

    after: Indices
    before: Indices
    slot: Indices  # a variable's hash, or RESTING
    by_hash: Indices


@inner(inline=True)
def fill_score(degree: int, clique: int, weight: int) -> int:
    """Pairs of neighbours not joined by the newest element, shared among the nodes eliminated.

    Dividing by the root of their number gave fewer flops on the public sets than the number itself,
    or one.
    """
    pairs = degree * (degree - 1.0) - clique * (clique - 1.0)
    return int(FILL_STEPS * math.sqrt(max(pairs, 0.0) / math.sqrt(weight)))


@inner(inline=True)
def insert(buckets: Buckets, i: int, score: int) -> None:
    head = len(buckets.before) + score
    first = buckets.after[head]
    buckets.after[head] = i
    buckets.before[first] = i
    buckets.after[i] = first
    buckets.before[i] = head


@inner(inline=True)
def remove(buckets: Buckets, i: int) -> None:
    after = buckets.after[i]
    before = buckets.before[i]
    buckets.before[after] = before
    buckets.after[before] = after
