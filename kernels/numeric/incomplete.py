"""Incomplete Cholesky of A·D²·Aᵀ, by threshold, without forming the matrix.

An entry is dropped if it is small beside the two diagonal entries of the Schur complement, and is
then added to both. So the error is positive semidefinite, and the factorisation cannot break down
(Ajiz and Jennings, 1984).
"""

import math
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.regularization import PERTURBED_PIVOT, PIVOT_SHIFT, WEAK_PIVOT
from dikin.kernels.linalg.sparse import Compressed, take_lines, transpose
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.runtime.memory import require_memory

STRETCH = 100_000_000  # multiplications between returns to Python
NONE = -1


class _Work(NamedTuple):
    remaining: Floats  # the diagonal of the Schur complement
    entry: Floats  # the column being formed; zero between columns
    rows: Indices  # its pattern
    seen: Indices
    waiting: Indices  # for each row, a list of the columns whose next entry is there
    link: Indices
    cursor: Offsets  # that entry


class IncompleteCholesky:
    def __init__(self, by_row: Compressed, columns: int, order: Indices) -> None:
        m = len(order)
        self.order = order
        self.by_row = take_lines(by_row, order)
        self.by_column = transpose(self.by_row, columns)
        self.L = Compressed(np.zeros(m + 1, np.int64), np.empty(2 * m, np.int32), np.empty(2 * m))
        self.D = np.zeros(m)
        self.x = np.zeros(m)

    @property
    def nonzeros(self) -> int:
        return int(self.L.start[-1]) + len(self.D)

    def factor(self, weights: Floats, diagonal: Floats, drop: float) -> None:
        """`diagonal` is the whole diagonal of the matrix."""
        m = len(self.D)
        own = diagonal[self.order]
        rows, seen, waiting, link = np.full((4, m), NONE, np.int32)
        work = _Work(
            own * (1 + PIVOT_SHIFT), np.zeros(m), rows, seen, waiting, link, np.empty(m, np.int64)
        )
        j = 0
        while True:
            j = _factor(self.by_row, self.by_column, weights, own, drop, self.L, self.D, work, j)
            if j == m:
                return
            checkpoint()
            if self.L.start[j] + m > (size := len(self.L.index)):
                require_memory(24 * size, "the incomplete factor")
                self.L = Compressed(
                    self.L.start,
                    np.resize(self.L.index, 2 * size),
                    np.resize(self.L.value, 2 * size),
                )

    def solve(self, r: Floats, out: Floats) -> None:
        _solve(*self.L, self.D, self.order, r, self.x, out)


@kernel
def _factor(
    by_row: Compressed,
    by_column: Compressed,
    weights: Floats,
    own: Floats,
    drop: float,
    L: Compressed,
    D: Floats,
    work: _Work,
    first: int,
) -> int:
    """Left-looking, from column `first` until room or the stretch runs out.

    Returns the column reached.
    """
    products = 0
    for j in range(first, len(D)):
        if L.start[j] + len(D) > len(L.index) or products > STRETCH:
            return j
        count = 0
        for p in range(by_row.start[j], by_row.start[j + 1]):
            k = by_row.index[p]
            begin = by_column.start[k]
            end = by_column.start[k + 1]
            count = _add(work, count, j, by_column, begin, end, weights[k] * by_row.value[p])
            products += end - begin
        while work.waiting[j] != NONE:
            k = work.waiting[j]
            work.waiting[j] = work.link[k]
            p = work.cursor[k]
            count = _add(work, count, j, L, p + 1, L.start[k + 1], -L.value[p] * D[k])
            products += L.start[k + 1] - p
            _wait(work, L, k, p + 1)
        D[j] = _close_column(work, count, j, own[j], drop, L)
        _wait(work, L, j, L.start[j])
    return len(D)


@inner(inline=True)
def _add(
    work: _Work, count: int, j: int, lines: Compressed, begin: int, end: int, times: float
) -> int:
    """Add a multiple of a sorted line's entries below row j."""
    if count == len(work.seen) - j - 1:  # the pattern is full, and needs no more tracking
        while begin < end and lines.index[begin] <= j:
            begin += 1
        for p in range(begin, end):
            work.entry[lines.index[p]] += times * lines.value[p]
        return count
    for p in range(end - 1, begin - 1, -1):
        i = lines.index[p]
        if i <= j:
            break
        work.rows[count] = i
        count += work.seen[i] != j
        work.seen[i] = j
        work.entry[i] += times * lines.value[p]
    return count


@inner(inline=True)
def _wait(work: _Work, L: Compressed, k: int, p: int) -> None:
    if p < L.start[k + 1]:
        work.cursor[k] = p
        work.link[k] = work.waiting[L.index[p]]
        work.waiting[L.index[p]] = k


@inner(inline=True)
def _close_column(work: _Work, count: int, j: int, own: float, drop: float, L: Compressed) -> float:
    """Drop, store the rest in order, and return the pivot."""
    remaining = work.remaining
    begin = L.start[j]
    pivot = size = remaining[j] if remaining[j] > WEAK_PIVOT * own else PERTURBED_PIVOT * own
    end = begin
    for i in work.rows[:count]:
        mean = math.sqrt(size * max(remaining[i], 0.0))
        if abs(work.entry[i]) > drop * mean and size > 0:
            L.index[end] = i
            end += 1
        else:
            share = abs(work.entry[i]) / mean if mean > 0 else 0.0
            pivot = pivot + share * size
            remaining[i] = remaining[i] * (1 + share)
            work.entry[i] = 0.0
    _sort(L.index[begin:end])
    for p in range(begin, end):
        i = L.index[p]
        L.value[p] = work.entry[i] / pivot
        remaining[i] -= work.entry[i] * L.value[p]
        work.entry[i] = 0.0
    L.start[j + 1] = end
    return pivot


@inner
def _sort(rows: Indices) -> None:
    """Shell sort, which needs no workspace."""
    gap = len(rows)
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for k in range(gap, len(rows)):
            row = rows[k]
            to = k
            while to >= gap and rows[to - gap] > row:
                rows[to] = rows[to - gap]
                to -= gap
            rows[to] = row


@kernel
def _solve(
    start: Offsets,
    index: Indices,
    value: Floats,
    D: Floats,
    order: Indices,
    r: Floats,
    x: Floats,
    out: Floats,
) -> None:
    for j in range(len(x)):
        x[j] = r[order[j]]
    for j in range(len(x)):
        for p in range(start[j], start[j + 1]):
            x[index[p]] -= value[p] * x[j]
    for j in range(len(x) - 1, -1, -1):
        total = x[j] / D[j] if D[j] > 0 else 0.0
        for p in range(start[j], start[j + 1]):
            total -= value[p] * x[index[p]]
        x[j] = out[order[j]] = total
