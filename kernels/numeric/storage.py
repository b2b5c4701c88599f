"""The arrays of a numeric factor, and of the threads that work on it."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.runtime.array_types import (
    Floats,
    Floats2D,
    Indices2D,
    Offsets2D,
    Singles,
)
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.symbolic.analysis import Analysis

CACHE_LINE = 8  # doubles
# These hold for every CPU, so that the workspace of a pickled factor fits on another machine.
TALLEST_TILE = 8
WIDEST_TILE = 24
# A narrower panel has rows of under a cache line in single precision, and is not converted.
LEAST_SINGLE_WIDTH = 16

NO_SINGLES = np.empty(0, np.float32)


class Values(NamedTuple):
    """M = L·D·Lᵀ, with a unit diagonal in L.

    A dropped pivot is zero in D, in its inverse and in L. Only a factor with pivoting has 2×2
    blocks. For those, `D` holds two numbers with the block's signs and its determinant.

    `singles` is empty, or as long as L. It then holds, in single precision, the rows under the
    diagonal block of each panel that `is_in_single`. Large updates and solves read those.
    """

    L: Floats
    D: Floats
    inverse: Floats  # the diagonal of D⁻¹
    coupling: Floats  # the entry of D⁻¹ under each of those; empty without pivoting
    magnitude: Floats  # of the terms that each pivot sums
    singles: Singles = NO_SINGLES


class Scratch(NamedTuple):
    """Workspace for a factorisation: a row for each thread, or one thread's own row."""

    position: Indices2D  # where each row is in the panel being worked on
    packed: Floats2D  # the right-hand operand of tiles
    buffer: Floats2D  # some rows of a product that has to be scattered
    row_at: Offsets2D
    column_at: Offsets2D
    lane_of: Offsets2D  # the lane of `packed` that each column of an update is in


def new_values(analysis: Analysis) -> Values:
    n = len(analysis.layout.order)
    L = np.empty(analysis.layout.value_start[-1])
    return Values(L, np.zeros(n), np.zeros(n), np.zeros(0), np.zeros(n))


@inner(inline=True)
def is_in_single(values: Values, width: int) -> bool:
    return width >= LEAST_SINGLE_WIDTH and len(values.singles) > 0


@inner(inline=True)
def alignment(array: Floats) -> int:
    """The index at which the array's first whole cache line starts."""
    return int((CACHE_LINE - np.intp(array.ctypes.data) // 8) % CACHE_LINE)


def new_scratch(analysis: Analysis) -> Scratch:
    n = len(analysis.layout.order)
    threads = analysis.schedule.factor_threads
    side = analysis.widest + WIDEST_TILE
    return Scratch(
        np.empty((threads, n + 2 * CACHE_LINE), np.int32),
        np.empty((threads, side * side + CACHE_LINE)),
        np.empty((threads, 2 * TALLEST_TILE * side)),
        *np.zeros((3, threads, side), np.int64),
    )


@inner(inline=True)
def own_scratch(all_threads: Scratch, thread: int) -> Scratch:
    position, packed, buffer, row_at, column_at, lane_of = all_threads
    return Scratch(
        position[thread],
        packed[thread, alignment(packed[thread]) :],
        buffer[thread],
        row_at[thread],
        column_at[thread],
        lane_of[thread],
    )
