"""The whole symbolic phase, which runs once for a pattern."""

from typing import NamedTuple

from dikin.kernels.runtime.memory import ALWAYS_FITS, require_memory
from dikin.kernels.symbolic.common.graph import Graph
from dikin.kernels.symbolic.layout import Layout, Updates, lay_out
from dikin.kernels.symbolic.ordering import Ordered
from dikin.kernels.symbolic.schedule import Schedule, schedule
from dikin.kernels.symbolic.supernodes import find_panels, single_columns

# With fewer flops than this for each entry of L, the factor is simplicial.
SUPERNODAL_FROM = 8.0
# So is a factor of fewer flops than this in all.
SMALL_FLOPS = 3e5
# The places of a simplicial factor's products are listed, up to this many flops.
LISTED_FLOPS = 4e6
# Supernodes are cut at multiples of this, which is a multiple of the tile's width on every CPU.
PANEL_STEP = 24
# A packed square of this side stays in the second-level cache.
WIDEST_PANEL = 144

VALUE_BYTES = 8
INDEX_BYTES = 4


class Analysis(NamedTuple):
    """All that the numeric phase needs to know about a pattern."""

    layout: Layout
    updates: Updates
    schedule: Schedule
    rounds: list[int]  # the tasks after which a factorisation returns to Python
    ordering: str
    nonzeros: int  # of L, without the zeros that panels store
    flops: float
    widest: int  # the most columns in a panel
    threads: int  # that the caller allows
    is_listed: bool  # whether it is eliminated column by column, from a list of places


def analyse(graph: Graph, ordered: Ordered, threads: int) -> Analysis:
    """Group the columns of an ordered graph into panels, schedule them and lay them out."""
    nonzeros = ordered.tree.nonzeros
    flops = ordered.tree.flops
    is_simplicial = flops <= max(SUPERNODAL_FROM * nonzeros, SMALL_FLOPS)
    is_listed = is_simplicial and flops <= LISTED_FLOPS
    if is_simplicial:
        panels = single_columns(ordered.tree)
    else:
        panels = find_panels(ordered.tree, PANEL_STEP, WIDEST_PANEL, threads)
    size = VALUE_BYTES * panels.entries + INDEX_BYTES * panels.rows
    if size > ALWAYS_FITS:  # even wording the message takes a tiny analysis noticeably longer
        require_memory(size, f"the factor, with {nonzeros:,} nonzeros,")
    panels, plan, rounds = schedule(panels, flops, 1 if is_listed else threads, threads)
    layout, updates = lay_out(graph, panels)
    return Analysis(
        layout,
        updates,
        plan,
        rounds,
        ordered.name,
        nonzeros,
        flops,
        panels.widest,
        threads,
        is_listed,
    )
