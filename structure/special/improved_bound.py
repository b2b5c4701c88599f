"""Todd's improved lower bound z′.

It is from "Exploiting special structure in Karmarkar's linear programming algorithm".

The plain bound relaxes every row with a dual estimate y. The improved one relaxes only the general
rows H, and keeps the bounds as constraints (§3 and §5):

    φ(y) = b_Hᵀy_H + min {(c − Hᵀy_H)ᵀx : M·x = b_M, lower ≤ x ≤ upper}.

M holds the rows that are upper bounds. φ(y) is never below the plain bound nor above the optimum.
On request the multipliers of network rows are optimised too (§5.4), at the cost of a minimum-cost
flow for each value of φ.

    improved = ImprovedBound(problem)                # once: finds the bound rows
    bound = improved.at(y)                           # φ(y), and the dual point that proves it
    bound = improved.along(y_c, y_g, z, objective)   # Todd's z′, on the line y_c − z·y_g

Values are in the standard form's own units, those of cᵀx.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.special.knapsacks import Knapsacks, knapsacks, optimize_multipliers
from dikin.structure.special.upper_bounds import classify_rows

if TYPE_CHECKING:
    from dikin.structure.special.network_rows import NetworkRows

# This allows for rounding in a reduced cost of order one, as those of the standard form are.
REDUCED_COST_TOLERANCE = 1e-12
# A projective step cannot tell bounds apart that differ by this share of the duality gap.
RESOLUTION = 1e-2
# This many bisections exhaust the digits of a double.
MOST_TRIALS = 60


class Bound(NamedTuple):
    """A lower bound, and the dual point that proves it.

    The value is bᵀy + Σ upper·min(0, c − Aᵀy), or −∞ if an unbounded column has a negative reduced
    cost.
    """

    value: float
    y: Floats


class ImprovedBound:
    """Lower bounds on one problem's optimum.

    A reduced cost that has the wrong sign by at most `tolerance` counts as zero. A free column's
    reduced cost must be that small for any bound to be finite.
    """

    def __init__(
        self,
        problem: StandardForm,
        tolerance: float = REDUCED_COST_TOLERANCE,
        networks: bool = False,
    ) -> None:
        self.problem = problem
        self.tolerance = tolerance
        self._sacks: Knapsacks | None = None
        self._network: NetworkRows | None = None
        # These columns have no upper bound of any kind, so only y itself can make them dual
        # feasible.
        self._uncovered = np.flatnonzero(problem.upper == np.inf).astype(np.int32)
        if isinstance(problem.operator, SparseOperator):
            rows = classify_rows(problem.operator, problem.lower).gather(problem.operator)
            if len(rows.row):
                self._sacks = knapsacks(rows, problem.b, problem.upper)
                covered = np.append(rows.members.index, rows.parents)
                self._uncovered = self._uncovered[~np.isin(self._uncovered, covered)]
            if networks:
                from dikin.structure.special.network_rows import network_rows

                self._network = network_rows(problem, problem.operator)
        if self._network is not None:
            self._uncovered = self._uncovered[~np.isin(self._uncovered, self._network.columns)]

    def at(self, y: Floats) -> Bound:
        """φ(y). The proof differs from y in the rows of M alone."""
        problem = self.problem
        base = problem.rows.dot(problem.b, y)
        value, change = self._improve(base, problem.c - problem.rmatvec(y))
        return Bound(value, _changed(y, change))

    def along(self, y_c: Floats, y_g: Floats, z: float, objective: float) -> Bound | None:
        """The largest z′ with φ(y_c − z′·y_g) ≥ z′, or None if `z` itself fails that test.

        `z` is the bound so far, and `objective` that of a feasible point; both are finite. The
        result is at least `z`, and short of z′ by at most `RESOLUTION` of the gap that it leaves.
        """
        problem = self.problem
        y = y_c - z * y_g
        base = problem.rows.dot(problem.b, y)
        base_rate = -problem.rows.dot(problem.b, y_g)
        reduced = problem.c - problem.rmatvec(y)
        rate = problem.rmatvec(y_g)

        def trial(step: float) -> tuple[float, Floats | None]:
            return self._improve(base + step * base_rate, reduced + step * rate)

        (value, change) = trial(0.0)
        proved = 0.0
        if value < z - self.tolerance * (1 + abs(z)):
            return None
        low = 0.0  # φ is concave, so the steps that pass are an interval
        step = high = min(objective - z, self._longest_step(reduced, rate))
        for _ in range(MOST_TRIALS):
            if high - low <= RESOLUTION * max(objective - z - low, 0.0):
                break
            found, found_change = trial(step)
            if found >= z + step:
                low = step
            else:
                high = step
            if found > value:
                value = found
                change = found_change
                proved = step
            step = (low + high) / 2
        return Bound(max(value, z), _changed(y - proved * y_g, change))

    def _longest_step(self, reduced: Floats, rate: Floats) -> float:
        """The ratio test on the columns that no bound covers."""
        space = self.problem.columns.selection(self._uncovered)
        columns = self._uncovered
        return space.min(_ratio_test, reduced[columns], rate[columns], self.tolerance / 2)

    def _improve(self, base: float, reduced: Floats) -> tuple[float, Floats | None]:
        """φ and the change to y, from bᵀy and c − Aᵀy, which is overwritten.

        The change is None if M has no rows. Network rows and bound rows can share columns, so their
        multipliers are optimised in turn. That may do worse than the bound rows alone.
        """
        if self._network is None:
            return self._with_knapsacks(base, reduced)
        alone = self._with_knapsacks(base, reduced.copy())
        change = np.zeros_like(self.problem.b)
        change[self._network.rows] = self._network.optimize_multipliers(reduced)
        base_after = base + self.problem.rows.dot(self.problem.b, change)
        value, further = self._with_knapsacks(base_after, reduced)
        return (value, _changed(change, further)) if value > alone[0] else alone

    def _with_knapsacks(self, base: float, reduced: Floats) -> tuple[float, Floats | None]:
        problem = self.problem
        change = None
        if self._sacks is not None:
            change = np.zeros_like(problem.b)
            change[self._sacks.rows.row] = optimize_multipliers(self._sacks, reduced)
            base += problem.rows.dot(problem.b, change)
        bounds = problem.lower, problem.upper
        return base + problem.columns.sum(_least_cost, reduced, *bounds, self.tolerance), change


def dual_value(problem: StandardForm, y: Floats, tolerance: float) -> float:
    """The plain bound that y proves, as `Bound` describes it."""
    reduced = problem.c - problem.rmatvec(y)
    least = problem.columns.sum(_least_cost, reduced, problem.lower, problem.upper, tolerance)
    return problem.rows.dot(problem.b, y) + least


def _changed(y: Floats, change: Floats | None) -> Floats:
    return y.copy() if change is None else y + change


@kernel
def _least_cost(
    first: int, end: int, reduced: Floats, lower: Floats, upper: Floats, tolerance: float
) -> float:
    """The least of reducedᵀx over lower ≤ x ≤ upper."""
    total = 0.0
    for j in range(first, end):
        side = lower[j] if reduced[j] > 0 else upper[j]
        if abs(side) < math.inf:
            total += side * reduced[j]
        elif not abs(reduced[j]) <= tolerance:
            return -math.inf
    return total


@kernel
def _ratio_test(first: int, end: int, reduced: Floats, rate: Floats, allowance: float) -> float:
    step = math.inf
    for j in range(first, end):
        if rate[j] < 0:
            step = min(step, (reduced[j] + allowance) / -rate[j])
    return step
