"""The two ways in which a caller's symmetric matrix is factored: in a fixed order, or by pivoting.

An engine is analysed when it is made, and has a factor after `refactor`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.errors import FactorizationError
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.numeric.assembly import NO_LINES, Entries, plan_assembly
from dikin.kernels.numeric.factor import Factor
from dikin.kernels.numeric.pivots import SOUND, PivotSizes
from dikin.kernels.numeric.refinement import SymmetricMatrix
from dikin.kernels.pivoting.factor import PivotedFactor
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.state import READY, new_pivoted_state, new_state
from dikin.kernels.symbolic.analysis import analyse
from dikin.kernels.symbolic.common.graph import Graph
from dikin.kernels.symbolic.common.mirror import Mirrored, mirror
from dikin.kernels.symbolic.ordering import Order, Ordered, order_graph

# The ordering is chosen for this many factorisations. Some callers need one, and others hundreds.
EXPECTED_FACTORIZATIONS = 5


class OrderedPattern(NamedTuple):
    matrix: Mirrored
    graph: Graph
    ordered: Ordered
    threads: int


def order_pattern(
    order: int, lower: tuple[Indices, Indices, Indices], ordering: Order, threads: int
) -> OrderedPattern:
    """Order a lower triangle, given by the row, the column and the label of each entry."""
    matrix, graph = mirror(order, *lower)
    ordered = order_graph(graph, ordering, threads, EXPECTED_FACTORIZATIONS)
    return OrderedPattern(matrix, graph, ordered, threads)


class Requirement(NamedTuple):
    """What the pivots of a fixed order must be."""

    complaint: str  # the start of the message if one is not
    signs: Floats | None = None
    sizes: PivotSizes = PivotSizes()


class FixedOrder:
    """The factor of a matrix plus a diagonal, by the supernodal kernel.

    The first `given` entries of `data` are the caller's. `refactor` makes any others zero.
    """

    def __init__(
        self,
        pattern: OrderedPattern,
        requirement: Requirement,
        data: Floats,
        given: int,
        diagonal: Floats,
    ) -> None:
        analysis = analyse(pattern.graph, pattern.ordered, pattern.threads)
        start, column, label = pattern.matrix
        entries = Entries(Compressed(start, column, np.empty(0)), label)
        assembly = plan_assembly(analysis.layout, NO_LINES, NO_LINES, entries)
        self._complaint, signs, sizes = requirement
        signs = None if signs is None else signs[analysis.layout.order]
        self.factor = Factor(analysis, assembly, signs, sizes)
        self.state = new_state(self.factor, given, data, diagonal)
        self.matrix = SymmetricMatrix(pattern.matrix, data, diagonal)

    def refactor(self, values: Floats) -> None:
        weights = self.state.weights
        if values is not weights:
            weights[: len(values)] = values
        if len(values) < len(weights):
            weights[len(values) :] = 0.0
        state = self.state
        rule = state.work.rule
        state.flags.fill(0)
        if self.factor.factor(weights, state.diagonal) and rule.replacement == 0:
            j = int(np.argmax(rule.replaced != SOUND))
            pivot = int(state.work.layout.order[j])
            message = f"{self._complaint}: the pivot of row {pivot} is {rule.replaced[j]:.3g}"
            raise FactorizationError(message, pivot)
        state.flags[READY] = 1

    def zero_pivots(self) -> int:
        return int(np.count_nonzero(self.state.work.rule.replaced != SOUND))

    def describe(self, method: str) -> Info:
        replaced = self.zero_pivots() if self.state.flags[READY] else 0
        return replace(self.factor.describe(method), replaced_pivots=replaced)


class Pivoting:
    """The factor of any symmetric matrix, by the multifrontal kernel."""

    def __init__(self, pattern: OrderedPattern, entries: int) -> None:
        self.factor = PivotedFactor(*pattern)
        data = np.empty(entries)
        self.state = new_pivoted_state(self.factor.work, data)
        self.matrix = SymmetricMatrix(pattern.matrix, data, np.zeros(len(self.state.vector)))

    def refactor(self, values: Floats) -> None:
        data = self.matrix.data
        data[:] = values
        self.state.flags.fill(0)
        try:
            self.factor.factor(data)
        finally:
            if self.state.work is not self.factor.work:
                self.state = new_pivoted_state(self.factor.work, data)
        self.state.flags[READY] = 1

    def describe(self, method: str) -> Info:
        return self.factor.describe(method)


Engine = FixedOrder | Pivoting
