"""A dense vector with a list of its nonzeros."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner

# This is a NumPy record, whose named scalars compiled code can change in place.
Scalars = Any

# In a matrix scaled to order one, an entry this small is left over from cancellation.
NEGLIGIBLE = 1e-14
# This stands for an entry that has cancelled to zero but is still listed.
CANCELLED = 1e-100


def scalars_type(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()))


def new_scalars(kind: np.dtype[Any]) -> Scalars:
    return np.zeros(1, kind)[0]


_SCALARS = scalars_type(count=np.int64, density=np.float64)


class Vector(NamedTuple):
    """`value` holds all entries. The first ``scalars["count"]`` of `index` list the nonzeros."""

    value: Floats
    index: Indices  # type: ignore[assignment]
    scalars: Annotated[Scalars, _SCALARS]


def new_vector(size: int) -> Vector:
    """A zero vector. Its ``density`` is a running mean over its solves, and predicts the next."""
    scalars = new_scalars(_SCALARS)
    return Vector(np.zeros(size), np.zeros(size + 1, np.int32), scalars)


@inner
def clear(v: Vector) -> None:
    if 4 * v.scalars["count"] > len(v.value):
        for i in range(len(v.value)):
            v.value[i] = 0.0
    else:
        for k in range(v.scalars["count"]):
            v.value[v.index[k]] = 0.0
    v.scalars["count"] = 0


@inner(inline=True)
def add(v: Vector, i: int, amount: float) -> None:
    old = v.value[i]
    v.index[v.scalars["count"]] = i
    v.scalars["count"] += old == 0
    v.value[i] = old + amount if old + amount != 0 else CANCELLED


@inner
def add_line(v: Vector, matrix: Compressed, line: int, multiple: float) -> None:
    for p in range(matrix.start[line], matrix.start[line + 1]):
        add(v, matrix.index[p], multiple * matrix.value[p])


@inner
def relist(v: Vector) -> None:
    """List the nonzeros anew, after `value` was written directly."""
    count = 0
    for i in range(len(v.value)):
        v.index[count] = i
        count += v.value[i] != 0
    v.scalars["count"] = count


@inner(inline=True)
def dot_line(matrix: Compressed, line: int, dense: Floats) -> float:
    total = 0.0
    for p in range(matrix.start[line], matrix.start[line + 1]):
        total += matrix.value[p] * dense[matrix.index[p]]
    return total
