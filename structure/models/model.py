"""The linear program as compiled code sees it."""

from typing import Any, NamedTuple, Protocol, TypeVar, cast

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner, kernel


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


class Vectors(NamedTuple):
    """All of a `Model` but its matrix, for a program whose matrix is never assembled."""

    c: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    offset: float


class CostsAndBounds(Protocol):
    """A model, or one stage of a stochastic one."""

    @property
    def c(self) -> Floats: ...
    @property
    def row_lower(self) -> Floats: ...
    @property
    def row_upper(self) -> Floats: ...
    @property
    def lower(self) -> Floats: ...
    @property
    def upper(self) -> Floats: ...
    @property
    def _replace(self) -> Any: ...


Data = TypeVar("Data", bound=CostsAndBounds)


def with_bounds(
    model: Data, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats
) -> Data:
    changed = model._replace(row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)
    return cast(Data, changed)


def nearer_bound(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """`nearer_side` for two arrays of one shape."""
    bound = np.empty(lower.shape)
    direction = np.empty(lower.shape)
    lower, upper = (np.array(side, np.float64, order="C").ravel() for side in (lower, upper))
    _nearer_sides(lower, upper, bound.ravel(), direction.ravel())
    return bound, direction


@kernel
def _nearer_sides(lower: Floats, upper: Floats, bound: Floats, direction: Floats) -> None:
    for k in range(len(lower)):
        bound[k], direction[k] = nearer_side(lower[k], upper[k])


@inner(inline=True)
def nearer_side(lower: float, upper: float) -> tuple[float, float]:
    """The finite bound nearer to zero, and the direction ±1 from it into the interval.

    Where there is no finite bound, zero takes its place.
    """
    if abs(upper) < abs(lower):
        return upper, -1.0
    return (lower if abs(lower) < np.inf else 0.0), 1.0
