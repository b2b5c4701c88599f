"""Equilibration: row and column scales, in powers of two, that bring the entries near one."""

import math
import sys

import numpy as np

from dikin.kernels.linalg.operators import Operator
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.structure.models.hessian import Hessian
from dikin.structure.models.units import typical_magnitude

# Few passes are made, as each reads all of A, and Newton's steps do not depend on the scaling.
GEOMETRIC_PASSES = 2
# Scales are limited to this size, so that scaling never overflows a finite model.
EXTREME_SCALE = 2.0**100
# An entry below this share of the largest in its row, and of that in its column, is left out of the
# means. It would pull the entries that matter apart.
NEGLIGIBLE_ENTRY = 1e-8


def equilibrate(A: Compressed, rows: int) -> tuple[Floats, Floats]:
    """Scales r and s for diag(r)·A·diag(s). Being powers of two, they add no rounding error.

    Each pass divides the rows, then the columns, by the geometric mean of their extreme entries.
    The last one divides by the largest entry instead.
    """
    row_scale = np.ones(rows)
    column_scale = np.ones(len(A.start) - 1)
    sizes = A._replace(value=np.abs(A.value))
    _drop_negligible(sizes, np.zeros(rows))
    _scale(sizes, row_scale, column_scale, np.empty(rows), np.empty(rows))
    return _powers_of_two(row_scale), _powers_of_two(column_scale)


def standard_units(
    A: Operator, b: Floats, c: Floats, upper: Floats, Q: Hessian | None = None
) -> tuple[float, float]:
    """The powers of two by which a standard form's x and y are divided, to be of order one."""
    x = typical_magnitude([(A.rows, b), (A.columns, upper)])
    if Q is not None:
        minima = np.divide(c, Q.diagonal, out=np.zeros(len(c)), where=Q.diagonal > 0)
        x = x or typical_magnitude([(A.columns, minima)])
        c = np.abs(c) + (x or 1.0) * Q.diagonal
    y = typical_magnitude([(A.columns, c)])
    return _nearest_power_of_two(x or 1.0), _nearest_power_of_two(y or 1.0)


def _nearest_power_of_two(size: float) -> float:
    return math.ldexp(1.0, min(round(math.log2(size)), sys.float_info.max_exp - 1))


def _powers_of_two(scale: Floats) -> Floats:
    np.exp2(np.rint(np.log2(scale.clip(1 / EXTREME_SCALE, EXTREME_SCALE))), out=scale)
    return scale


@unchecked
@kernel
def _drop_negligible(sizes: Compressed, in_row: Floats) -> None:
    start, index, value = sizes
    for p in range(start[-1]):
        in_row[index[p]] = max(in_row[index[p]], value[p])
    for j in range(len(start) - 1):
        in_column = 0.0
        for p in range(start[j], start[j + 1]):
            in_column = max(in_column, value[p])
        for p in range(start[j], start[j + 1]):
            if value[p] < NEGLIGIBLE_ENTRY * min(in_row[index[p]], in_column):
                value[p] = 0.0


@unchecked
@kernel
def _scale(
    A: Compressed, row_scale: Floats, column_scale: Floats, least: Floats, most: Floats
) -> None:
    for remaining in range(GEOMETRIC_PASSES, -1, -1):
        for i in range(len(row_scale)):
            least[i] = math.inf
            most[i] = 0.0
        for j in range(len(column_scale)):
            for p in range(A.start[j], A.start[j + 1]):
                i = A.index[p]
                size = A.value[p] * column_scale[j]
                if size > 0:
                    least[i] = min(least[i], size)
                    most[i] = max(most[i], size)
        for i in range(len(row_scale)):
            if most[i] > 0:
                divisor = math.sqrt(least[i]) * math.sqrt(most[i]) if remaining else most[i]
                row_scale[i] = 1 / divisor
        for j in range(len(column_scale)):
            low = math.inf
            high = 0.0
            for p in range(A.start[j], A.start[j + 1]):
                size = A.value[p] * row_scale[A.index[p]]
                if size > 0:
                    low = min(low, size)
                    high = max(high, size)
            if high > 0:
                column_scale[j] = 1 / (math.sqrt(low) * math.sqrt(high) if remaining else high)
