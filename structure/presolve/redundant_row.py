"""A row bound that the columns' bounds imply is dropped, and so is a row with no bound left.

Empty and free rows are special cases. There is nothing to undo: the multiplier stays valid, or is zero.
"""

import math

from dikin.kernels.compiler import inner
from dikin.structure.presolve.activity import Reach, floor
from dikin.structure.presolve.steps import Record
from dikin.structure.presolve.workspace import ROUNDING


@inner
def drop_side(row: Record, side: float) -> None:
    if side > 0:
        row.lower = -math.inf
    else:
        row.upper = math.inf


@inner
def drop_if_redundant(row: Record, side: float, opposite: Reach) -> bool:
    """Drop the side if it is finite and always holds. `opposite` is the reach of the other side."""
    excess = floor(row, side) + opposite.finite
    if opposite.unbounded == 0 and -math.inf < excess <= ROUNDING * opposite.magnitude:
        drop_side(row, side)
        return True
    return False


@inner
def is_free(row: Record) -> bool:
    free: bool = row.lower == -math.inf and row.upper == math.inf
    return free
