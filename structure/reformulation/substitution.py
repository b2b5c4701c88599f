"""The change of variables that leaves only equations, and columns that are nonnegative or free.

A column is measured from the bound nearer to zero, in the direction of the other. An inequality
gets a slack, which has an upper bound if the row is a range. Fixed columns and free rows are
dropped.
"""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.models.model import Model, nearer_side

DROPPED = -1


class Substituted(NamedTuple):
    """A·v = b and lower ≤ v ≤ upper, where ``x[columns] = origin[columns] + step·v``.

    The slacks come last in v.
    """

    A: Compressed
    b: Floats
    lower: Floats
    upper: Floats
    origin: Floats
    step: Floats
    columns: Offsets  # those of the model that are not fixed
    rows: Offsets  # those of the model that are not free
    slacks: Offsets  # the model's row for each slack


def substituted(model: Model, row_scale: Floats, column_scale: Floats) -> Substituted:
    columns, rows, slacks = _count(model)
    width = columns + slacks
    room = len(model.A.index) + slacks
    out = Substituted(
        A=Compressed(np.zeros(width + 1, np.int64), np.empty(room, np.int32), np.empty(room)),
        b=np.empty(rows),
        lower=np.zeros(width),
        upper=np.empty(width),
        origin=np.empty(len(model.c)),
        step=np.empty(columns),
        columns=np.empty(columns, np.int64),
        rows=np.empty(rows, np.int64),
        slacks=np.empty(slacks, np.int64),
    )
    used = _substitute(model, row_scale, column_scale, np.empty(len(row_scale), np.int32), out)
    A = out.A
    return Substituted(Compressed(A.start, A.index[:used], A.value[:used]), *out[1:])


@unchecked
@kernel
def _count(model: Model) -> tuple[int, int, int]:
    columns = rows = slacks = 0
    for j in range(len(model.c)):
        columns += model.lower[j] < model.upper[j]
    for i in range(len(model.row_lower)):
        if _is_bounded(model.row_lower[i], model.row_upper[i]):
            rows += 1
            slacks += model.row_lower[i] < model.row_upper[i]
    return columns, rows, slacks


@unchecked
@kernel
def _substitute(
    model: Model, row_scale: Floats, column_scale: Floats, number: Indices, out: Substituted
) -> int:
    """Return the count of entries. `number` becomes each row's place among those that are kept."""
    kept = 0
    for i in range(len(number)):
        number[i] = DROPPED
        if _is_bounded(model.row_lower[i], model.row_upper[i]):
            number[i] = kept
            out.rows[kept] = i
            out.b[kept] = nearer_side(model.row_lower[i], model.row_upper[i])[0]
            kept += 1
    _add_columns(model, row_scale, column_scale, number, out)
    _add_slacks(model, row_scale, out)
    for k, i in enumerate(out.rows):
        out.b[k] *= row_scale[i]
    return int(out.A.start[-1])


@inner
def _add_columns(
    model: Model, row_scale: Floats, column_scale: Floats, number: Indices, out: Substituted
) -> None:
    """This also moves A·origin to the right-hand side."""
    A = model.A
    k = 0
    end = 0
    for j in range(len(model.c)):
        origin, direction = nearer_side(model.lower[j], model.upper[j])
        out.origin[j] = origin
        step = direction * column_scale[j]
        moves = model.lower[j] < model.upper[j]
        for p in range(A.start[j], A.start[j + 1]):
            i = A.index[p]
            if number[i] != DROPPED:
                out.b[number[i]] -= A.value[p] * origin
                if moves and A.value[p] != 0:
                    out.A.index[end] = number[i]
                    out.A.value[end] = A.value[p] * row_scale[i] * step
                    end += 1
        if moves:
            out.columns[k] = j
            out.step[k] = step
            out.upper[k] = (model.upper[j] - model.lower[j]) / column_scale[j]
            if not _is_bounded(model.lower[j], model.upper[j]):
                out.lower[k] = -math.inf
            k += 1
            out.A.start[k] = end


@inner
def _add_slacks(model: Model, row_scale: Floats, out: Substituted) -> None:
    first = len(out.columns)
    k = first
    for row, i in enumerate(out.rows):
        if model.row_lower[i] < model.row_upper[i]:
            p = out.A.start[k]
            out.A.index[p] = row
            out.A.value[p] = -nearer_side(model.row_lower[i], model.row_upper[i])[1]
            out.A.start[k + 1] = p + 1
            out.upper[k] = (model.row_upper[i] - model.row_lower[i]) * row_scale[i]
            out.slacks[k - first] = i
            k += 1


@inner(inline=True)
def _is_bounded(lower: float, upper: float) -> bool:
    return (lower > -math.inf) | (upper < math.inf)
