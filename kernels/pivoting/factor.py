"""The owner of a pivoted factor's arrays. Its callers have checked their input."""

import numpy as np

from dikin.kernels.linalg.errors import FactorizationError
from dikin.kernels.linalg.info import Info
from dikin.kernels.numeric.solves import Solves
from dikin.kernels.numeric.substitute import Solver
from dikin.kernels.pivoting.fronts import plan_fronts
from dikin.kernels.pivoting.multifrontal import advance
from dikin.kernels.pivoting.workspace import (
    FIRST_REAL,
    OUT_OF_ROOM,
    OVERFLOWED,
    RUNNING,
    new_workspace,
)
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.runtime.threads import team
from dikin.kernels.symbolic.common.graph import Graph
from dikin.kernels.symbolic.common.mirror import Mirrored
from dikin.kernels.symbolic.ordering import Ordered

# The workspace starts at this many times the predicted need, and grows by this factor if it must.
ROOM = 3.0
# Each thread does this many multiply-adds between returns to Python.
ROUND = 4e9

_advance = unchecked(advance)


class PivotedFactor(Solves):
    """L·D·Lᵀ of the symmetric matrices on one pattern, each with its own pivots."""

    def __init__(self, matrix: Mirrored, graph: Graph, ordered: Ordered, threads: int) -> None:
        nonzeros = ordered.tree.nonzeros
        require_memory(8.0 * nonzeros, f"the factor, with {nonzeros:,} nonzeros,")
        fronts = plan_fronts(matrix, graph, ordered.tree, threads)
        self.threads = len(fronts.part_start) - 2
        self._ordering = ordered.name
        self._room = ROOM
        self.work = new_workspace(fronts, ROOM)

    @property
    def solver(self) -> Solver:
        return self.work.solver

    def factor(self, data: Floats) -> None:
        """Factor the matrix with these entries. If delays need more room, `work` is replaced."""
        while (status := self._attempt(data)) == OUT_OF_ROOM:
            size = 8.0 * int(self.work.parts[-1, FIRST_REAL]) / len(self.work.scratch)
            require_memory(size, "the factor, with its delayed pivots,")
            self._room *= ROOM
            self.work = new_workspace(self.work.fronts, self._room)
        if status == OVERFLOWED:
            raise FactorizationError("the factorisation overflowed: K's entries are too large")

    def _attempt(self, data: Floats) -> int:
        threads = self.threads
        restart = True
        while True:
            checkpoint()
            status = _advance(team(threads), threads, self.work, data, restart, ROUND)
            if status != RUNNING:
                return status
            restart = False

    def describe(self, method: str) -> Info:
        """The size of the present factor, with the zeros that its panels store."""
        layout = self.solver.layout
        panels = self.solver.panels[0]
        widths = np.diff(layout.first[: panels + 1])
        ends = layout.first[1 : panels + 1] + np.diff(layout.row_start[: panels + 1])
        counts = (ends.repeat(widths) - np.arange(len(layout.order))).astype(np.float64)
        stored = int(np.dot(widths, ends - layout.first[:panels]))
        return Info(
            method=method,
            ordering=self._ordering,
            order=len(layout.order),
            nonzeros=int(counts.sum()),
            flops=float(counts @ counts),
            bytes=8 * stored + 4 * int(layout.row_start[panels]),
        )
