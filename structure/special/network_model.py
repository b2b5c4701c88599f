"""A model whose rows are all nodes, as a flow problem, and back.

Each column and each inequality's activity is an arc, measured from the bound nearer to zero. One
whose bounds are all far from zero is measured from zero, as in the standard form, so that it keeps
its digits.
"""

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.basis import BASIC, LOWER, UPPER, Basis
from dikin.structure.models.constraining import bounded_rows, constraining
from dikin.structure.models.large_bounds import far_bounds
from dikin.structure.models.model import Model, nearer_bound
from dikin.structure.special.flow_problem import FlowProblem


class NetworkModel:
    """A model as a flow problem. Its variables are the columns, then the rows' activities."""

    def __init__(self, model: Model, budget: float) -> None:
        m = len(model.row_lower)
        bounded = bounded_rows(model)
        self.model = model
        self._A = to_scipy(model.A, m)
        self._n = len(model.c)
        lower = np.append(model.lower, np.where(bounded, model.row_lower, 0.0))
        upper = np.append(model.upper, np.where(bounded, model.row_upper, 0.0))
        arcs = np.flatnonzero(lower < upper)
        self._lower = lower
        self._upper = upper
        self._arcs = arcs
        self._origin, way = nearer_bound(lower, upper)
        from_zero = far_bounds(lower, upper) | (np.isinf(lower) & np.isinf(upper))
        self._origin[from_zero] = 0.0
        way[from_zero] = 1.0
        self._way = way[arcs]
        matrix = sp.hstack([constraining(model), -sp.eye_array(m, format="csc")], format="csc")
        matrix = matrix[:, arcs]
        matrix.data *= np.repeat(self._way, np.diff(matrix.indptr))
        b = bounded * (self._origin[self._n :] - self._A @ self._origin[: self._n])
        least = np.where(from_zero, lower, 0.0)
        most = np.where(from_zero, upper, upper - lower)
        self.problem = FlowProblem(from_scipy(matrix), b, least[arcs], most[arcs], budget)
        self.cost = self._way * np.append(model.c, np.zeros(m))[arcs]

    def direction(self, flow: Floats) -> Floats:
        """The change of x that a flow on the arcs stands for."""
        change = np.zeros_like(self._origin)
        change[self._arcs] = self._way * flow
        return change[: self._n]

    def solution(self) -> tuple[Floats, Floats, Basis]:
        """x, y and the basis. The sign of its reduced cost gives a fixed variable's status."""
        n = self._n
        y = self.problem.y
        tree = self.problem.basis
        reduced = np.append(self.model.c - y @ self._A, y)
        status = np.where(reduced < 0, UPPER, LOWER).astype(np.int8)
        turned = (self._way < 0) & (tree.columns != BASIC)
        status[self._arcs] = np.where(turned, LOWER + UPPER - tree.columns, tree.columns)
        status[n:][tree.rows == BASIC] = BASIC
        x = self._origin[:n] + self.direction(self.problem.x)
        at_bound = [status[:n] == LOWER, status[:n] == UPPER]
        x = np.select(at_bound, [self._lower[:n], self._upper[:n]], x)
        return x, y, Basis(status[:n], status[n:])
