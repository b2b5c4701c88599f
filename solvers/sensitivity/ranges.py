"""How far one cost or bound can move while a basis stays optimal (Goldfarb and Todd, §4.4).

Raising the i-th basic cost by t lowers the reduced costs by t times row i of the tableau B⁻¹M.
Raising a nonbasic variable by t lowers the basic ones by t times its column. Either way the ratio
test (4.15) gives the range of t.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dikin.kernels.basis.lu import LU
from dikin.kernels.basis.solves import btran, ftran
from dikin.kernels.basis.vector import Vector, add, add_line, clear, new_vector
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.solvers.sensitivity.basic_solution import NEGLIGIBLE_RATE, BasicSolution
from dikin.structure.models.basis import BASIC, LOWER, UPPER

# A kernel computes this many rows or columns of the tableau before Ctrl-C gets a chance.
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


class Room(NamedTuple):
    """How far each of some values can fall and rise."""

    below: Floats
    above: Floats


def ranges(solution: BasicSolution, sign: float) -> Ranging:
    """Range all costs and bounds. `sign` is −1 if the costs are a maximisation's, negated."""
    n = solution.columns
    x_scale = solution.x_scale[:, None]
    z_scale = solution.z_scale[:, None]
    c = np.sort(sign * (_cost_ranges(solution) * z_scale)[:n]) + 0.0
    lower, upper = (side * x_scale + 0.0 for side in _bound_ranges(solution))
    return Ranging(c=c, lower=lower[:n], upper=upper[:n], row_lower=lower[n:], row_upper=upper[n:])


def _cost_ranges(solution: BasicSolution) -> Floats:
    basic = solution.factor.basic
    M = solution.M
    room = _room(solution.reduced_costs(solution.c), *solution.reduced_cost_bounds())
    steps = np.stack([-room.below, room.above], axis=1)
    vectors = (new_vector(len(basic)), new_vector(M.columns.size))
    places = np.flatnonzero(basic < solution.columns).astype(np.int32)
    lu = solution.factor.lu
    steps[basic[places]] = _in_batches(_along_rows, places, lu, M.by_row, room, *vectors)
    limits: Floats = solution.c[:, None] + steps
    return limits


def _bound_ranges(solution: BasicSolution) -> tuple[Floats, Floats]:
    """The ranges of the lower bounds, and of the upper bounds.

    An inactive bound can move as far as its variable's value. An active bound takes its variable
    along.
    """
    basic = solution.factor.basic
    lower = solution.lower
    upper = solution.upper
    status = solution.status
    v = solution.values(lower, upper).clip(lower, upper)
    room = _room(v[basic], lower[basic], upper[basic])
    nonbasic = np.flatnonzero(status != BASIC).astype(np.int32)
    moved = np.stack([v, v], axis=1)
    far = np.full(len(v), np.inf)
    lu = solution.factor.lu
    column = new_vector(len(basic))
    moved[nonbasic] += _in_batches(_along_columns, nonbasic, lu, solution.M.by_column, room, column)
    fixed = (lower == upper)[:, None]
    clipped = (np.minimum(moved, upper[:, None]), np.maximum(moved, lower[:, None]))
    of_lower = np.where((status == LOWER)[:, None], clipped[0], np.stack([-far, v], axis=1))
    of_upper = np.where((status == UPPER)[:, None], clipped[1], np.stack([v, far], axis=1))
    return np.where(fixed, moved, of_lower), np.where(fixed, moved, of_upper)


def _room(values: Floats, lower: Floats, upper: Floats) -> Room:
    return Room(np.maximum(values - lower, 0.0), np.maximum(upper - values, 0.0))


def _in_batches(along: Callable[..., None], lines: Indices, *arguments: object) -> Floats:
    steps = np.empty((len(lines), 2))
    for first in range(0, len(lines), BATCH):
        along(lines[first : first + BATCH], steps[first : first + BATCH], *arguments)
    return steps


@kernel
def _along_rows(
    places: Indices, steps: Floats2D, lu: LU, rows: Compressed, room: Room, y: Vector, row: Vector
) -> None:
    for k in range(len(places)):
        clear(y)
        add(y, places[k], 1.0)
        btran(lu, y, False)
        clear(row)
        for p in range(y.scalars["count"]):
            add_line(row, rows, y.index[p], y.value[y.index[p]])
        steps[k, 0], steps[k, 1] = _steps(row, room)


@kernel
def _along_columns(
    nonbasic: Indices, steps: Floats2D, lu: LU, columns: Compressed, room: Room, column: Vector
) -> None:
    for k in range(len(nonbasic)):
        clear(column)
        add_line(column, columns, nonbasic[k], 1.0)
        ftran(lu, column, False)
        steps[k, 0], steps[k, 1] = _steps(column, room)


@inner
def _steps(rates: Vector, room: Room) -> tuple[float, float]:
    """The least and greatest t for which a fall of t·rates fits the room."""
    least = -math.inf
    greatest = math.inf
    for p in range(rates.scalars["count"]):
        i = rates.index[p]
        rate = rates.value[i]
        if abs(rate) > NEGLIGIBLE_RATE:
            to_lower = room.below[i] / rate
            to_upper = -room.above[i] / rate
            least = max(least, min(to_lower, to_upper))
            greatest = min(greatest, max(to_lower, to_upper))
    return least, greatest
