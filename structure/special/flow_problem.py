"""Equations with bounded columns as a minimum-cost flow, and the phases that solve it."""

import math
from collections.abc import Iterator

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.network.flow import Flow
from dikin.kernels.network.spanning_tree import FULL, IN_TREE
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.basis import BASIC, LOWER, UPPER, ZERO, Basis
from dikin.structure.special.incidence import incidence

# Up to this share of the total supply, flow on the artificial arcs is no sign of infeasibility.
UNROUTED_TOLERANCE = 1e-14


class FlowProblem:
    """The flow problem for A·x = b, lower ≤ x ≤ upper, where no lower bound is positive.

    A column that may be negative is two arcs.

    Each phase pivots in batches, and between them yields whether the `budget` of pivots is spent.
    """

    def __init__(
        self, A: Compressed, b: Floats, lower: Floats, upper: Floats, budget: float = math.inf
    ) -> None:
        self.pivots = 0
        self._budget = budget
        tail, head, self._node_scale, self._arc_scale = incidence(A, len(b))
        split = np.flatnonzero(lower < 0)
        self._split = split
        self.flow = Flow(
            np.append(tail, head[split]),
            np.append(head, tail[split]),
            np.append(upper * self._arc_scale, -(lower * self._arc_scale)[split]),
            b * self._node_scale,
        )

    @property
    def feasible(self) -> bool:
        return self.flow.unrouted <= UNROUTED_TOLERANCE * float(np.abs(self.flow.supply).sum())

    @property
    def x(self) -> Floats:
        return self._columns(self.flow.arcs.flow)

    @property
    def y(self) -> Floats:
        return self.flow.tree.potential[:-1] * self._node_scale

    @property
    def direction(self) -> Floats | None:
        """A ray of falling cost, if the last phase ended at one."""
        return None if self.flow.cycle is None else self._columns(self.flow.cycle)

    @property
    def basis(self) -> Basis:
        """A row is basic if its artificial arc is in the tree."""
        state = self.flow.arcs.state
        n = len(self._arc_scale)
        status = np.select([state == IN_TREE, state == FULL], [BASIC, UPPER], LOWER).astype(np.int8)
        forward = status[self._split]
        backward = status[n : self.flow.real]
        cases = [(forward == BASIC) | (backward == BASIC), forward == UPPER, backward == UPPER]
        status[self._split] = np.select(cases, [BASIC, UPPER, LOWER], ZERO)
        return Basis(columns=status[:n], rows=status[self.flow.real :])

    def penalized(self, c: Floats, tolerance: float) -> Iterator[bool]:
        """Minimise the cost, with artificial arcs that cost more than any path."""
        cost = self._arc_costs(c)
        big_m = (len(self._node_scale) + 1) * (float(np.abs(cost).max(initial=0)) or 1.0)
        self.flow.set_costs(cost, big_m)
        return self._batches(tolerance)

    def route(self) -> Iterator[bool]:
        """Minimise the artificial flow alone.

        If some is left, `y` marks a cut of too little capacity, and is a Farkas ray.
        """
        self.flow.set_costs(0.0, 1.0)
        return self._batches(0.0)

    def minimize(self, c: Floats, tolerance: float) -> Iterator[bool]:
        """Minimise the cost, from a feasible flow."""
        self.flow.close_artificial_arcs()
        self.flow.set_costs(self._arc_costs(c), 0.0)
        return self._batches(tolerance)

    def _batches(self, tolerance: float) -> Iterator[bool]:
        """Pivot to the end of a phase. `tolerance` is relative to the median cost."""
        cost = np.abs(self.flow.arcs.cost[: self.flow.real])
        tolerance *= float(np.median(cost[cost > 0])) if cost.any() else 0.0
        while True:
            count, ended = self.flow.improve(tolerance, int(min(self._budget - self.pivots, 2**62)))
            self.pivots += count
            if ended:
                return
            yield self.pivots >= self._budget

    def _arc_costs(self, c: Floats) -> Floats:
        cost = c / self._arc_scale
        return np.append(cost, -cost[self._split])

    def _columns(self, flow: Floats) -> Floats:
        n = len(self._arc_scale)
        x = flow[:n].copy()
        x[self._split] -= flow[n : self.flow.real]
        return x / self._arc_scale
