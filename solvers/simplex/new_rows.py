"""Writing a model's new rows into the spare rows of a tableau, and into its factors."""

import numpy as np

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.basis.update import fill_row, is_stale
from dikin.kernels.basis.vector import add, clear
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.solvers.simplex.scaled import as_scale
from dikin.solvers.simplex.state import Rows, State, partition
from dikin.solvers.simplex.tableau import Tableau
from dikin.structure.models.model import Model


def fill_spare_rows(tableau: Tableau, model: Model) -> bool:
    """Take a model that has only gained rows, if there is room for them. Say whether there was."""
    first = tableau.shape[0]
    end = len(model.row_lower)
    if end > len(tableau.basic):
        return False
    position = np.empty(len(tableau.v.x), np.int32)
    fits, is_factored = _fill(tableau.state, tableau.scaled.scale, model.A, first, end, position)
    if fits:
        if not is_factored:
            tableau.refactor()
        tableau.restate(model)
    return fits


@unchecked
@kernel
def _fill(
    s: State, scale: Floats, A: Compressed, first: int, end: int, position: Indices
) -> tuple[bool, bool]:
    """Return whether the rows' entries fit, and whether the factors have taken them too."""
    n = len(A.start) - 1
    sizes = position[: len(s.v.basic)]
    added = _measure(A, scale, first, sizes, s.dense.value)
    if s.columns.start[-1] + added > len(s.columns.index):
        return False, True
    for i in range(first, end):
        scale[n + i] = as_scale(s.dense.value[i])
    _open_rows(s.rows, n, first, sizes)
    _insert(s.columns, s.rows, A, scale, first, added)
    start, index, value = s.rows.matrix
    partition(Rows(Compressed(start[first:], index, value), s.rows.split[first:]), s.v.move)
    for j in range(len(position)):
        position[j] = NONE
    for k in range(len(s.v.basic)):
        position[s.v.basic[k]] = k
    for i in range(first, end):
        if is_stale(s.lu):
            return True, False
        clear(s.rho)
        for p in range(start[i], start[i + 1]):
            if index[p] < n and position[index[p]] != NONE:
                add(s.rho, position[index[p]], value[p])
        fill_row(s.lu, i, s.rho)
    return True, not s.lu.pool.scalars["full"]


@inner
def _measure(A: Compressed, scale: Floats, first: int, sizes: Indices, largest: Floats) -> int:
    """Find each new row's number of entries and its largest one. Return the number in all."""
    for i in range(first, len(sizes)):
        sizes[i] = 0
        largest[i] = 0.0
    added = 0
    for j in range(len(A.start) - 1):
        p = A.start[j + 1] - 1
        while p >= A.start[j] and A.index[p] >= first:
            i = A.index[p]
            largest[i] = max(largest[i], abs(A.value[p]) * scale[j])
            sizes[i] += A.value[p] != 0
            added += A.value[p] != 0
            p -= 1
    return added


@inner
def _open_rows(rows: Rows, n: int, first: int, sizes: Indices) -> None:
    """Make room in the rows from `first` on. Each one's `split` is the place for its next entry."""
    start, index, value = rows.matrix
    for i in range(first, len(sizes)):
        rows.split[i] = start[i]
        start[i + 1] = start[i] + sizes[i] + 1
        index[start[i + 1] - 1] = n + i
        value[start[i + 1] - 1] = -1.0


@inner
def _insert(
    columns: Compressed, rows: Rows, A: Compressed, scale: Floats, first: int, shift: int
) -> None:
    """Put the new entries at the ends of their columns, and move the others up to make room."""
    n = len(A.start) - 1
    start, index, value = columns
    j = len(start) - 2
    while shift:
        end = start[j + 1]
        start[j + 1] = end + shift
        p = A.start[j + 1] - 1 if j < n else NONE
        while j < n and p >= A.start[j] and A.index[p] >= first:
            if A.value[p] != 0:
                i = A.index[p]
                entry = A.value[p] / scale[n + i] * scale[j]
                shift -= 1
                index[end + shift] = i
                value[end + shift] = entry
                rows.matrix.index[rows.split[i]] = j
                rows.matrix.value[rows.split[i]] = entry
                rows.split[i] += 1
            p -= 1
        for q in range(end - 1, start[j] - 1, -1):
            index[q + shift] = index[q]
            value[q + shift] = value[q]
        j -= 1
