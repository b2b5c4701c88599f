"""A model with a basis: the revised simplex tableau."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.basis.factor import SINGULAR, THRESHOLD, BasisFactor
from dikin.kernels.basis.vector import new_vector
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import Compressed, transpose
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.solvers.simplex import placing, values
from dikin.solvers.simplex.ratio import new_breakpoints
from dikin.solvers.simplex.scaled import scale_matrix
from dikin.solvers.simplex.state import (
    EITHER,
    STAYS,
    TOLERANCE,
    Rows,
    State,
    Variables,
    new_progress,
    partition,
)
from dikin.solvers.simplex.weights import Weights
from dikin.structure.models.basis import BASIC, LOWER, UPPER, ZERO, Basis
from dikin.structure.models.model import Model

# The first batch of pivots reads this many entries before it pauses.
FIRST_BATCH = 2e5
# A batch reads at most this many entries: a few tenths of a second on dfl001, whose pivots are
# dense.
LARGEST_BATCH = 4e7
# A factorisation uses up this many times its estimated cost from a batch's work.
FACTOR_WORK = 4


class Room(NamedTuple):
    rows: int
    entries: int


NO_ROOM = Room(0, 0)


class Solution(NamedTuple):
    """A basic solution in the model's units, for the columns and then the rows.

    A row's reduced cost is its y.
    """

    x: Floats
    d: Floats
    basis: Basis
    errors: tuple[float, float]  # the largest scaled violation of a bound, and of a sign of d


class Tableau:
    """A model, a basis of it, and the factors of that basis.

    Variables 0 to n − 1 are the columns, and n + i is row i's activity, with the column −eᵢ.

    Without a `basis`, the activities are basic. A singular basis, or one of the wrong size, is
    repaired. With `x`, the nonbasic columns and activities start at its values, even between their
    bounds. A caller that needs the scaled model to choose a basis passes ``started=False``, and
    calls `start`. One that has a `scale` for the variables gives it too.

    There may be `room` for more rows and entries. A spare row is empty, and its activity is free
    and basic. It is in the scaled variables, but in nothing that is in the model's units.

    The first group of methods is in the model's units. The rest serve the phases, and work on the
    scaled variables `v`.
    """

    state: State

    def __init__(
        self,
        model: Model,
        basis: Basis | None = None,
        x: Floats | None = None,
        *,
        started: bool = True,
        scale: Floats | None = None,
        room: Room = NO_ROOM,
    ) -> None:
        m = len(model.row_lower) + room.rows
        n = len(model.c)
        A, self.scaled = scale_matrix(model.A, m, scale)
        self.scaled_entries = len(model.A.index)  # how many there were when A was equilibrated
        self.factor = BasisFactor(A, m, room.entries)
        by_row = _transposed(self.factor.matrix, m)
        vectors = [np.zeros(m + n) for _ in range(5)]
        self.v = Variables._make([*vectors, np.zeros(m + n, np.int8), self.factor.basic])
        self.rows = Rows(by_row, by_row.start[:-1].copy())
        self.weights = Weights(self.v)
        self.scalars = new_progress()
        self.largest_batch = LARGEST_BATCH
        self.ray = np.zeros(0)
        self._workspace = new_vector(m), new_vector(m), new_vector(m + n), self.factor.vector
        self._points = new_breakpoints(2 * m + n)
        self.restate(model)
        if started:
            self.load(basis, x)

    @property
    def matrix(self) -> SparseOperator:
        """[A −I], for a tableau without room."""
        operator = SparseOperator(self.factor.matrix, len(self.basic), 1)
        operator.by_row = self.rows.matrix
        return operator

    @property
    def basic(self) -> Indices:
        return self.factor.basic

    @property
    def pivots(self) -> int:
        return int(self.scalars["pivots"])

    @property
    def work(self) -> float:
        """The entries that all pivots and factorisations have read."""
        return float(self._earlier_work + self.batch - self.scalars["work"])

    def limit_pivots(self, budget: float) -> None:
        self.scalars["limit"] = min(budget, 2**62)

    def start_batch(self, work: float) -> None:
        self._earlier_work = self.work
        self.batch = self.scalars["work"] = work

    def solution(self, *, is_current: bool = False) -> Solution:
        """The solution for the model's own costs and bounds, whatever phase is under way.

        It `is_current` if no phase is under way, and nothing has changed since `feasibility`.
        """
        (m, n) = self.shape
        x = self.v.x.copy()
        d = self.v.d.copy()
        if not is_current:
            values.own_solution(self.state, self.scaled, x, d)
        status = np.empty(len(x), np.int8)
        errors = values.describe(self.v, self.scaled, x, d, status)
        return Solution(x[: n + m], d[: n + m], Basis(status[:n], status[n : n + m]), errors)

    def ftran(self, a: Floats) -> Floats:
        """B⁻¹a. Entry i belongs to variable ``basic[i]``."""
        scale = self.scaled.x_scale
        return scale[self.basic] * self.factor.solve(a / scale[self.shape[1] :])

    def btran(self, c: Floats) -> Floats:
        """B⁻ᵀc, where c[i] belongs to variable ``basic[i]``."""
        scale = self.scaled.x_scale
        return self.factor.solve_transposed(c * scale[self.basic]) / scale[self.shape[1] :]

    def restate(self, model: Model) -> None:
        """Keep the basis, its factors and the weights for a model with other costs and bounds.

        The counts and the tolerances start again.
        """
        self.model = model
        self.shape = len(model.row_lower), len(model.c)
        self._has_far, self.are_crossed = placing.load_model(self.v, self.rows, self.scaled, model)
        self.factor.threshold = THRESHOLD
        self.scalars["tolerance"] = TOLERANCE
        self.scalars["pivots"] = 0
        self.batch = self.scalars["work"] = FIRST_BATCH
        self._earlier_work = 0.0
        self.limit_pivots(math.inf)

    def load(self, basis: Basis | None, x: Floats | None = None) -> None:
        """Start from another basis, as the constructor does."""
        scaled = self.scaled
        (m, n) = self.shape
        if basis is None:
            status = np.repeat([ZERO, BASIC], [n, m])
        else:
            status = np.append(basis.columns, basis.rows)
        status = np.append(status, np.full(len(self.basic) - m, BASIC))
        if x is None:
            upper_or_zero = np.where(status == UPPER, scaled.upper, 0.0)
            self.v.x[:] = np.where(status == LOWER, scaled.lower, upper_or_zero)
        else:
            activities = scaled.x_scale[n:] * self.activities(x / scaled.x_scale[:n])
            self.v.x[:] = np.append(x, activities) / scaled.x_scale
        self.start(np.flatnonzero(status == BASIC), superbasic=x is not None)

    # The methods from here on serve the phases.

    def start(self, candidates: ArrayLike, *, superbasic: bool, tiny: float = SINGULAR) -> None:
        """Make a basis of the candidates.

        With `superbasic`, the other variables stay where `v.x` has them. Otherwise they go to the
        nearer bound.
        """
        v = self.v
        self._factor(candidates, tiny)
        self._has_far = placing.leave_out_far_bounds(self.scaled, v.x)
        v.lower[:] = self.scaled.near_lower
        v.upper[:] = self.scaled.near_upper
        x = v.x.clip(v.lower, v.upper, out=v.x).copy()
        self.place(placing.NEARER_SIDE)
        if superbasic:
            inside = (v.lower < x) & (x < v.upper)
            v.x[inside] = x[inside]
            v.move[inside] = EITHER
        self.sort_rows()

    def sort_rows(self) -> None:
        """Bring the rows and the state up to date, after the basis has changed without pivots."""
        factor = self.factor
        self.v.move[factor.basic] = STAYS
        partition(self.rows, self.v.move)
        self.link()

    def link(self) -> None:
        """Make the state anew, as a factorisation may have replaced the factors."""
        factor = self.factor
        parts = factor.matrix, self.rows, factor.lu, self.v
        self.state = State(*parts, *self._workspace, self._points, self.scalars)

    def place(self, rule: int) -> None:
        placing.place(self.v, self.rows, rule)

    def restore(self) -> None:
        """Go back to the model's costs and bounds."""
        placing.restore(self.v, self.rows, self.scaled)

    def enforce_far_bounds(self, *, always: bool) -> bool:
        """Bring in the bounds that were left out, if x violates one or `always`.

        Returns whether that did anything.
        """
        if not self._has_far:
            return False
        scaled = self.scaled
        x = self.v.x
        too_low = (scaled.near_lower < scaled.lower) & (x < scaled.lower)
        too_high = (scaled.near_upper > scaled.upper) & (x > scaled.upper)
        if not (always or too_low.any() or too_high.any()):
            return False
        scaled.near_lower[:] = scaled.lower
        scaled.near_upper[:] = scaled.upper
        self._has_far = False
        self.restore()
        return True

    def refactor(self) -> None:
        """Factor the basis again. Variables that a singular basis loses keep their values."""
        v = self.v
        before = self.basic.copy()
        self._factor(before, SINGULAR)
        if self.factor.repairs:
            lost = np.setdiff1d(before, self.basic)
            self.raise_pivot_threshold()
            v.x[lost] = v.x[lost].clip(v.lower[lost], v.upper[lost])
            v.move[lost[v.lower[lost] < v.upper[lost]]] = EITHER
            self.sort_rows()
        elif self.state.lu is not self.factor.lu:
            self.link()

    def raise_pivot_threshold(self) -> None:
        """Raise the pivot threshold, which makes later factors more accurate."""
        self.factor.threshold = min(2 * self.factor.threshold, 0.9)

    def feasibility(self) -> tuple[bool, bool]:
        """Compute x and d anew, and return whether each is feasible within the tolerance."""
        return values.feasibility(self.state)

    def keep_farkas(self, y: Floats) -> None:
        (m, n) = self.shape
        self.ray = y[:m] * self.scaled.d_scale[n : n + m]

    def keep_direction(self) -> None:
        """Store as the ray the edge of the entering variable that no bound stopped."""
        dx = np.zeros(len(self.v.x))
        dx[self.scalars["ray_index"]] = self.scalars["sign"]
        self.ray = (self.scaled.x_scale * self.completed(dx))[: self.shape[1]]

    def activities(self, x: Floats) -> Floats:
        return self.matrix.matvec(np.append(x, np.zeros(len(self.basic))))

    def completed(self, x: Floats) -> Floats:
        """Set x's basic entries, in place, so that the rows hold."""
        values.complete(self.state, x)
        return x

    def reduced_costs(self, cost: Floats) -> Floats:
        d = np.empty(len(cost))
        values.reduce_costs(self.state, cost, d)
        return d

    def _factor(self, candidates: ArrayLike, tiny: float) -> None:
        self.factor.factor(candidates, tiny)
        self.scalars["work"] -= FACTOR_WORK * self.factor.lu.scalars["credit"]


def _transposed(matrix: Compressed, rows: int) -> Compressed:
    """The matrix by rows, with as much room at the ends of its arrays."""
    start, index, value = matrix
    end = start[-1]
    by_row = transpose(Compressed(start, index[:end], value[:end]), rows)
    if end == len(index):
        return by_row
    padded = np.append(by_row.index, index[end:]), np.append(by_row.value, value[end:])
    return Compressed(by_row.start, *padded)
