"""Moving a row's bounds onto a column, or another row, of which it is a multiple."""

import math

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner
from dikin.structure.models.basis import BASIC, LOWER, UPPER, Statuses
from dikin.structure.presolve.common.activity import side_bound
from dikin.structure.presolve.common.point import Point
from dikin.structure.presolve.common.statuses import at_side, side_of
from dikin.structure.presolve.common.steps import Record
from dikin.structure.presolve.common.workspace import clip


@inner
def narrow(line: Record, row: Record, step: Record) -> None:
    """Tighten the line's bounds with those of a row that is `step.pivot` times the line.

    The step records the bounds that the row supplies.
    """
    side = math.copysign(1.0, step.pivot)
    size = abs(step.pivot)
    lower = side_bound(row, side) / size
    upper = -side_bound(row, -side) / size
    step.lower = lower if lower > line.lower else -math.inf
    step.upper = upper if upper < line.upper else math.inf
    line.lower = clip(lower, line.lower, line.upper)
    line.upper = clip(upper, line.lower, line.upper)
    step.pinned = line.lower == line.upper


@inner
def undo_narrowing(
    point: Point, step: Record, k: int, multipliers: Floats, statuses: Statuses
) -> None:
    """If line k's active bound came from the row, give the row its multiplier and its status."""
    multiplier = multipliers[k]
    if _is_supplied(step, multiplier):
        point.y[step.row] = multiplier / step.pivot
        multipliers[k] = 0.0
    if statuses[k] == LOWER or statuses[k] == UPPER:
        side = math.copysign(1.0, multiplier) if step.pinned else side_of(statuses[k])
        statuses[k] = at_side(side)
        if _is_supplied(step, side):
            statuses[k] = BASIC
            point.row_status[step.row] = at_side(side * step.pivot)


@inner
def _is_supplied(step: Record, side: float) -> bool:
    supplied: bool = abs(step.lower if side > 0 else step.upper) < math.inf
    return supplied
