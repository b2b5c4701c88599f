"""A model with a basis: the revised simplex tableau."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.basis.factor import SINGULAR, BasisFactor
from dikin.kernels.basis.vector import new_vector
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.runtime.array_types import Flags, Floats, Indices
from dikin.solvers.simplex.ratio import new_breakpoints
from dikin.solvers.simplex.scaled import Scaled
from dikin.solvers.simplex.state import (
    EITHER,
    FALLS,
    RISES,
    STAYS,
    Rows,
    State,
    Variables,
    new_progress,
    partition,
)
from dikin.structure.models.basis import BASIC, LOWER, UPPER, ZERO, Basis
from dikin.structure.models.model import Model

# This is the first tolerance on the scaled bounds and reduced costs. It equals the default `tol`.
TOLERANCE = 1e-8
# The first batch of pivots reads this many entries before it pauses.
FIRST_BATCH = 2e5
# A factorisation uses up this many times its estimated cost from a batch's work.
FACTOR_WORK = 4


class Solution(NamedTuple):
    """A basic solution in the model's units, for the columns and then the rows.

    A row's reduced cost is its y.
    """

    x: Floats
    d: Floats


class Tableau:
    """A model, a basis of it, and the factors of that basis.

    Variables 0 to n − 1 are the columns, and n + i is row i's activity, with the column −eᵢ.

    Without a `basis`, the activities are basic. A singular basis, or one of the wrong size, is
    repaired. With `x`, the nonbasic columns and activities start at its values, even between their
    bounds. A caller that needs the scaled model to choose a basis passes ``started=False``, and
    calls `start`.

    The first group of methods is in the model's units. The rest serve the phases, and work on the
    scaled variables `v`.
    """

    def __init__(
        self,
        model: Model,
        basis: Basis | None = None,
        x: Floats | None = None,
        *,
        started: bool = True,
    ) -> None:
        self.scaled = scaled = Scaled(model)
        m = scaled.shape[0]
        size = sum(scaled.shape)
        self.factor = BasisFactor(scaled.A, m)
        self.matrix = SparseOperator(self.factor.matrix, m, 1)
        # These are the bounds in force. Far bounds are left out until they matter.
        self.lower = scaled.lower
        self.upper = scaled.upper
        working = scaled.cost.copy(), scaled.lower.copy(), scaled.upper.copy()
        self.v = Variables(
            *working, np.zeros(size), np.zeros(size), np.zeros(size, np.int8), self.factor.basic
        )
        self.scalars = new_progress()
        self.batch = FIRST_BATCH
        self.ray = np.zeros(0)
        self.scalars["limit"] = 2**62
        self.scalars["tolerance"] = TOLERANCE
        self.scalars["work"] = FIRST_BATCH
        rows = Rows(self.matrix.by_row, np.empty(m, np.int64))
        vectors = (new_vector(m), new_vector(m), new_vector(size))
        points = new_breakpoints(size + m)
        factor = self.factor
        self.state = State(factor.matrix, rows, factor.lu, self.v, *vectors, points, self.scalars)
        if started:
            self._load(basis, x)

    @property
    def basic(self) -> Indices:
        return self.factor.basic

    @property
    def pivots(self) -> int:
        return int(self.scalars["pivots"])

    def basis(self, solution: Solution | None = None) -> Basis:
        """The statuses. A fixed variable is at the bound that its reduced cost's sign selects."""
        d = (solution or self.solution()).d
        move = self.v.move
        n = self.scaled.shape[1]
        lower = self.lower
        upper = self.upper
        high = np.where((lower == upper) | (move == STAYS), d < 0, move == FALLS)
        at_upper = (upper != np.inf) & (high | (lower == -np.inf))
        status = np.where(at_upper, UPPER, LOWER).astype(np.int8)
        status[(lower == -np.inf) & (upper == np.inf)] = ZERO
        status[self.basic] = BASIC
        return Basis(status[:n], status[n:])

    def solution(self) -> Solution:
        """The solution for the model's own costs and bounds, whatever phase is under way."""
        scaled = self.scaled
        move = self.v.move
        d = self.reduced_costs(scaled.cost)
        x = at_bounds(self.lower, self.upper, np.where(move == STAYS, d < 0, move == FALLS))
        x[move == EITHER] = self.v.x[move == EITHER]
        return Solution(scaled.x_scale * self.completed(x), scaled.d_scale * d)

    def errors(self, solution: Solution) -> tuple[float, float]:
        """The largest violation of a bound, and of a reduced cost's sign, as scaled."""
        scaled = self.scaled
        x = solution.x / scaled.x_scale
        d = solution.d / scaled.d_scale
        wrong = np.abs(d) * (x != np.where(d > 0, scaled.lower, scaled.upper))
        outside = np.abs(x - x.clip(scaled.lower, scaled.upper))
        return float(outside.max(initial=0)), float(wrong.max(initial=0))

    def ftran(self, a: Floats) -> Floats:
        """B⁻¹a. Entry i belongs to variable ``basic[i]``."""
        scale = self.scaled.x_scale
        return scale[self.basic] * self.factor.solve(a / scale[self.scaled.shape[1] :])

    def btran(self, c: Floats) -> Floats:
        """B⁻ᵀc, where c[i] belongs to variable ``basic[i]``."""
        scale = self.scaled.x_scale
        return self.factor.solve_transposed(c * scale[self.basic]) / scale[self.scaled.shape[1] :]

    def restate(self, model: Model) -> None:
        """Keep the basis and its factors for a model that differs only in costs and bounds."""
        scaled = self.scaled
        move = self.v.move
        scaled.restate(model)
        x = np.where(move == RISES, scaled.lower, np.where(move == FALLS, scaled.upper, 0.0))
        self.lower, self.upper = scaled.near_bounds(x)
        self.restore()

    # The methods from here on serve the phases.

    def start(self, candidates: ArrayLike, *, superbasic: bool, tiny: float = SINGULAR) -> None:
        """Make a basis of the candidates.

        With `superbasic`, the other variables stay where `v.x` has them. Otherwise they go to the
        nearer bound.
        """
        v = self.v
        self._factor(candidates, tiny)
        self.lower, self.upper = self.scaled.near_bounds(v.x)
        v.lower[:] = self.lower
        v.upper[:] = self.upper
        x = v.x.clip(v.lower, v.upper)
        inside = (v.lower < x) & (x < v.upper) & superbasic
        self.place(v.upper - x < x - v.lower, inside)
        v.x[inside] = x[inside]

    def place(self, high: Flags, inside: Flags | bool = False) -> None:
        """Put each nonbasic variable at a bound, the upper one if it is `high` or has no other."""
        v = self.v
        v.x[:] = at_bounds(v.lower, v.upper, high)
        v.move[:] = np.where(v.x == v.lower, RISES, np.where(v.x == v.upper, FALLS, EITHER))
        v.move[inside] = EITHER
        v.move[v.lower == v.upper] = v.move[self.basic] = STAYS
        partition(self.state.rows, v.move)

    def restore(self) -> None:
        """Go back to the model's costs and bounds."""
        v = self.v
        v.cost[:] = self.scaled.cost
        v.lower[:] = self.lower
        v.upper[:] = self.upper
        self.place(v.move == FALLS)

    def enforce_far_bounds(self, *, always: bool) -> bool:
        """Bring in the bounds that were left out, if x violates one or `always`.

        Returns whether that did anything.
        """
        scaled = self.scaled
        x = self.v.x
        low = self.lower < scaled.lower
        high = self.upper > scaled.upper
        needed = low | high if always else (low & (x < scaled.lower)) | (high & (x > scaled.upper))
        if not needed.any():
            return False
        self.lower = scaled.lower
        self.upper = scaled.upper
        self.restore()
        return True

    def refactor(self) -> None:
        """Factor the basis again. Variables that a singular basis loses keep their values."""
        v = self.v
        before = self.basic.copy()
        self._factor(before, SINGULAR)
        lost = np.zeros(len(v.x), np.bool_)
        lost[before] = True
        lost[self.basic] = False
        if lost.any():
            self.raise_pivot_threshold()
            v.x[lost] = v.x.clip(v.lower, v.upper)[lost]
            v.move[lost & (v.lower < v.upper)] = EITHER
            v.move[self.basic] = STAYS
            partition(self.state.rows, v.move)

    def raise_pivot_threshold(self) -> None:
        """Raise the pivot threshold, which makes later factors more accurate."""
        self.factor.threshold = min(2 * self.factor.threshold, 0.9)

    def objective(self) -> float:
        # A dot product would wake BLAS's threads.
        return float((self.v.cost * self.v.x).sum())

    def violations(self) -> Floats:
        """How far each basic variable is outside its bounds."""
        v = self.v
        violations = np.zeros(len(self.v.x))
        x = v.x[v.basic]
        violations[v.basic] = np.abs(x - x.clip(v.lower[v.basic], v.upper[v.basic]))
        return violations

    def gains(self) -> Floats:
        """The rate at which moving each variable lowers the cost."""
        return np.where(self.v.move == EITHER, np.abs(self.v.d), -self.v.move * self.v.d)

    def feasibility(self) -> tuple[bool, bool]:
        """Compute x and d anew, and return whether each is feasible within the tolerance."""
        self.completed(self.v.x)
        self.v.d[:] = self.reduced_costs(self.v.cost)
        tolerance = self.scalars["tolerance"]
        primal_feasible = bool(self.violations().max(initial=0) <= tolerance)
        dual_feasible = bool(self.gains().max(initial=0) <= tolerance)
        return primal_feasible, dual_feasible

    def keep_farkas(self, y: Floats) -> None:
        self.ray = y * self.scaled.d_scale[self.scaled.shape[1] :]

    def keep_direction(self) -> None:
        """Store as the ray the edge of the entering variable that no bound stopped."""
        dx = np.zeros(len(self.v.x))
        dx[self.scalars["ray_index"]] = self.scalars["sign"]
        self.ray = (self.scaled.x_scale * self.completed(dx))[: self.scaled.shape[1]]

    def activities(self, x: Floats) -> Floats:
        return self.matrix.matvec(np.append(x, np.zeros(len(self.basic))))

    def completed(self, x: Floats) -> Floats:
        """Set x's basic entries, in place, so that the rows hold."""
        x[self.basic] = 0.0
        for _ in range(self._solves):
            x[self.basic] -= self.factor.solve(self.matrix.matvec(x))
        return x

    def reduced_costs(self, cost: Floats) -> Floats:
        d = cost
        for _ in range(self._solves):
            d = d - self.matrix.rmatvec(self.factor.solve_transposed(d[self.basic]))
        d[self.basic] = 0.0
        return d

    @property
    def _solves(self) -> int:
        """The solves for each system: one, and a refinement once the tolerance is tightened."""
        return 1 if self.scalars["tolerance"] >= TOLERANCE else 2

    def _load(self, basis: Basis | None, x: Floats | None) -> None:
        scaled = self.scaled
        (m, n) = self.scaled.shape
        if basis is None:
            status = np.repeat([ZERO, BASIC], [n, m])
        else:
            status = np.append(basis.columns, basis.rows)
        if x is None:
            upper_or_zero = np.where(status == UPPER, scaled.upper, 0.0)
            self.v.x[:] = np.where(status == LOWER, scaled.lower, upper_or_zero)
        else:
            activities = scaled.x_scale[n:] * self.activities(x / scaled.x_scale[:n])
            self.v.x[:] = np.append(x, activities) / scaled.x_scale
        self.start(np.flatnonzero(status == BASIC), superbasic=x is not None)

    def _factor(self, candidates: ArrayLike, tiny: float) -> None:
        self.factor.factor(candidates, tiny)
        self.scalars["work"] -= FACTOR_WORK * self.factor.lu.scalars["credit"]
        if self.state.lu is not self.factor.lu:
            self.state = self.state._replace(lu=self.factor.lu)


def at_bounds(lower: Floats, upper: Floats, high: Flags) -> Floats:
    """Each variable's lower bound, or its upper bound if it is `high` or has no lower one.

    An infinite bound is never chosen, and a free variable gets zero.
    """
    x = np.where((high & (upper < np.inf)) | (lower == -np.inf), upper, lower)
    x[x == np.inf] = 0.0
    return x
