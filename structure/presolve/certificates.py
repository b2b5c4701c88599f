"""Whether a ray that presolve found holds for the original model, or comes from rounding.

The rules give a ray the right signs. What rounding can fake is its value, so that is compared with
the magnitudes of the terms it is summed from.
"""

import numpy as np

from dikin.kernels.linalg.sparse import to_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.model import Model

# This is the default tolerance. With a smaller contradiction, some point might pass as feasible.
CLEAR_MARGIN = 1e-8


def is_clear_contradiction(model: Model, y: Floats) -> bool:
    A = to_scipy(model.A, len(y))
    z = -(A.T @ y)
    row_bound = _active_bounds(y, model.row_lower, model.row_upper)
    bound = _active_bounds(z, model.lower, model.upper)
    magnitude = np.abs(y) @ (1 + np.abs(row_bound) + abs(A) @ np.abs(bound))
    return bool(y @ row_bound + z @ bound > CLEAR_MARGIN * magnitude)


def is_clear_gain(model: Model, dx: Floats) -> bool:
    return bool(-(model.c @ dx) > CLEAR_MARGIN * (np.abs(model.c) @ np.abs(dx)))


def _active_bounds(multiplier: Floats, lower: Floats, upper: Floats) -> Floats:
    """The finite bound to which each nonzero multiplier belongs, and zero elsewhere."""
    bound = np.where(multiplier > 0, lower, upper)
    return np.where(np.isfinite(bound) & (multiplier != 0), bound, 0.0)
