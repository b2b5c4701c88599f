"""The quotient graph, in which an eliminated node stands for the clique of its neighbours."""

from typing import NamedTuple

from dikin.kernels.runtime.array_types import Indices, Offsets
from dikin.kernels.runtime.compiler import inner

NONE = -1
ABSORBED = 0  # the `outside` of an element that another has swallowed

# The slots of `Quotient.tally`.
FREE = 0  # the first unused place in the pool
LEFT = 1  # the weight of all variables
LOWEST = 2  # no variable has a lower score
STAMP = 3
ORDERED = 4  # the nodes in the order so far
UNORDERED = 5  # the weight of those still to come
AT_REST = 6  # the weight of those among them that rest
LONGEST = 7  # a variable with a longer list rests
EFFORT = 8  # the list entries that the last step scanned
ENTRIES = 9  # the columns of L so far have at least this many entries
CLIQUE = 10  # the weight of the newest element
SLOTS = 11


class Quotient(NamedTuple):
    """The quotient graph.

    A variable's list holds its elements, then its variables. An element's list holds its variables.
    """

    pool: Indices  # all lists
    start: Offsets
    length: Indices
    elements: Indices  # how many of a variable's list are elements; of an element's, resting
    weight: Indices  # nodes in a supervariable; negated while in the new element; zero once gone
    degree: Indices  # a variable's external degree; an element's total weight
    outside: Offsets  # stamp + the weight of an element outside the new one
    member: Indices  # the nodes of a supervariable, as a ring
    tally: Offsets


@inner(inline=True)
def absorb(q: Quotient, owner: int, i: int) -> None:
    """Variable i joins the supervariable `owner`. Both are in the new element."""
    q.weight[owner] += q.weight[i]
    q.weight[i] = q.length[i] = 0
    q.member[owner], q.member[i] = q.member[i], q.member[owner]


@inner
def compact(q: Quotient) -> None:
    """Slide the live lists to the front of the pool, finding each by a tag on its first entry."""
    for i in range(len(q.start)):
        if q.length[i] > 0 and q.outside[i] != ABSORBED:
            p = q.start[i]
            q.start[i] = q.pool[p]
            q.pool[p] = -1 - i
    free = p = 0
    while p < q.tally[FREE]:
        if q.pool[p] < 0:
            i = -1 - q.pool[p]
            q.pool[p] = q.start[i]
            q.start[i] = free
            for k in range(q.length[i]):
                q.pool[free + k] = q.pool[p + k]
            free += q.length[i]
            p += q.length[i]
        else:
            p += 1
    q.tally[FREE] = free
