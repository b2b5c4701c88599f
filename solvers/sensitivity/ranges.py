"""How far one cost or one bound can move before a basis stops being optimal (Goldfarb and Todd,
§4.4).

Raising the i-th basic cost by t lowers the reduced costs by t times row i of the tableau B⁻¹M.
Raising a nonbasic variable by t lowers the basic ones by t times its column. Either way (4.15), a
ratio test, gives the range of t.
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
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.solvers.sensitivity.basic_solution import NEGLIGIBLE_RATE, BasicSolution
from dikin.structure.models.basis import BASIC, LOWER, UPPER

BATCH = 64  # lines of the tableau between two chances for Ctrl-C


@dataclass(frozen=True, eq=False, kw_only=True)
class Ranging:
    """For each of a program's costs and bounds, the values that it can take while the basis stays
    optimal.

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
    """`sign` is −1 if the solution's costs are those of a maximisation, negated."""
    n = solution.columns
    x_scale = solution.x_scale[:, None]
    z_scale = solution.z_scale[:, None]
    c = np.sort(sign * (_cost_ranges(solution) * z_scale)[:n]) + 0.0
    lower, upper = (side * x_scale + 0.0 for side in _bound_ranges(solution))
    return Ranging(c=c, lower=lower[:n], upper=upper[:n], row_lower=lower[n:], row_upper=upper[n:])


def _cost_ranges(solution: BasicSolution) -> Floats:
    basic = solution.factor.basic
    M = solution.M
    room = _room(solution.prices(solution.c), *solution.price_bounds())
    steps = np.stack([-room.below, room.above], axis=1)
    vectors = (new_vector(len(basic)), new_vector(M.columns.size))
    places = np.flatnonzero(basic < solution.columns).astype(np.int32)
    steps[basic[places]] = _in_batches(
        _along_rows, places, solution.factor.lu, M.by_row, room, *vectors
    )
    limits: Floats = solution.c[:, None] + steps
    return limits


def _bound_ranges(solution: BasicSolution) -> tuple[Floats, Floats]:
    """A bound that holds no variable can come as near as its value.

    One that does takes the variable along.
    """
    basic = solution.factor.basic
    lower = solution.lower
    upper = solution.upper
    status = solution.status
    v = solution.values(lower, upper).clip(lower, upper)
    room = _room(v[basic], lower[basic], upper[basic])
    held = np.flatnonzero(status != BASIC).astype(np.int32)
    moved = np.stack([v, v], axis=1)
    far = np.full(len(v), np.inf)
    moved[held] += _in_batches(
        _along_columns, held, solution.factor.lu, solution.M.by_column, room, new_vector(len(basic))
    )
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
    places: Indices, steps: Floats, lu: LU, rows: Compressed, room: Room, y: Vector, row: Vector
) -> None:
    for k in range(len(places)):
        clear(y)
        add(y, places[k], 1.0)
        btran(lu, y, False)
        clear(row)
        for p in range(y.tally["count"]):
            add_line(row, rows, y.index[p], y.value[y.index[p]])
        steps[k, 0], steps[k, 1] = _steps(row, room)


@kernel
def _along_columns(
    held: Indices, steps: Floats, lu: LU, columns: Compressed, room: Room, column: Vector
) -> None:
    for k in range(len(held)):
        clear(column)
        add_line(column, columns, held[k], 1.0)
        ftran(lu, column, False)
        steps[k, 0], steps[k, 1] = _steps(column, room)


@inner
def _steps(rates: Vector, room: Room) -> tuple[float, float]:
    """The least and greatest t for which a fall of t·rates fits the room."""
    least = -math.inf
    greatest = math.inf
    for p in range(rates.tally["count"]):
        i = rates.index[p]
        rate = rates.value[i]
        if abs(rate) > NEGLIGIBLE_RATE:
            to_floor = room.below[i] / rate
            to_ceiling = -room.above[i] / rate
            least = max(least, min(to_floor, to_ceiling))
            greatest = min(greatest, max(to_floor, to_ceiling))
    return least, greatest
