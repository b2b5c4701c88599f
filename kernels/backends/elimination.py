"""Solving the augmented system of a stored matrix by eliminating x.

With x = D²·(Aᵀy − f), the right-hand side of y becomes g + A·D²·f.
The columns of a border are not eliminated. They have a zero in `squares`, and their scaled unknowns
follow y in one vector.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.operators import NO_VECTOR, SparseOperator, multiply_lines
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.chunks import LONG
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.threads import parallel, share, team


class Border(NamedTuple):
    columns: Indices
    scale: Floats  # a column's x is its unknown times this


NO_BORDER = Border(np.empty(0, np.int32), NO_VECTOR)


def solve_by_elimination(
    A: SparseOperator,
    squares: Floats,
    border: Border,
    f: Floats,
    g: Floats,
    solve: Callable[[Floats, Floats], None],
) -> tuple[Floats, Floats]:
    """Return x and y. ``solve(r, out)`` applies the inverse of the matrix that is left."""
    x = np.empty(len(f))
    left = np.empty(len(g) + len(border.columns))
    board = team(A.parts)
    _eliminate(board, A.parts, A.by_row, squares, border, f, g, x, left)
    solve(left, left)
    _substitute(board, A.parts, A.by_column, squares, border, f, left, x)
    return x, left[: len(g)]


@unchecked
@kernel
def _eliminate(
    board: Offsets,
    parts: int,
    by_row: Compressed,
    squares: Floats,
    border: Border,
    f: Floats,
    g: Floats,
    scaled: Floats,
    left: Floats,
) -> None:
    _scale(board, parts if len(f) >= LONG else 1, (squares, border, f, scaled, left[len(g) :]))
    multiply_lines(board, parts, (by_row, scaled, False, g, g[:0], left))


@unchecked
@kernel
def _substitute(
    board: Offsets,
    parts: int,
    by_column: Compressed,
    squares: Floats,
    border: Border,
    f: Floats,
    left: Floats,
    x: Floats,
) -> None:
    multiply_lines(board, parts, (by_column, left, False, f, squares, x))
    size = len(border.columns)
    _scatter(board, parts if size >= LONG else 1, (border, left[len(left) - size :], x))


@parallel
@inner
def _scale(
    part: int,
    parts: int,
    squares: Floats,
    border: Border,
    f: Floats,
    scaled: Floats,
    of_border: Floats,
) -> None:
    for j in range(*share(0, len(f), part, parts)):
        scaled[j] = squares[j] * f[j]
    for k in range(*share(0, len(of_border), part, parts)):
        of_border[k] = border.scale[k] * f[border.columns[k]]


@parallel
@inner
def _scatter(part: int, parts: int, border: Border, of_border: Floats, x: Floats) -> None:
    for k in range(*share(0, len(of_border), part, parts)):
        x[border.columns[k]] = border.scale[k] * of_border[k]
