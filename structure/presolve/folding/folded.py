"""The model on the classes of an equitable partition, and the maps between the two.

Averaging x over each class of columns keeps it feasible and keeps its cost, and likewise y. So some
optimum has one value in each class. The folded model has that value as a column, and one row for
each class of rows, whose multiplier they share.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed, transpose
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.models.model import Model
from dikin.structure.presolve.folding.colours import equitable_colours

# A model is folded only if at most this share of its rows and columns is left.
MOST_LEFT = 0.9
# Two sums are equal if they differ by less than this share of their terms.
SUM_ROUNDING = 1e-14


class Classes(NamedTuple):
    """A partition of the rows or of the columns, numbered in the order of their first members."""

    of: Indices  # each line's class
    first: Indices
    size: Floats


class Folded:
    """A step of presolve, with the members of `Presolved` but for the basis."""

    farkas = None
    direction = None

    def __init__(self, model: Model, rows: Classes, columns: Classes) -> None:
        self.model = model
        self.rows = rows.first
        self.columns = columns.first
        self._rows = rows
        self._columns = columns

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self.restore_direction(x), self.restore_farkas(y)

    def restore_farkas(self, y: Floats) -> Floats:
        return (y / self._rows.size)[self._rows.of]

    def restore_direction(self, dx: Floats) -> Floats:
        return dx[self._columns.of]

    def reduce(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        mean = np.bincount(self._columns.of, x) / self._columns.size
        total = np.bincount(self._rows.of, y).astype(np.float64)
        return mean.clip(self.model.lower, self.model.upper), total


def fold(model: Model) -> Folded | None:
    """Fold the model, if that makes it much smaller."""
    m = len(model.row_lower)
    n = len(model.c)
    if m == 0 or n == 0:
        return None
    by_row = transpose(model.A, m)
    colours = equitable_colours(model, by_row, int(MOST_LEFT * (m + n)))
    return colours and fold_by(model, by_row, *colours)


def fold_by(
    model: Model, by_row: Compressed, row_colours: Indices, column_colours: Indices
) -> Folded | None:
    """Fold by these colours, or return None if they are not an equitable partition."""
    rows = _classes(row_colours)
    columns = _classes(column_colours)
    data = (
        (rows, (model.row_lower, model.row_upper)),
        (columns, (model.c, model.lower, model.upper)),
    )
    for classes, vectors in data:
        fellow = classes.first[classes.of]
        if not all(np.array_equal(vector, vector[fellow]) for vector in vectors):
            return None
    folded_rows = _sums_by_class(by_row, rows, columns)
    if folded_rows is None or _sums_by_class(model.A, columns, rows) is None:
        return None
    c = model.c[columns.first] * columns.size
    if not np.isfinite(c).all():
        return None
    folded = Model(
        c,
        transpose(folded_rows, len(c)),
        model.row_lower[rows.first],
        model.row_upper[rows.first],
        model.lower[columns.first],
        model.upper[columns.first],
        model.offset,
    )
    return Folded(folded, rows, columns)


def _classes(colours: Indices) -> Classes:
    lines = np.arange(len(colours), dtype=np.int32)
    first_of_colour = np.full(colours.max() + 1, len(lines), np.int32)
    np.minimum.at(first_of_colour, colours, lines)
    fellow = first_of_colour[colours]
    is_first = fellow == lines
    of = (np.cumsum(is_first, dtype=np.int32) - 1)[fellow]
    return Classes(of, lines[is_first], np.bincount(of).astype(np.float64))


def _sums_by_class(matrix: Compressed, own: Classes, crossing: Classes) -> Compressed | None:
    """The sums of each class's lines over the crossing classes, or None if its lines disagree."""
    room = int((matrix.start[own.first + 1] - matrix.start[own.first]).sum())
    sums = Compressed(
        np.zeros(len(own.first) + 1, np.int64), np.empty(room, np.int32), np.empty(room)
    )
    if not _sum_lines(matrix, own, crossing.of, sums, *np.zeros((2, len(crossing.first)))):
        return None
    end = sums.start[-1]
    return Compressed(sums.start, sums.index[:end], sums.value[:end])


@unchecked
@kernel
def _sum_lines(
    matrix: Compressed,
    own: Classes,
    crossing: Indices,
    sums: Compressed,
    total: Floats,
    terms: Floats,
) -> bool:
    """Store the sums of each class's first line, and compare those of the other lines with them."""
    start, index, value = matrix
    end = 0
    for k in range(len(own.of)):
        for p in range(start[k], start[k + 1]):
            total[crossing[index[p]]] += value[p]
            terms[crossing[index[p]]] += abs(value[p])
        line = own.of[k]
        is_first = own.first[line] == k
        if not is_first:
            for q in range(sums.start[line], sums.start[line + 1]):
                c = sums.index[q]
                if not _is_rounding(total[c] - sums.value[q], terms[c]):
                    return False
                total[c] = 0.0
        for p in range(start[k], start[k + 1]):
            c = crossing[index[p]]
            if terms[c] == np.inf:
                return False
            if not _is_rounding(total[c], terms[c]):
                if not is_first:
                    return False
                sums.index[end] = c
                sums.value[end] = total[c]
                end += 1
            total[c] = terms[c] = 0.0
        if is_first:
            sums.start[line + 1] = end
    return True


@inner(inline=True)
def _is_rounding(difference: float, terms: float) -> bool:
    return abs(difference) <= SUM_ROUNDING * terms
