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

TOLERANCE = 1e-8  # on the scaled bounds and reduced costs, at first: the default `tol`
FIRST_BATCH = 2e5  # entries read before the first pause


class Solution(NamedTuple):
    """A basic solution in the model's units, for the columns and then the rows: a row's reduced
    cost is its y.
    """

    x: Floats
    d: Floats


class Tableau:
    """Variables 0 to n − 1 are the columns, and n + i is row i's activity, with the column −eᵢ.

    Without a `basis`, the activities are basic. A singular basis, or one of the wrong size, is
    repaired. With `x`, the nonbasic columns and activities start at its values, even between their
    bounds. A caller that needs the scaled model to choose a basis passes ``started=False``, and
    calls `start`.

    The first group of methods is in the model's units. The rest are the phases' tools, and work on
    `v`.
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
        # Those in force: far ones wait until they matter.
        self.lower = scaled.lower
        self.upper = scaled.upper
        working = scaled.cost.copy(), scaled.lower.copy(), scaled.upper.copy()
        self.v = Variables(
            *working, np.zeros(size), np.zeros(size), np.zeros(size, np.int8), self.factor.basic
        )
        self.tally = new_progress()
        self.batch = FIRST_BATCH
        self.ray = np.zeros(0)
        self.tally["limit"] = 2**62
        self.tally["tolerance"] = TOLERANCE
        self.tally["work"] = FIRST_BATCH
        rows = Rows(self.matrix.by_row, np.empty(m, np.int64))
        vectors = (new_vector(m), new_vector(m), new_vector(size))
        self.state = State(
            self.factor.matrix,
            rows,
            self.factor.lu,
            self.v,
            *vectors,
            new_breakpoints(size + m),
            self.tally,
        )
        if started:
            self._load(basis, x)

    @property
    def basic(self) -> Indices:
        return self.factor.basic

    @property
    def pivots(self) -> int:
        return int(self.tally["pivots"])

    def basis(self, solution: Solution | None = None) -> Basis:
        """A fixed variable is at the bound that its reduced cost leans on."""
        d = (solution or self.solution()).d
        move = self.v.move
        n = self.scaled.shape[1]
        lower = self.lower
        upper = self.upper
        high = np.where((lower == upper) | (move == STAYS), d < 0, move == FALLS)
        status = np.where(
            upper == np.inf, LOWER, np.where(high | (lower == -np.inf), UPPER, LOWER)
        ).astype(np.int8)
        status[(lower == -np.inf) & (upper == np.inf)] = ZERO
        status[self.basic] = BASIC
        return Basis(status[:n], status[n:])

    def solution(self) -> Solution:
        """For the model's own costs and bounds, whatever phase is under way."""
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
        return float(np.abs(x - x.clip(scaled.lower, scaled.upper)).max(initial=0)), float(
            wrong.max(initial=0)
        )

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

    # The phases' tools

    def start(self, candidates: ArrayLike, *, superbasic: bool, tiny: float = SINGULAR) -> None:
        """Make a basis of the candidates.

        The others stay where `v.x` has them, or go to the nearer bound.
        """
        v = self.v
        self._factor(candidates, tiny)
        v.lower[:], v.upper[:] = self.lower, self.upper = self.scaled.near_bounds(v.x)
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
        if not (
            low | high if always else (low & (x < scaled.lower)) | (high & (x > scaled.upper))
        ).any():
            return False
        self.lower = scaled.lower
        self.upper = scaled.upper
        self.restore()
        return True

    def refactor(self) -> None:
        """Variables that a singular basis must lose become nonbasic where they stand."""
        v = self.v
        before = self.basic.copy()
        self._factor(before, SINGULAR)
        lost = np.zeros(len(v.x), np.bool_)
        lost[before] = True
        lost[self.basic] = False
        if lost.any():
            self.distrust()
            v.x[lost] = v.x.clip(v.lower, v.upper)[lost]
            v.move[lost & (v.lower < v.upper)] = EITHER
            v.move[self.basic] = STAYS
            partition(self.state.rows, v.move)

    def distrust(self) -> None:
        """Make later factors more accurate."""
        self.factor.threshold = min(2 * self.factor.threshold, 0.9)

    def objective(self) -> float:
        # Not a dot product, which would wake BLAS's threads.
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
        """Compute x and d anew. Are they feasible, each within the tolerance?"""
        self.completed(self.v.x)
        self.v.d[:] = self.reduced_costs(self.v.cost)
        tolerance = self.tally["tolerance"]
        return bool(self.violations().max(initial=0) <= tolerance), bool(
            self.gains().max(initial=0) <= tolerance
        )

    def keep_farkas(self, y: Floats) -> None:
        self.ray = y * self.scaled.d_scale[self.scaled.shape[1] :]

    def keep_direction(self) -> None:
        """The edge of the variable that nothing blocked."""
        dx = np.zeros(len(self.v.x))
        dx[self.tally["culprit"]] = self.tally["sign"]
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
        """A step of refinement is added once the tolerance has had to be tightened."""
        return 1 if self.tally["tolerance"] >= TOLERANCE else 2

    def _load(self, basis: Basis | None, x: Floats | None) -> None:
        scaled = self.scaled
        (m, n) = self.scaled.shape
        status = (
            np.repeat([ZERO, BASIC], [n, m])
            if basis is None
            else np.append(basis.columns, basis.rows)
        )
        self.v.x[:] = np.where(
            status == LOWER, scaled.lower, np.where(status == UPPER, scaled.upper, 0.0)
        )
        if x is not None:
            self.v.x[:] = (
                np.append(x, scaled.x_scale[n:] * self.activities(x / scaled.x_scale[:n]))
                / scaled.x_scale
            )
        self.start(np.flatnonzero(status == BASIC), superbasic=x is not None)

    def _factor(self, candidates: ArrayLike, tiny: float) -> None:
        self.factor.factor(candidates, tiny)
        self.tally["work"] -= 4 * self.factor.lu.tally["credit"]
        if self.state.lu is not self.factor.lu:
            self.state = self.state._replace(lu=self.factor.lu)


def at_bounds(lower: Floats, upper: Floats, high: Flags) -> Floats:
    """The upper bound where `high` or there is no lower one; the lower bound elsewhere; zero if
    there is neither.
    """
    x = np.where((high & (upper < np.inf)) | (lower == -np.inf), upper, lower)
    x[x == np.inf] = 0.0
    return x
