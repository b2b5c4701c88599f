"""A candidate list for pricing: it finds the largest of many merits, of which few change.

All items whose merit is above a cutoff are on the list, and only the list is searched until it runs
out.
"""

from typing import Annotated, NamedTuple

import numpy as np

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.basis.vector import Scalars, new_scalars, scalars_type
from dikin.kernels.runtime.array_types import Flags, Floats, Indices
from dikin.kernels.runtime.compiler import inner

# The list is rebuilt once its searches have read this many times as many items as there are.
SEARCHES_PER_REBUILD = 8
# A rebuilt list aims at this many items, plus twice the square root of their number.
SHORTEST_LIST = 32


_SCALARS = scalars_type(size=np.int64, count=np.int64, cutoff=np.float64, searched=np.int64)


class Shortlist(NamedTuple):
    merit: Floats  # zero for an item that is no candidate
    items: Indices
    listed: Flags
    scalars: Annotated[Scalars, _SCALARS]


def new_shortlist(size: int) -> Shortlist:
    scalars = new_scalars(_SCALARS)
    return Shortlist(
        np.zeros(size), np.empty(size + 1, np.int32), np.zeros(size, np.bool_), scalars
    )


@inner(inline=True)
def restart(shortlist: Shortlist, size: int) -> None:
    """Forget the list. The caller then offers each of the first `size` items."""
    shortlist.scalars["size"] = size
    shortlist.scalars["count"] = 0
    shortlist.scalars["cutoff"] = np.inf


@inner(inline=True)
def offer(shortlist: Shortlist, item: int, merit: float) -> None:
    scalars = shortlist.scalars
    joins = (merit > scalars["cutoff"]) & ~shortlist.listed[item]
    shortlist.merit[item] = merit
    shortlist.items[scalars["count"]] = item
    shortlist.listed[item] |= joins
    scalars["count"] += joins


@inner
def best(shortlist: Shortlist) -> int:
    """The item of largest merit, or NONE if no merit is positive."""
    scalars = shortlist.scalars
    winner = NONE
    for attempt in range(2):
        if attempt or scalars["searched"] > SEARCHES_PER_REBUILD * scalars["size"]:
            _rebuild(shortlist)
        most = 0.0
        kept = 0
        cutoff = scalars["cutoff"]
        for k in range(scalars["count"]):
            item = shortlist.items[k]
            merit = shortlist.merit[item]
            shortlist.items[kept] = item
            stays = (merit >= cutoff) & (merit > 0)
            shortlist.listed[item] = stays
            kept += stays
            if merit > most and stays:
                most = merit
                winner = item
        scalars["count"] = kept
        scalars["searched"] += kept
        if winner != NONE:
            break
    return winner


@inner
def _rebuild(shortlist: Shortlist) -> None:
    """List about 2√size of the best items. The cutoff is the best of a sample."""
    scalars = shortlist.scalars
    merit = shortlist.merit
    items = shortlist.items
    count = 0
    for item in range(scalars["size"]):
        items[count] = item
        shortlist.listed[item] = False
        count += merit[item] > 0
    wanted = SHORTEST_LIST + 2 * int(np.sqrt(scalars["size"]))
    cutoff = 0.0
    if count > 2 * wanted:
        for k in range(wanted // 2, count, wanted):
            cutoff = max(cutoff, merit[items[k]])
    kept = 0
    for k in range(count):
        item = items[k]
        if merit[item] > cutoff or (merit[item] == cutoff and kept < wanted):
            items[kept] = item
            shortlist.listed[item] = True
            kept = kept + 1
    scalars["count"] = kept
    scalars["cutoff"] = cutoff
    scalars["searched"] = 0
