"""The best multipliers for a model's network rows, given all others (Todd 1987, §5.4).

They are the potentials of a minimum-cost flow. Only its costs change from one call to the next, so
the tree that was optimal is a feasible start.
"""

from collections.abc import Iterator

import numpy as np

from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.deadline import checkpoint
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.special.flow_problem import FlowProblem
from dikin.structure.special.incidence import NotANetworkError
from dikin.structure.special.networks import NO_NETWORK, network_of_rows

# This tolerance is relative to the median cost. It is below what a lower bound allows as rounding.
TOLERANCE = 1e-13


class NetworkRows:
    def __init__(self, problem: StandardForm, A: SparseOperator, rows: Offsets) -> None:
        matrix = to_scipy(A.by_column, A.rows.size)[rows]
        self.rows = rows
        self.columns = np.flatnonzero(np.diff(matrix.indptr))
        self._matrix = matrix[:, self.columns]
        columns = self.columns
        self.flow = FlowProblem(
            from_scipy(self._matrix),
            problem.b[rows],
            problem.lower[columns],
            problem.upper[columns],
        )
        _finish(self.flow.route())

    def optimize_multipliers(self, reduced: Floats) -> Floats:
        """The change to the rows' multipliers, which is also made in `reduced`.

        If the flow's cost is unbounded, some reduced cost is left with a sign that its bounds do
        not allow.
        """
        _finish(self.flow.minimize(reduced[self.columns], TOLERANCE))
        change = self.flow.y
        reduced[self.columns] -= change @ self._matrix
        return change


def network_rows(problem: StandardForm, A: SparseOperator) -> NetworkRows | None:
    """The problem's network rows, or None if it has none that can be used.

    They cannot be used if they have no feasible flow, or if their scales overflow a double.
    """
    rows = np.flatnonzero(network_of_rows(A) != NO_NETWORK)
    try:
        network = NetworkRows(problem, A, rows) if len(rows) else None
    except NotANetworkError:
        return None
    return network if network and network.flow.feasible else None


def _finish(batches: Iterator[bool]) -> None:
    for _ in batches:
        checkpoint()
