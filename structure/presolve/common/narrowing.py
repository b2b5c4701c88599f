"""A row that is a multiple of another line, a column or a row, hands its bounds over to that line."""

import math

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner
from dikin.structure.models.basis import BASIC, LOWER, UPPER, Statuses
from dikin.structure.presolve.common.activity import floor
from dikin.structure.presolve.common.point import Point
from dikin.structure.presolve.common.statuses import at_side, side_of
from dikin.structure.presolve.common.steps import Record
from dikin.structure.presolve.common.workspace import clip


@inner
def narrow(line: Record, row: Record, step: Record) -> None:
    """The row is `step.pivot` times the line. The step keeps the bounds that the row supplies."""
    side = math.copysign(1.0, step.pivot)
    size = abs(step.pivot)
    lower = floor(row, side) / size
    upper = -floor(row, -side) / size
    step.lower = lower if lower > line.lower else -math.inf
    step.upper = upper if upper < line.upper else math.inf
    line.lower = clip(lower, line.lower, line.upper)
    line.upper = clip(upper, line.lower, line.upper)
    step.pinned = line.lower == line.upper


@inner
def undo_narrowing(
    point: Point, step: Record, k: int, multipliers: Floats, statuses: Statuses
) -> None:
    """If line k leans on a bound that the row supplied, or stands at one, the row takes its place."""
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
