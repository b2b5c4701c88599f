"""A matrix as methods and refinement see it: through its products alone."""

from functools import cached_property
from typing import Protocol

import numpy as np

from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import Compressed, transpose
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.kernels.runtime.threads import parallel, team

ENTRIES_PER_THREAD = 20_000  # a smaller product is quicker than moving its vectors between cores
LINE_COST = 3  # starting a line costs as much as this many entries

NO_VECTOR = np.zeros(0)


class Operator(Protocol):
    rows: Space
    columns: Space

    def matvec(self, x: Floats) -> Floats: ...
    def rmatvec(self, y: Floats) -> Floats: ...
    def abs_matvec(self, x: Floats) -> Floats:
        """|A|·|x|."""

    def abs_rmatvec(self, y: Floats) -> Floats:
        """|A|ᵀ·|y|."""


class SparseOperator:
    """An assembled matrix.

    It is stored by rows and by columns, so that both products gather and can be shared by threads.
    """

    def __init__(self, by_column: Compressed, rows: int, threads: int) -> None:
        self.by_column = by_column
        self.rows = Space(rows, threads)
        self.columns = Space(len(by_column.start) - 1, threads)
        self.threads = threads
        self.parts = min(threads, 1 + len(by_column.index) // ENTRIES_PER_THREAD)

    @cached_property
    def by_row(self) -> Compressed:
        return transpose(self.by_column, self.rows.size)

    @cached_property
    def norms(self) -> tuple[Floats, Floats]:
        """The largest magnitude in each row and in each column, or one if it is empty."""
        norms = np.zeros(self.rows.size), np.zeros(self.columns.size)
        _largest_entries(*self.by_column, *norms)
        return norms

    @property
    def column_sizes(self) -> Offsets:
        return self.by_column.start[1:] - self.by_column.start[:-1]

    def set_values(self, values: Floats) -> None:
        """New entries, in the order of `by_column`."""
        self.by_column.value[:] = values
        for derived in ("by_row", "norms", "_squared"):
            vars(self).pop(derived, None)

    def matvec(self, x: Floats) -> Floats:
        return self._product(self.by_row, x, False)

    def rmatvec(self, y: Floats) -> Floats:
        return self._product(self.by_column, y, False)

    def abs_matvec(self, x: Floats) -> Floats:
        return self._product(self.by_row, x, True)

    def abs_rmatvec(self, y: Floats) -> Floats:
        return self._product(self.by_column, y, True)

    def normal_diagonal(self, d: Floats) -> Floats:
        """The diagonal of A·diag(d)²·Aᵀ."""
        return self._product(self._squared, self.columns.multiply(d, d), False)

    @cached_property
    def _squared(self) -> Compressed:
        return self.by_row._replace(value=self.by_row.value**2)

    def _product(self, lines: Compressed, v: Floats, absolute: bool) -> Floats:
        out = np.empty(len(lines.start) - 1)
        _multiply(team(self.parts), self.parts, *lines, v, absolute, out)
        return out


@kernel
def _largest_entries(
    start: Offsets, index: Indices, value: Floats, in_row: Floats, in_column: Floats
) -> None:
    for j in range(len(in_column)):
        for p in range(start[j], start[j + 1]):
            in_row[index[p]] = max(in_row[index[p]], abs(value[p]))
            in_column[j] = max(in_column[j], abs(value[p]))
    for norms in (in_row, in_column):
        for k in range(len(norms)):
            norms[k] = norms[k] if norms[k] > 0 else 1.0


@kernel
def _multiply(
    board: Offsets,
    parts: int,
    start: Offsets,
    index: Indices,
    value: Floats,
    v: Floats,
    absolute: bool,
    out: Floats,
) -> None:
    lines = Compressed(start, index, value)
    multiply_lines(board, parts, (lines, v, absolute, out[:0], out[:0], out))


@parallel
@inner
def multiply_lines(
    part: int,
    parts: int,
    lines: Compressed,
    v: Floats,
    absolute: bool,
    term: Floats,
    scale: Floats,
    out: Floats,
) -> None:
    """A `term` is added to the product. With a `scale`, it is subtracted, and the rest scaled."""
    start, index, value = lines
    for k in range(_first_line(start, part, parts), _first_line(start, part + 1, parts)):
        p = start[k]
        end = start[k + 1]
        even = odd = 0.0
        if absolute:
            for q in range(p, end):
                even += abs(value[q] * v[index[q]])
        else:
            while p + 1 < end:
                even += value[p] * v[index[p]]
                odd += value[p + 1] * v[index[p + 1]]
                p += 2
            if p < end:
                even += value[p] * v[index[p]]
        if len(scale):
            out[k] = scale[k] * (even + odd - term[k])
        else:
            out[k] = even + odd + term[k] if len(term) else even + odd


@inner(inline=True)
def _first_line(start: Offsets, part: int, parts: int) -> int:
    """Where a part starts, when the lines are shared by their cost."""
    low = 0
    high = len(start) - 1
    wanted = (start[high] + LINE_COST * high) * part // parts
    while low < high:
        middle = (low + high) // 2
        if start[middle] + LINE_COST * middle < wanted:
            low = middle + 1
        else:
            high = middle
    return low
