"""Reduced costs that are rounding errors, turned away from remote bounds.

The checks excuse such a reduced cost. But whoever computes the dual objective from y multiplies it
by the bound, and so sees a gap. A change to the last digits of y usually gives it the other sign.
That change is found by Motzkin and Schoenberg's reflections (1954).
"""

import numpy as np

from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.models.large_bounds import FAR
from dikin.structure.models.model import Model

# A reduced cost is to have the right sign by this share of its terms, so that any order of
# summation agrees.
CLEAR = 1e-15
# One that is wrong by more than this share is no rounding error, and is left alone.
MOST_WRONG = 1e-10
# The reflections end by themselves unless y has no room, as beside a split free variable.
MOST_SWEEPS = 200
# On a large model, they end after reading about this many entries.
MOST_WORK = 2e7


def turned_from_remote_bounds(model: Model, x: Floats, y: Floats) -> Floats | None:
    """A changed copy of y, or None if no column has one bound that is near and one remote."""
    side = np.zeros(len(x))
    if not _find_sides(model, x, side):
        return None
    columns = np.flatnonzero(side)
    entries = np.diff(model.A.start)[columns].sum()
    y = y.copy()
    _reflect(model, columns, side, min(MOST_SWEEPS, 1 + int(MOST_WORK / (1 + entries))), y)
    return y


@unchecked
@kernel
def _find_sides(model: Model, x: Floats, side: Floats) -> bool:
    """Mark a near lower bound with 1, and a near upper one with −1, if the other is remote."""
    found = False
    for j in range(len(x)):
        below = x[j] - model.lower[j]
        above = model.upper[j] - x[j]
        if min(below, above) < FAR <= max(below, above) < np.inf:
            side[j] = 1.0 if below < above else -1.0
            found = True
    return found


@unchecked
@kernel
def _reflect(model: Model, columns: Offsets, side: Floats, sweeps: int, y: Floats) -> None:
    start, index, value = model.A
    for _ in range(sweeps):
        has_moved = False
        for j in columns:
            reduced = model.c[j]
            terms = abs(reduced)
            square = 0.0
            for p in range(start[j], start[j + 1]):
                reduced -= value[p] * y[index[p]]
                terms += abs(value[p] * y[index[p]])
                square += value[p] ** 2 * _is_free(model, y, index[p])
            deficit = CLEAR * terms - side[j] * reduced
            if 0 < deficit < MOST_WRONG * terms and square > 0:
                step = 2 * side[j] * max(deficit, CLEAR * terms) / square
                for p in range(start[j], start[j + 1]):
                    y[index[p]] -= step * value[p] * _is_free(model, y, index[p])
                has_moved = True
        if not has_moved:
            return


@inner(inline=True)
def _is_free(model: Model, y: Floats, i: int) -> bool:
    """Whether y[i] may move either way. The caller clips any that changes its sign."""
    return bool(y[i] != 0 or model.row_lower[i] == model.row_upper[i])
