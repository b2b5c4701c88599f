"""A flow in a network, with the spanning tree that is its basis."""

import numpy as np

from dikin.kernels.network.spanning_tree import (
    EMPTY,
    IN_TREE,
    NONE,
    Arcs,
    Tree,
    pivot,
    set_potentials,
    set_tree_flows,
    trace_cycle,
)
from dikin.kernels.runtime.array_types import Floats, Indices


class Flow:
    """A flow whose out-flow less in-flow is `supply` at each node.

    One more node, the root, takes up the balance.

    At first the tree is a star of artificial arcs, one between each node and the root. They follow
    the real arcs in every array, and never return once they have left the tree.
    """

    def __init__(self, tail: Indices, head: Indices, capacity: Floats, supply: Floats) -> None:
        root = len(supply)
        self.real = len(tail)
        self.supply = supply
        nodes = np.arange(root + 1, dtype=np.int32)
        sends = supply >= 0
        self.arcs = Arcs(
            tail=np.append(tail, np.where(sends, nodes[:-1], nodes[-1])),
            head=np.append(head, np.where(sends, nodes[-1], nodes[:-1])),
            cost=np.zeros(self.real + root),
            capacity=np.append(capacity, np.full(root, np.inf)),
            flow=np.append(np.zeros(self.real), np.abs(supply)),
            state=np.repeat(np.array([EMPTY, IN_TREE], np.int8), [self.real, root]),
        )
        self.tree = Tree(
            parent=np.full_like(nodes, root),
            arc=nodes + np.int32(self.real),
            upward=np.zeros(root + 1, bool),
            rise=np.zeros(root + 1),
            depth=np.zeros_like(nodes),
            successor=np.roll(nodes, -1),
            predecessor=np.roll(nodes, 1),
            potential=np.zeros(root + 1),
        )
        # This holds a cycle of negative cost and unlimited capacity, if the last pivots found one.
        self.cycle: Floats | None = None
        self._cursor = np.zeros(1, np.int64)

    @property
    def unrouted(self) -> float:
        """The flow on artificial arcs."""
        return float(self.arcs.flow[self.real :].sum())

    @property
    def greatest_gain(self) -> float:
        """The most that a unit of flow on one real arc could save."""
        arcs = self.arcs
        potential = self.tree.potential
        gains = arcs.state * (potential[arcs.tail] - potential[arcs.head] - arcs.cost)
        return float(gains[: self.real].max(initial=0))

    def set_costs(self, cost: Floats | float, artificial: float) -> None:
        self.arcs.cost[: self.real] = cost
        self.arcs.cost[self.real :] = artificial
        self.cycle = None
        set_potentials(self.arcs, self.tree)

    def close_artificial_arcs(self) -> None:
        """Give the artificial arcs zero capacity.

        Those still in the tree stand for redundant rows, or leave by degenerate pivots. Such a
        pivot can cost the tree its strong feasibility, so from here on cycling is unlikely but not
        ruled out.
        """
        self.arcs.capacity[self.real :] = 0.0

    def improve(self, tolerance: float, most: int) -> tuple[int, bool]:
        """Make one batch of up to `most` pivots.

        Returns their number, and whether an optimum or a `cycle` ended them.
        """
        count, entering, unlimited = pivot(
            self.arcs, self.tree, self.real, self._cursor, tolerance, most
        )
        if entering != NONE and not unlimited:
            return count, False
        if unlimited:
            self.cycle = np.zeros_like(self.arcs.flow)
            trace_cycle(self.arcs, self.tree, entering, self.cycle)
        set_tree_flows(self.arcs, self.tree, np.append(self.supply, 0.0))
        return count, True
