"""The master problem and the subproblems of Dantzig–Wolfe decomposition.

Each is solved by the simplex method, restarted from its last basis.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.growth import carried_over
from dikin.solvers.simplex.phases import optimize
from dikin.solvers.simplex.tableau import Tableau
from dikin.structure.models.basis import BASIC
from dikin.structure.models.edits import NEW, Origins
from dikin.structure.models.model import Model
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.special.block_angular import LINKING, blocks_of_columns

# A sum below this share of its terms is set to zero. Left in, it would mislead the simplex method's
# scaling.
CANCELLATION = 1e-13
# Small blocks share a tableau of about this many rows, as each call has a fixed cost. This is not
# tuned.
GROUP_ROWS = 200
# The master keeps about this many proposals for each of its rows. This is not tuned.
POOL = 4


class Proposals(NamedTuple):
    """Vertices and rays of blocks, as columns in the whole model's x."""

    points: sp.csc_array
    block: Offsets  # a vertex's block, or LINKING for a ray, which no convexity row limits


class BlockOptima(NamedTuple):
    """The result of solving all subproblems for one set of costs."""

    # This is the sum of the blocks' optima. An unbounded block counts −∞, and an infeasible one ∞.
    least: float
    y: Floats  # the blocks' dual variables, with zeros for the linking rows
    proposals: Proposals


def decompose(problem: StandardForm, labels: Offsets) -> tuple["Master", "Blocks"]:
    """Split the problem. The master starts with each block's optimum for the original costs."""
    assert isinstance(problem.operator, SparseOperator)
    A = to_scipy(problem.operator.by_column, len(problem.b))
    inside = (labels != LINKING) & (np.diff(problem.operator.by_row.start) > 0)
    of_rows = np.full_like(labels, LINKING)
    numbers, of_rows[inside] = np.unique(labels[inside], return_inverse=True)
    of_columns = blocks_of_columns(A, of_rows)
    blocks = Blocks(problem, A, of_rows, of_columns)
    linking_rows = np.flatnonzero(~inside)
    own_columns = np.flatnonzero(of_columns == LINKING)
    master = Master(problem, A, linking_rows, own_columns, len(numbers))
    master.add(blocks.solve(problem.c, None).proposals)
    return master, blocks


class Blocks:
    def __init__(
        self, problem: StandardForm, A: sp.csc_array, of_rows: Offsets, of_columns: Offsets
    ) -> None:
        self._shape = A.shape
        self._of_columns = of_columns
        sizes = np.bincount(of_rows[of_rows != LINKING])
        group = np.append((np.cumsum(sizes) - sizes) // GROUP_ROWS, LINKING)
        self._groups: list[tuple[Offsets, Offsets, Tableau]] = []
        for number in np.unique(group[:-1]):
            rows = np.flatnonzero(group[of_rows] == number)
            columns = np.flatnonzero(group[of_columns] == number)
            b = problem.b[rows]
            bounds = (problem.lower[columns], problem.upper[columns])
            model = Model(problem.c[columns], from_scipy(A[:, columns][rows]), b, b, *bounds, 0.0)
            self._groups.append((rows, columns, Tableau(model)))

    def solve(self, costs: Floats, tolerance: float | None) -> BlockOptima:
        """Solve (6.15) for each block.

        If one is infeasible, y is its Farkas ray and there are no proposals.
        """
        m, n = self._shape
        least = 0.0
        y = np.zeros(m)
        x = np.zeros(n)
        number = np.full(n, -1)
        # Proposal k is block k's vertex, and the rays follow.
        count = self._of_columns.max(initial=LINKING) + 1
        for k, (rows, columns, tableau) in enumerate(self._groups):
            tableau.restate(tableau.model._replace(c=costs[columns]))
            outcome = _optimize(tableau, tolerance)
            if outcome is Outcome.OPTIMAL:
                values, reduced, _, _ = tableau.solution()
                x[columns] = _cleared(values[: len(columns)])
                y[rows] = reduced[len(columns) :]
                number[columns] = self._of_columns[columns]
                least += float(costs[columns] @ x[columns])
            elif outcome is Outcome.INFEASIBLE:
                y[:] = 0.0
                y[rows] = tableau.ray
                return BlockOptima(math.inf, y, _proposals(x, np.full(n, -1), count))
            else:
                least = -math.inf
                if outcome is Outcome.UNBOUNDED:
                    x[columns] = _cleared(tableau.ray / np.abs(tableau.ray).max())
                    number[columns] = count + k
        return BlockOptima(least, y, _proposals(x, number, count))


class Master:
    """The restricted master problem.

    Its rows are the linking rows, then a convexity row for each block. Its first columns are those
    in no block.

    `x` and `y` are vectors of the whole model. If the master is unbounded, `x` is an improving
    direction. If it is infeasible, `y` is a Farkas ray.
    """

    def __init__(
        self, problem: StandardForm, A: sp.csc_array, rows: Offsets, own: Offsets, blocks: int
    ) -> None:
        self._problem = problem
        self._rows = rows
        self._own = own
        self._H = A[rows]
        self._b = np.append(problem.b[rows], np.ones(blocks))
        self._sizes = abs(self._H)
        self._points = sp.eye_array(A.shape[1], format="csc")[:, own]
        self._c, self._matrix = self._columns(Proposals(self._points, np.full(len(own), LINKING)))
        self._tableau: Tableau | None = None
        self._origins = np.full(len(own), NEW)  # each column's number in that tableau
        self._duals = np.zeros_like(self._b)
        self._cost_weight = 0.0
        self._offered = False  # whether new proposals await a solve
        self._idle = False  # whether none of the last proposals entered the basis
        self.x = np.zeros_like(problem.c)
        self.y = np.zeros_like(problem.b)
        self._objective = math.inf

    def solve(self, tolerance: float) -> Outcome | None:
        problem = self._problem
        n = len(self._c)
        own = self._own
        lower = np.zeros(n)
        upper = np.full(n, np.inf)
        lower[: len(own)] = problem.lower[own]
        upper[: len(own)] = problem.upper[own]
        model = Model(self._c, from_scipy(self._matrix), self._b, self._b, lower, upper, 0.0)
        if self._tableau is None:
            tableau = Tableau(model)
        else:
            origins = Origins(np.arange(len(self._b)), self._origins)
            tableau = carried_over(self._tableau, model, origins)
        self._tableau = tableau
        self._origins = np.arange(n)
        outcome = _optimize(tableau, tolerance, dual=False)
        weights, reduced, basis, _ = tableau.solution()
        self._idle = self._offered and not tableau.pivots
        self._offered = False
        self._cost_weight = float(outcome is not Outcome.INFEASIBLE)
        duals = reduced[n:] if self._cost_weight else tableau.ray / np.abs(tableau.ray).max()
        self._duals = _cleared(duals)
        self.x = self._points @ (tableau.ray if outcome is Outcome.UNBOUNDED else weights[:n])
        self.y = np.zeros_like(problem.b)
        self.y[self._rows] = self._duals[: len(self._rows)]
        if outcome is Outcome.OPTIMAL:
            before = self._objective
            self._objective = float(problem.c @ self.x)
            if self._objective < before - tolerance * abs(self._objective):
                # Columns are dropped only after progress, so that no basis can come back.
                self._forget(np.where(basis.columns == BASIC, -np.inf, reduced[:n]))
        return outcome

    def costs(self, y: Floats) -> Floats:
        """c − Hᵀπ."""
        c = self._cost_weight * self._problem.c
        pi = y[self._rows]
        return _cleared(c - pi @ self._H, np.abs(c) + np.abs(pi) @ self._sizes)

    def lagrangian(self, y: Floats) -> float:
        """What the linking rows and the columns in no block add to the lower bound.

        y must be dual feasible for them.
        """
        reduced = self.costs(y)[self._own]
        upper = self._problem.upper[self._own]
        finite_upper = np.where(upper < np.inf, upper, 0.0)
        return float(self._problem.b @ y + finite_upper @ np.minimum(reduced, 0.0))

    def accept(self, proposals: Proposals, tolerance: float) -> bool:
        """Add the proposals that pass (6.13) or (6.14).

        Returns False if none does, or if the last ones led to no pivot.
        """
        c, matrix = self._columns(proposals)
        terms = self._cost_weight * np.abs(c) + np.abs(self._duals) @ abs(matrix)
        gains = self._duals @ matrix - self._cost_weight * c > tolerance * terms / 10
        if self._idle or not gains.any():
            return False
        self._offered = True
        self.add(Proposals(proposals.points[:, gains], proposals.block[gains]))
        return True

    def add(self, proposals: Proposals) -> None:
        c, matrix = self._columns(proposals)
        self._c = np.append(self._c, c)
        self._matrix = sp.hstack([self._matrix, matrix], format="csc")
        self._points = sp.hstack([self._points, proposals.points], format="csc")
        self._origins = np.pad(self._origins, (0, len(c)), constant_values=NEW)

    def _columns(self, proposals: Proposals) -> tuple[Floats, sp.csc_array]:
        (points, block) = proposals
        c = self._problem.c
        linking = self._H @ points
        vertices = np.flatnonzero(block != LINKING)
        linking = linking.multiply(abs(linking) > CANCELLATION * (self._sizes @ abs(points)))
        shape = len(self._b) - len(self._rows), len(block)
        convexity = sp.csc_array((np.ones(len(vertices)), (block[vertices], vertices)), shape=shape)
        matrix = sp.vstack([linking, convexity], format="csc").sorted_indices()
        return _cleared(c @ points, np.abs(c) @ abs(points)), matrix

    def _forget(self, rank: Floats) -> None:
        """Drop the proposals that are furthest from entering, which have the highest `rank`."""
        rank[: len(self._own)] = -np.inf
        kept = np.sort(np.argsort(rank)[: len(self._own) + POOL * len(self._b)])
        self._c = self._c[kept]
        self._matrix = self._matrix[:, kept]
        self._points = self._points[:, kept]
        self._origins = self._origins[kept]


def _optimize(
    tableau: Tableau, tolerance: float | None, dual: bool | None = None
) -> Outcome | None:
    if tolerance is not None:
        tableau.scalars["tolerance"] = tolerance
    return optimize(tableau, dual=dual)


def _proposals(x: Floats, number: Offsets, blocks: int) -> Proposals:
    """Cut x into proposals. Entry j goes to proposal ``number[j]``, or to none if that is −1."""
    entries = np.flatnonzero(number >= 0)
    numbers, column = np.unique(number[entries], return_inverse=True)
    points = sp.csc_array((x[entries], (entries, column)), shape=(len(x), len(numbers)))
    points.eliminate_zeros()
    return Proposals(points, np.where(numbers < blocks, numbers, LINKING))


def _cleared(values: Floats, terms: Floats | None = None) -> Floats:
    """Zero the values that are rounding errors of their `terms`, or else of the largest value."""
    sizes = np.abs(values)
    reference = sizes.max(initial=0) if terms is None else terms
    return np.where(sizes > CANCELLATION * reference, values, 0.0)
