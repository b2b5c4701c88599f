"""How far one cost or bound can move while a basis stays optimal (Goldfarb and Todd, §4.4).

Raising the i-th basic cost by t lowers the reduced costs by t times row i of the tableau B⁻¹M.
Raising a nonbasic variable by t lowers the basic ones by t times its column. Either way the ratio
test (4.15) gives the range of t.

One pass over the tableau's columns makes both kinds of test. A column of M with one entry is a
multiple of a unit vector, and most of those need no solve: see `forest`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dikin.kernels.basis.lu import LU
from dikin.kernels.basis.solves import ftran
from dikin.kernels.basis.vector import Vector, add_line, clear, new_vector
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.solvers.sensitivity.basic_solution import NEGLIGIBLE_RATE, BasicSolution
from dikin.solvers.sensitivity.forest import Forest, forest_of
from dikin.structure.models.basis import BASIC, LOWER, UPPER

# A kernel computes this many columns of the tableau before Ctrl-C gets a chance.
BATCH = 64


@dataclass(frozen=True, eq=False, kw_only=True)
class Ranging:
    """The values that each cost and bound of a program can take while the basis stays optimal.

    Attributes
    ----------
    c, lower, upper : arrays of shape (n, 2)
    row_lower, row_upper : arrays of shape (m, 2)
        Each line is the least and the greatest value, with all other data fixed. Two bounds that
        are equal move together, and have the same range.
    """

    c: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats


class Intervals(NamedTuple):
    """Intervals about zero, one in each line of these arrays."""

    falls: Floats2D  # by how much each basic variable may fall
    cost_steps: Floats2D  # by how much each basic cost may rise, as far as is known yet


def ranges(solution: BasicSolution, sign: float) -> Ranging:
    """Range all costs and bounds. `sign` is −1 if the costs are a maximisation's, negated."""
    n = solution.columns
    v = solution.values(solution.lower, solution.upper).clip(solution.lower, solution.upper)
    cost_steps, steps = _steps(solution, v)
    costs = (solution.c[:, None] + cost_steps) * solution.z_scale[:, None]
    c = np.sort(sign * costs[:n]) + 0.0
    x_scale = solution.x_scale[:, None]
    lower, upper = (side * x_scale + 0.0 for side in _bound_ranges(solution, v, steps))
    return Ranging(c=c, lower=lower[:n], upper=upper[:n], row_lower=lower[n:], row_upper=upper[n:])


def _bound_ranges(solution: BasicSolution, v: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The ranges of the lower bounds, and of the upper bounds.

    An inactive bound can move as far as its variable's value. An active bound takes its variable
    along.
    """
    lower = solution.lower
    upper = solution.upper
    status = solution.status
    moved = v[:, None] + steps
    far = np.full(len(v), np.inf)
    fixed = (lower == upper)[:, None]
    clipped = (np.minimum(moved, upper[:, None]), np.maximum(moved, lower[:, None]))
    of_lower = np.where((status == LOWER)[:, None], clipped[0], np.stack([-far, v], axis=1))
    of_upper = np.where((status == UPPER)[:, None], clipped[1], np.stack([v, far], axis=1))
    return np.where(fixed, moved, of_lower), np.where(fixed, moved, of_upper)


def _steps(solution: BasicSolution, v: Floats) -> tuple[Floats, Floats]:
    """The interval of t by which each cost can rise, and that for each nonbasic variable."""
    basic = solution.factor.basic
    columns = solution.M.by_column
    m = len(basic)
    z_falls = _falls(solution.reduced_costs(solution.c), *solution.reduced_cost_bounds())
    found = Intervals(_falls(v, solution.lower, solution.upper)[basic], _unlimited(m))
    is_nonbasic = solution.status != BASIC
    is_single = is_nonbasic & (np.diff(columns.start) == 1)
    singles = np.flatnonzero(is_single)
    rows = columns.index[columns.start[singles]]
    entries = columns.value[columns.start[singles]]

    # A unit vector stands for all the columns that are multiples of it, or of its descendants.
    y_steps = _unlimited(m)
    _narrow_each(y_steps, rows, z_falls[singles], entries)
    forest = forest_of(columns, basic)
    _towards_roots(forest, y_steps, found.cost_steps)
    roots = np.setdiff1d(np.arange(m), forest.row)
    row_steps = _unlimited(m)
    units = Compressed(np.arange(m + 1), np.arange(m, dtype=np.int32), np.ones(m))
    _ratio_tests(solution, units, roots, y_steps, found, row_steps)
    _from_roots(forest, found.falls, row_steps)

    steps = _unlimited(len(v))
    _narrow_each(steps, singles.astype(np.int32), row_steps[rows], entries)
    _ratio_tests(solution, columns, np.flatnonzero(is_nonbasic & ~is_single), z_falls, found, steps)
    steps[basic] = 0.0
    cost_steps = -z_falls[:, ::-1]
    cost_steps[basic] = found.cost_steps
    return cost_steps, steps


def _falls(values: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.stack([np.minimum(values - upper, 0.0), np.maximum(values - lower, 0.0)], axis=1)


def _unlimited(count: int) -> Floats:
    return np.tile([-np.inf, np.inf], (count, 1))


def _ratio_tests(
    solution: BasicSolution,
    columns: Compressed,
    chosen: Offsets,
    z_falls: Floats,
    found: Intervals,
    steps: Floats,
) -> None:
    lu = solution.factor.lu
    vector = new_vector(len(found.falls))
    for first in range(0, len(chosen), BATCH):
        _along_columns(lu, columns, chosen[first : first + BATCH], vector, z_falls, found, steps)


@kernel
def _along_columns(
    lu: LU,
    columns: Compressed,
    chosen: Offsets,
    rates: Vector,
    z_falls: Floats2D,
    found: Intervals,
    steps: Floats2D,
) -> None:
    """Make both ratio tests on these columns of the tableau."""
    for j in chosen:
        clear(rates)
        add_line(rates, columns, j, 1.0)
        ftran(lu, rates, False)
        for p in range(rates.scalars["count"]):
            k = wide(rates.index[p])
            if abs(rates.value[k]) > NEGLIGIBLE_RATE:
                _narrow(steps, j, found.falls, k, rates.value[k])
                _narrow(found.cost_steps, k, z_falls, j, rates.value[k])


@kernel
def _towards_roots(forest: Forest, y_steps: Floats2D, cost_steps: Floats2D) -> None:
    for t in range(len(forest.row)):
        i = wide(forest.row[t])
        _narrow(cost_steps, wide(forest.place[t]), y_steps, i, forest.own_rate[t])
        _narrow(y_steps, wide(forest.parent[t]), y_steps, i, forest.parent_rate[t])


@kernel
def _from_roots(forest: Forest, falls: Floats2D, row_steps: Floats2D) -> None:
    for t in range(len(forest.row) - 1, -1, -1):
        i = wide(forest.row[t])
        _narrow(row_steps, i, falls, wide(forest.place[t]), forest.own_rate[t])
        _narrow(row_steps, i, row_steps, wide(forest.parent[t]), forest.parent_rate[t])


@kernel
def _narrow_each(steps: Floats2D, at: Indices, limits: Floats2D, rates: Floats) -> None:
    for k in range(len(at)):
        _narrow(steps, wide(at[k]), limits, k, rates[k])


@inner(inline=True)
def _narrow(steps: Floats2D, j: int, limits: Floats2D, k: int, rate: float) -> None:
    """Keep in steps[j] only those t for which t·rate is within limits[k]."""
    one_end = limits[k, 0] / rate
    other_end = limits[k, 1] / rate
    steps[j, 0] = max(steps[j, 0], min(one_end, other_end))
    steps[j, 1] = min(steps[j, 1], max(one_end, other_end))
