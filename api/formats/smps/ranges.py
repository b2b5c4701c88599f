"""Random ranges. A range moves the bound of its row that is not the right-hand side."""

from typing import NamedTuple

import numpy as np

from dikin.formats.mps.reader import Core
from dikin.formats.mps.rows import EQUAL, GREATER
from dikin.formats.smps.records import Record
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.program import INFINITE_BOUND


class RandomRange(NamedTuple):
    """The row's bound `side` is its right-hand side plus sign·r, and r is `core` in the core."""

    side: str
    sign: float
    core: float


def random_range(core: Core, row: int, mode: str, values: Floats, record: Record) -> RandomRange:
    """Describe a range whose distribution has these values, with NaN where it keeps the core's."""
    stated = core.ranges.value[core.ranges.row == row]
    kind = core.rows.kind[row]
    if (np.abs(core.rhs.value[core.rhs.row == row]) >= INFINITE_BOUND).any():
        raise record.error("this range is about an infinite right-hand side")
    base = stated[0] if len(stated) else 0.0
    with np.errstate(invalid="ignore", over="ignore"):  # an infinite core is refused later
        ranges = {"REPLACE": values, "ADD": base + values, "MULTIPLY": base * values}[mode]
    if kind == EQUAL or np.isnan(values).any():
        ranges = np.append(ranges, base)
    if (ranges < 0).any() and (ranges > 0).any():
        raise record.error("this range is positive in one outcome and negative in another")
    direction = -1.0 if (ranges < 0).any() else 1.0
    if kind == EQUAL:
        return RandomRange("row_upper" if direction > 0 else "row_lower", 1.0, base)
    if not len(stated):
        base = direction * np.inf
    if kind == GREATER:
        return RandomRange("row_upper", direction, base)
    return RandomRange("row_lower", -direction, base)
