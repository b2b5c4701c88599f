"""Whether a ray that presolve met proves something about the original model, or is an effect of
rounding.

The rules give a ray the right signs. What rounding can fake is its value, so that is compared with
the magnitudes of the terms it is summed from.
"""

import numpy as np

from dikin.kernels.linalg.sparse import to_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.model import Model

CLEAR_MARGIN = 1e-8  # the default tolerance: a smaller contradiction might pass as a feasible point


def is_clear_contradiction(model: Model, y: Floats) -> bool:
    A = to_scipy(model.A, len(y))
    z = -(A.T @ y)
    row_bound = _leaned_on(y, model.row_lower, model.row_upper)
    bound = _leaned_on(z, model.lower, model.upper)
    magnitude = np.abs(y) @ (1 + np.abs(row_bound) + abs(A) @ np.abs(bound))
    return bool(y @ row_bound + z @ bound > CLEAR_MARGIN * magnitude)


def is_clear_gain(model: Model, dx: Floats) -> bool:
    return bool(-(model.c @ dx) > CLEAR_MARGIN * (np.abs(model.c) @ np.abs(dx)))


def _leaned_on(multiplier: Floats, lower: Floats, upper: Floats) -> Floats:
    """The finite bound that each nonzero multiplier prices; zero elsewhere."""
    bound = np.where(multiplier > 0, lower, upper)
    return np.where(np.isfinite(bound) & (multiplier != 0), bound, 0.0)
