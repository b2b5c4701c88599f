"""The largest of many merits, of which each pivot changes a few.

All items whose merit is above a cutoff are on a list, and only that list is searched until it runs
out.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.basis.vector import Tally, new_tally
from dikin.kernels.runtime.array_types import Flags, Floats, Indices
from dikin.kernels.runtime.compiler import inner


class Shortlist(NamedTuple):
    merit: Floats  # zero for an item that is no candidate
    items: Indices
    listed: Flags
    tally: Tally


def new_shortlist(size: int) -> Shortlist:
    tally = new_tally(size=np.int64, count=np.int64, cutoff=np.float64, searched=np.int64)
    return Shortlist(np.zeros(size), np.empty(size + 1, np.int32), np.zeros(size, np.bool_), tally)


@inner(inline=True)
def restart(shortlist: Shortlist, size: int) -> None:
    """Forget the list. The caller then offers each of the first `size` items."""
    shortlist.tally["size"] = size
    shortlist.tally["count"] = 0
    shortlist.tally["cutoff"] = np.inf


@inner(inline=True)
def offer(shortlist: Shortlist, item: int, merit: float) -> None:
    tally = shortlist.tally
    joins = (merit > tally["cutoff"]) & ~shortlist.listed[item]
    shortlist.merit[item] = merit
    shortlist.items[tally["count"]] = item
    shortlist.listed[item] |= joins
    tally["count"] += joins


@inner
def best(shortlist: Shortlist) -> int:
    """The item of largest merit, or NONE if no merit is positive."""
    tally = shortlist.tally
    winner = NONE
    for attempt in range(2):
        if attempt or tally["searched"] > 8 * tally["size"]:
            _draw_up(shortlist)
        most = 0.0
        kept = 0
        cutoff = tally["cutoff"]
        for k in range(tally["count"]):
            item = shortlist.items[k]
            merit = shortlist.merit[item]
            shortlist.items[kept] = item
            shortlist.listed[item] = stays = (merit >= cutoff) & (merit > 0)
            kept += stays
            if merit > most and stays:
                most = merit
                winner = item
        tally["count"] = kept
        tally["searched"] += kept
        if winner != NONE:
            break
    return winner


@inner
def _draw_up(shortlist: Shortlist) -> None:
    """List about 2√size of the best items. The cutoff is the best of a sample."""
    tally = shortlist.tally
    merit = shortlist.merit
    items = shortlist.items
    count = 0
    for item in range(tally["size"]):
        items[count] = item
        shortlist.listed[item] = False
        count += merit[item] > 0
    wanted = 32 + 2 * int(np.sqrt(tally["size"]))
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
    tally["count"] = kept
    tally["cutoff"] = cutoff
    tally["searched"] = 0
