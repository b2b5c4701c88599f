"""The two sides of Dantzig–Wolfe decomposition, each on the simplex method and restarted from its
last basis.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.phases import optimize
from dikin.solvers.simplex.tableau import Tableau
from dikin.structure.models.basis import BASIC, LOWER, Basis
from dikin.structure.models.model import Model
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.special.block_angular import LINKING, blocks_of_columns

# Of its terms: a smaller sum is zero. Left in, it would mislead the simplex method's scaling.
ROUNDING = 1e-13
# Small blocks share a tableau of about this size, as each call has a fixed cost. Not tuned.
GROUP_ROWS = 200
POOL = 4  # the master keeps about this many proposals for each of its rows. Not tuned


class Proposals(NamedTuple):
    """Vertices and rays of blocks, as columns in the whole model's x."""

    points: sp.csc_array
    block: Offsets  # a vertex's, or LINKING for a ray, which no convexity row limits


class Priced(NamedTuple):
    # The sum of the blocks' optima, with −∞ for one that is unbounded and ∞ for one that is
    # infeasible.
    least: float
    y: Floats  # their duals, with zeros for the linking rows
    proposals: Proposals


def decompose(problem: StandardForm, labels: Offsets) -> tuple["Master", "Blocks"]:
    """The master starts with each block's optimum for the costs themselves."""
    assert isinstance(problem.A, SparseOperator)
    A = to_scipy(problem.A.by_column, len(problem.b))
    inside = (labels != LINKING) & (np.diff(problem.A.by_row.start) > 0)
    of_rows = np.full_like(labels, LINKING)
    numbers, of_rows[inside] = np.unique(labels[inside], return_inverse=True)
    of_columns = blocks_of_columns(A, of_rows)
    blocks = Blocks(problem, A, of_rows, of_columns)
    master = Master(
        problem, A, np.flatnonzero(~inside), np.flatnonzero(of_columns == LINKING), len(numbers)
    )
    master.add(blocks.price(problem.c, None).proposals)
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

    def price(self, costs: Floats, tolerance: float | None) -> Priced:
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
            tableau.restate(tableau.scaled.model._replace(c=costs[columns]))
            outcome = _optimize(tableau, tolerance)
            if outcome is Outcome.OPTIMAL:
                values, reduced = tableau.solution()
                x[columns] = _cleared(values[: len(columns)])
                y[rows] = reduced[len(columns) :]
                number[columns] = self._of_columns[columns]
                least += float(costs[columns] @ x[columns])
            elif outcome is Outcome.INFEASIBLE:
                y[:] = 0.0
                y[rows] = tableau.ray
                return Priced(math.inf, y, _proposals(x, np.full(n, -1), count))
            else:
                least = -math.inf
                if outcome is Outcome.UNBOUNDED:
                    x[columns] = _cleared(tableau.ray / np.abs(tableau.ray).max())
                    number[columns] = count + k
        return Priced(least, y, _proposals(x, number, count))


class Master:
    """Its rows are the linking ones, then one for each block.

    Its first columns are those in no block.

    `x` and `y` are in the whole model. They are a direction if the master is unbounded, and a ray
    if it is infeasible.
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
        self._basis = Basis(
            np.full(len(own), LOWER, np.int8), np.full(len(self._b), BASIC, np.int8)
        )
        self._prices = np.zeros_like(self._b)
        self._cost_weight = 0.0
        # Whether proposals await a solve; whether the last ones all stayed out.
        self._offered = self._idle = False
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
        tableau = Tableau(
            Model(self._c, from_scipy(self._matrix), self._b, self._b, lower, upper, 0.0),
            self._basis,
        )
        outcome = _optimize(tableau, tolerance, dual=False)
        weights, reduced = solution = tableau.solution()
        self._basis = tableau.basis(solution)
        self._idle = self._offered and not tableau.pivots
        self._offered = False
        self._cost_weight = float(outcome is not Outcome.INFEASIBLE)
        self._prices = _cleared(
            reduced[n:] if self._cost_weight else tableau.ray / np.abs(tableau.ray).max()
        )
        self.x = self._points @ (tableau.ray if outcome is Outcome.UNBOUNDED else weights[:n])
        self.y = np.zeros_like(problem.b)
        self.y[self._rows] = self._prices[: len(self._rows)]
        if outcome is Outcome.OPTIMAL:
            before = self._objective
            self._objective = float(problem.c @ self.x)
            if self._objective < before - tolerance * abs(self._objective):
                # So that no basis can come back.
                self._forget(reduced[:n])
        return outcome

    def costs(self, y: Floats) -> Floats:
        """c − Hᵀπ."""
        c = self._cost_weight * self._problem.c
        prices = y[self._rows]
        return _cleared(c - prices @ self._H, np.abs(c) + np.abs(prices) @ self._sizes)

    def lagrangian(self, y: Floats) -> float:
        """What the linking rows and the columns in no block add to the bound, at prices that are
        feasible for them.
        """
        reduced = self.costs(y)[self._own]
        upper = self._problem.upper[self._own]
        return float(
            self._problem.b @ y + np.where(upper < np.inf, upper, 0.0) @ np.minimum(reduced, 0.0)
        )

    def accept(self, proposals: Proposals, tolerance: float) -> bool:
        """Add those that pass (6.13) or (6.14).

        False if none does, or if the last ones led to no pivot.
        """
        c, matrix = self._columns(proposals)
        terms = self._cost_weight * np.abs(c) + np.abs(self._prices) @ abs(matrix)
        gains = self._prices @ matrix - self._cost_weight * c > tolerance * terms / 10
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
        self._basis = Basis(
            np.pad(self._basis.columns, (0, len(c)), constant_values=LOWER), self._basis.rows
        )

    def _columns(self, proposals: Proposals) -> tuple[Floats, sp.csc_array]:
        (points, block) = proposals
        c = self._problem.c
        linking = self._H @ points
        vertices = np.flatnonzero(block != LINKING)
        linking = linking.multiply(abs(linking) > ROUNDING * (self._sizes @ abs(points)))
        shape = len(self._b) - len(self._rows), len(block)
        convexity = sp.csc_array((np.ones(len(vertices)), (block[vertices], vertices)), shape=shape)
        matrix = sp.vstack([linking, convexity], format="csc").sorted_indices()
        return _cleared(c @ points, np.abs(c) @ abs(points)), matrix

    def _forget(self, reduced: Floats) -> None:
        """Drop the nonbasic proposals that are furthest from entering."""
        rank = np.where(self._basis.columns == BASIC, -np.inf, reduced)
        rank[: len(self._own)] = -np.inf
        kept = np.sort(np.argsort(rank)[: len(self._own) + POOL * len(self._b)])
        self._c = self._c[kept]
        self._matrix = self._matrix[:, kept]
        self._points = self._points[:, kept]
        self._basis = Basis(self._basis.columns[kept], self._basis.rows)


def _optimize(
    tableau: Tableau, tolerance: float | None, dual: bool | None = None
) -> Outcome | None:
    if tolerance is not None:
        tableau.tally["tolerance"] = tolerance
    return optimize(tableau, dual=dual)


def _proposals(x: Floats, number: Offsets, blocks: int) -> Proposals:
    """x, cut into the proposals that `number` assigns its entries to; −1 is none."""
    entries = np.flatnonzero(number >= 0)
    numbers, column = np.unique(number[entries], return_inverse=True)
    points = sp.csc_array((x[entries], (entries, column)), shape=(len(x), len(numbers)))
    points.eliminate_zeros()
    return Proposals(points, np.where(numbers < blocks, numbers, LINKING))


def _cleared(values: Floats, terms: Floats | None = None) -> Floats:
    """Without what is only rounding, beside the terms that were summed or else beside the largest
    value.
    """
    sizes = np.abs(values)
    return np.where(
        sizes > ROUNDING * (sizes.max(initial=0) if terms is None else terms), values, 0.0
    )
