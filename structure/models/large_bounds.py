"""The policies for large bounds, which often stand for infinity.

A solution that is measured from such a bound loses its digits.

There are three policies, and each has its test here.

- The standard form does not shift a column whose bounds are all far from zero: `far_bounds`.
- The simplex method ignores a far bound while its iterate keeps well away from it:
  `ignorable_bounds`.
- When nothing else has worked, the driver solves the model again without them:
  `without_large_bounds`.
"""

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.structure.models.model import Model

# Measured from a bound this far away, a value near zero would lose the digits that `tol` asks for.
FAR = 1e6
# The simplex method ignores a far bound only if it is also this many times the typical bound. This
# is not tuned.
FAR_BESIDE_TYPICAL = 1e4
# The driver's last attempt drops bounds from this size on. Nearly all random models that were left
# undecided had one.
LARGE = 1e4


def far_bounds(lower: Floats, upper: Floats) -> Flags:
    """Which columns have bounds, but none near zero."""
    return (lower < -FAR) & (upper > FAR) & ((lower > -np.inf) | (upper < np.inf))


def far_bounds_as_rows(model: Model) -> Model:
    """Free the columns whose bounds are all far from zero, and bound each by a row of its own."""
    far = far_bounds(model.lower, model.upper)
    if not far.any():
        return model
    unit_rows = sp.eye_array(len(far), format="csr")[np.flatnonzero(far)]
    return model._replace(
        A=from_scipy(sp.vstack([to_scipy(model.A, len(model.row_lower)), unit_rows], format="csc")),
        row_lower=np.append(model.row_lower, model.lower[far]),
        row_upper=np.append(model.row_upper, model.upper[far]),
        lower=np.where(far, -np.inf, model.lower),
        upper=np.where(far, np.inf, model.upper),
    )


def is_near(bounds: Floats) -> Flags:
    """Which bounds, in the user's units, are near enough to zero to say what a typical value is."""
    return np.abs(bounds) < FAR


def ignorable_bounds(bounds: Floats, scaled: Floats, typical: float) -> Flags:
    """Which bounds the simplex method may ignore.

    `scaled` holds the same bounds in the units of `typical`.
    """
    return ~is_near(bounds) & (np.abs(scaled) > FAR_BESIDE_TYPICAL * typical)


def without_large_bounds(model: Model) -> Model | None:
    """The relaxation in which large bounds are infinite, or None if the model has no such bound."""
    given = (model.row_lower, model.row_upper, model.lower, model.upper)
    signs = (-1, 1, -1, 1)
    relaxed = [
        np.where(sign * bound < LARGE, bound, sign * np.inf)
        for sign, bound in zip(signs, given, strict=True)
    ]
    if all(map(np.array_equal, relaxed, given)):
        return None
    row_lower, row_upper, lower, upper = relaxed
    return model._replace(row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)
