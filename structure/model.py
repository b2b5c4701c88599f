"""The linear program as compiled code sees it."""

from typing import NamedTuple

from dikin.kernels.arrays import Floats
from dikin.kernels.sparse import Compressed


class Model(NamedTuple):
    """Minimise cᵀx + offset over row_lower ≤ A x ≤ row_upper, lower ≤ x ≤ upper.

    A is stored by sorted columns, and may hold explicit zeros. Nobody writes to a model's arrays.
    """

    c: Floats
    A: Compressed
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    offset: float
