"""A vector that knows where its nonzeros are."""

from typing import Any, NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner

Tally = Any  # a NumPy record: named scalars that compiled code can change

NEGLIGIBLE = 1e-14  # in a matrix scaled to order one, what cancellation leaves
CANCELLED = 1e-100  # stands for a zero that is still listed


def new_tally(**fields: type) -> Tally:
    return np.zeros(1, list(fields.items()))[0]


class Vector(NamedTuple):
    """All entries are in `value`.

    The first ``tally["count"]`` of `index` list those that are not zero.
    """

    value: Floats
    index: Indices  # type: ignore[assignment]
    tally: Tally


def new_vector(size: int) -> Vector:
    """Its ``density`` is a running mean over the solves that it has held, and predicts the next."""
    return Vector(
        np.zeros(size), np.zeros(size + 1, np.int32), new_tally(count=np.int64, density=np.float64)
    )


@inner
def clear(v: Vector) -> None:
    if 4 * v.tally["count"] > len(v.value):
        for i in range(len(v.value)):
            v.value[i] = 0.0
    else:
        for k in range(v.tally["count"]):
            v.value[v.index[k]] = 0.0
    v.tally["count"] = 0


@inner(inline=True)
def add(v: Vector, i: int, amount: float) -> None:
    old = v.value[i]
    v.index[v.tally["count"]] = i
    v.tally["count"] += old == 0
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
    v.tally["count"] = count


@inner(inline=True)
def dot_line(matrix: Compressed, line: int, dense: Floats) -> float:
    total = 0.0
    for p in range(matrix.start[line], matrix.start[line + 1]):
        total += matrix.value[p] * dense[matrix.index[p]]
    return total
