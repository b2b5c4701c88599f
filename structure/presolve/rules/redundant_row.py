"""A row bound that the columns' bounds imply is dropped, and so is a row with no bound left.

Empty and free rows are special cases. There is nothing to undo: the multiplier stays valid, or is
zero.

With a quadratic objective, the rule holds unchanged.
"""

import math

from dikin.kernels.runtime.array_types import Flags
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.presolve.common.activity import MaxActivity, side_bound
from dikin.structure.presolve.common.implied_bounds import System, place_of, slack_sides
from dikin.structure.presolve.common.steps import Record
from dikin.structure.presolve.common.workspace import ACCUMULATED_ROUNDING, Workspace


@inner
def drop_side(row: Record, side: float) -> None:
    row.rebounded = True
    if side > 0:
        row.lower = -math.inf
    else:
        row.upper = math.inf


@inner
def drop_if_redundant(row: Record, side: float, opposite: MaxActivity) -> None:
    """Drop the side if it is finite and always holds.

    `opposite` is the maximum activity of the other side.
    """
    excess = side_bound(row, side) + opposite.finite
    if opposite.unbounded == 0 and -math.inf < excess <= ACCUMULATED_ROUNDING * opposite.magnitude:
        drop_side(row, side)


def drop_slack_sides(work: Workspace) -> None:
    """Drop the sides that other rows keep from being tight, through the bounds that they imply."""
    _drop_sides(work, slack_sides(System(work.by_row, work.rows, work.columns)))


@unchecked
@kernel
def _drop_sides(work: Workspace, slack: Flags) -> None:
    for i in range(len(work.rows)):
        for side in (1.0, -1.0):
            if slack[place_of(i, side)]:
                drop_side(work.rows[i], side)
                work.rows[i].stale = True


@inner
def is_free(row: Record) -> bool:
    free: bool = row.lower == -math.inf and row.upper == math.inf
    return free
