"""A simplex basis, as a status for each column and row."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Statuses = NDArray[np.int8]

LOWER = 0
BASIC = 1
UPPER = 2
ZERO = 3


@dataclass(frozen=True, eq=False)
class Basis:
    """Where each column, and each row's activity, stands at a vertex.

    Attributes
    ----------
    columns, rows : arrays of int8
        0 at the lower bound, 1 basic, 2 at the upper bound, 3 free and held at zero.
        As many entries are basic as there are rows.
    """

    columns: Statuses
    rows: Statuses
