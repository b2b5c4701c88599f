"""The whole symbolic phase, which runs once for a pattern."""

from typing import NamedTuple

from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.symbolic.graph import Graph
from dikin.kernels.symbolic.layout import Layout, Updates, lay_out
from dikin.kernels.symbolic.ordering import Ordered
from dikin.kernels.symbolic.schedule import Schedule, schedule
from dikin.kernels.symbolic.supernodes import find_panels

SUPERNODAL_FROM = 8.0  # flops for each entry of L
PANEL_STEP = 24  # a multiple of the tile's width on every CPU
WIDEST_PANEL = 144  # a packed square of this side stays in the second-level cache


class Analysis(NamedTuple):
    layout: Layout
    updates: Updates
    schedule: Schedule
    rounds: list[int]  # the tasks after which a factorisation returns to Python
    ordering: str
    nonzeros: int  # of L, without the zeros that panels store
    flops: float
    widest: int


def analyse(graph: Graph, ordered: Ordered, threads: int) -> Analysis:
    nonzeros = ordered.tree.nonzeros
    flops = ordered.tree.flops
    widest = WIDEST_PANEL if flops > SUPERNODAL_FROM * nonzeros else 1
    panels = find_panels(ordered.tree, PANEL_STEP, widest, threads)
    require_memory(8 * panels.entries + 4 * panels.rows, f"the factor, with {nonzeros:,} nonzeros,")
    panels, plan, rounds = schedule(panels, flops, threads)
    return Analysis(
        *lay_out(graph, panels), plan, rounds, ordered.name, nonzeros, flops, panels.widest
    )
