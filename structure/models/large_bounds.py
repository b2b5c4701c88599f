"""The policies for large bounds, which often stand for infinity.

A solution that is measured from such a bound loses its digits.

There are four policies, and each has its test here.

- The standard form does not shift a column whose bounds are all far from zero: `far_bounds`.
- The simplex method ignores a far bound while its iterate keeps well away from it:
  `is_ignorable`.
- An interior method first tries the model without the bounds that dwarf the others:
  `without_huge_bounds`. A huge cost is such a bound in the dual: `without_huge_costs`.
- When nothing else has worked, the driver solves the model again without them:
  `without_large_bounds`.
"""

from typing import cast

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Flags, Floats, Offsets
from dikin.kernels.runtime.compiler import inner
from dikin.structure.models.hessian import Hessian
from dikin.structure.models.model import Data, Model, with_bounds

# Measured from a bound this far away, a value near zero would lose the digits that `tol` asks for.
FAR = 1e6
# A quadratic term squares the distance. So this is far, in the units in which that term is x²/2.
FAR_IF_CURVED = 1e3
# The simplex method ignores a far bound only if it is also this many times the typical bound. This
# is not tuned.
FAR_BESIDE_TYPICAL = 1e4
# The driver's last attempt drops bounds from this size on. Nearly all random models that were left
# undecided had one.
LARGE = 1e4
# A bound or cost is huge from this size on, if it is also HUGE_BESIDE_TYPICAL times the median of
# those below that size. Beside such a number, rounding errors alone exceed the default tolerance.
HUGE = 1e9
HUGE_BESIDE_TYPICAL = 1e4


def far_bounds(lower: Floats, upper: Floats) -> Flags:
    """Which columns have bounds, but none near zero."""
    return (lower < -FAR) & (upper > FAR) & ((lower > -np.inf) | (upper < np.inf))


def far_columns(model: Model, Q: Hessian | None) -> Offsets:
    far = far_bounds(model.lower, model.upper)
    if Q is not None:
        distance = np.minimum(-model.lower, model.upper)
        distance[np.isinf(distance)] = 0.0
        far |= distance * np.sqrt(np.abs(Q.diagonal)) > FAR_IF_CURVED
    return far.nonzero()[0]


def bounds_as_rows(model: Model, columns: Offsets) -> Model:
    """Free these columns, and bound each by a row of its own."""
    if len(columns) == 0:
        return model
    unit_rows = sp.eye_array(len(model.c), format="csr")[columns]
    lower = model.lower.copy()
    upper = model.upper.copy()
    lower[columns] = -np.inf
    upper[columns] = np.inf
    return model._replace(
        A=from_scipy(sp.vstack([to_scipy(model.A, len(model.row_lower)), unit_rows], format="csc")),
        row_lower=np.append(model.row_lower, model.lower[columns]),
        row_upper=np.append(model.row_upper, model.upper[columns]),
        lower=lower,
        upper=upper,
    )


@inner(inline=True)
def is_near(bound: float) -> bool:
    """Whether a bound, in the user's units, is near enough to zero to show a typical value."""
    return abs(bound) < FAR


@inner(inline=True)
def is_ignorable(bound: float, beside_typical: float) -> bool:
    """Whether the simplex method may ignore a bound, which is also given in typical bounds."""
    return not is_near(bound) and abs(beside_typical) > FAR_BESIDE_TYPICAL


def without_huge_bounds(model: Model) -> Model:
    """The relaxation in which huge bounds are infinite, or `model` itself if it has none."""
    least = least_huge(model.row_lower, model.row_upper, model.lower, model.upper)
    return (least and without_large_bounds(model, least)) or model


def without_huge_costs(model: Model) -> Model:
    least = least_huge(model.c)
    return (least and without_large_costs(model, least)) or model


def least_huge(*groups: Floats) -> float | None:
    """The magnitude from which these values are huge, or None if none can be."""
    sizes = np.abs(np.concatenate(groups, axis=None))
    if not ((sizes >= HUGE) & (sizes < np.inf)).any():
        return None
    ordinary = sizes[(sizes > 0) & (sizes < HUGE)]
    return max(HUGE, HUGE_BESIDE_TYPICAL * float(np.median(ordinary))) if len(ordinary) else None


def without_large_costs(model: Data, least: float) -> Data | None:
    """Fix each column that has a large cost at zero, if that is its cheaper bound."""
    closed = (np.abs(model.c) >= least) & (np.where(model.c > 0, model.lower, model.upper) == 0)
    if not closed.any():
        return None
    c, lower, upper = (np.where(closed, 0.0, v) for v in (model.c, model.lower, model.upper))
    return cast(Data, model._replace(c=c, lower=lower, upper=upper))


def without_large_bounds(model: Data, least: float = LARGE) -> Data | None:
    """The relaxation in which large bounds are infinite, or None if the model has no such bound."""
    given = (model.row_lower, model.row_upper, model.lower, model.upper)
    signs = (-1, 1, -1, 1)
    relaxed = [
        np.where(sign * bound < least, bound, sign * np.inf)
        for sign, bound in zip(signs, given, strict=True)
    ]
    if all(map(np.array_equal, relaxed, given)):
        return None
    return with_bounds(model, *relaxed)
