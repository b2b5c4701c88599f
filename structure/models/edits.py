"""What has become of a model's rows and columns since an earlier version of it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.runtime.array_types import Offsets
from dikin.structure.models.basis import BASIC, ZERO, Basis

NEW = -1


class Origins(NamedTuple):
    """Each row's and each column's earlier number, or NEW.

    The earlier lines that are left keep their order, and come before the new ones.
    """

    rows: Offsets
    columns: Offsets

    def basis(self, earlier: Basis) -> Basis:
        """A new row's activity is basic, and a new column is at its bound nearer to zero."""
        columns = carried(earlier.columns, self.columns, ZERO)
        return Basis(columns, carried(earlier.rows, self.rows, BASIC))


def carried(values: NDArray[Any], origins: Offsets, default: float) -> NDArray[Any]:
    """Each line's earlier value, or the default if it is new."""
    padded = np.empty(len(values) + 1, values.dtype)
    padded[:NEW] = values
    padded[NEW] = default
    return padded[origins]
