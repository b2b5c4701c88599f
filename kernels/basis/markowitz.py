"""Markowitz's elimination (1957) of what the singletons leave, with threshold pivoting.

The active matrix is in a pool: its columns with their values, and its rows as patterns.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.basis.elimination import NONE, Elimination, record_entry, record_pivot
from dikin.kernels.basis.pool import Pool, append, length, open_line, put, remove
from dikin.kernels.basis.vector import NEGLIGIBLE
from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner, kernel, unchecked

# The search takes its best pivot once this many lines have offered one, as is usual.
SEARCHED = 4
# A line starts with room for this many more entries.
SPARE = 4


class Search(NamedTuple):
    """Circular linked lists of the active rows, and of the active columns, of each length.

    In `after` and `before`, the heads of the lists come after the lines.
    """

    after: Indices
    before: Indices
    largest: Floats  # each column's largest magnitude, indexed by its line
    multiplier: Floats  # by row; zero outside the pivot column
    seen: Indices  # by row: the last column in which it was updated


def new_search(rows: int, columns: int) -> Search:
    after, before = index_arrays(2, rows + columns + 2 * (max(rows, columns) + 1))
    return Search(after, before, np.empty(rows + columns), np.zeros(rows), np.empty(rows, np.int32))


@unchecked
@kernel
def eliminate(
    matrix: Compressed,
    chosen: Indices,
    threshold: float,
    tiny: float,
    done: Elimination,
    pool: Pool,
    search: Search,
) -> None:
    """Pivot until the pool is full or no entry is above `tiny`.

    A pivot is at least `threshold` times the largest entry of its column.
    """
    m = len(done.order)
    longest = max(m, len(chosen)) - done.scalars["pivots"]
    _load(matrix, chosen, longest, done, pool, search)
    while done.scalars["pivots"] < m and not pool.scalars["full"]:
        i, column = _find_pivot(pool, search, longest, threshold, tiny)
        if i == NONE:
            break
        _pivot(done, pool, search, i, column)


@inner(inline=True)
def _head(search: Search, size: int, of_columns: bool) -> int:
    return len(search.largest) + 2 * size + of_columns


@inner(inline=True)
def _link(pool: Pool, search: Search, line: int) -> None:
    head = _head(search, length(pool, line), line >= len(search.seen))
    first = search.after[head]
    search.after[line] = first
    search.before[line] = head
    search.after[head] = search.before[first] = line


@inner(inline=True)
def _unlink(search: Search, line: int) -> None:
    after = search.after[line]
    before = search.before[line]
    search.after[before] = after
    search.before[after] = before


@inner
def _load(
    matrix: Compressed, chosen: Indices, longest: int, done: Elimination, pool: Pool, search: Search
) -> None:
    m = len(done.order)
    pool.scalars["top"] = 0
    for head in range(_head(search, 0, False), _head(search, longest + 1, False)):
        search.after[head] = search.before[head] = head
    for line in range(m + len(chosen)):
        if done.partner[line] == NONE and not open_line(pool, line, done.active[line] + SPARE):
            return
    for column in range(m, m + len(chosen)):
        if done.partner[column] == NONE:
            j = chosen[column - m]
            largest = 0.0
            for p in range(matrix.start[j], matrix.start[j + 1]):
                if done.partner[matrix.index[p]] == NONE:
                    put(pool, column, matrix.index[p], matrix.value[p])
                    put(pool, matrix.index[p], column, 0.0)
                    largest = max(largest, abs(matrix.value[p]))
            search.largest[column] = largest
    for line in range(m + len(chosen) - 1, -1, -1):
        if done.partner[line] == NONE:
            _link(pool, search, line)


@inner
def _find_pivot(
    pool: Pool, search: Search, longest: int, threshold: float, tiny: float
) -> tuple[int, int]:
    """The pivot of least Markowitz count (r − 1)·(c − 1) in the shortest lines, or NONE."""
    best = np.inf
    row = NONE
    column = NONE
    searched = 0
    for head in range(_head(search, 1, False), _head(search, longest + 1, False)):
        ring = head + 1 - 2 * ((head - len(search.largest)) % 2)  # columns before rows
        line = search.after[ring]
        while line != ring:
            size = length(pool, line)
            following = search.after[line]
            for p in range(pool.lines[line]["start"], pool.lines[line]["end"]):
                other = pool.index[p]
                cost = (size - 1) * (length(pool, other) - 1)
                if cost < best:
                    i = min(line, other)
                    j = max(line, other)
                    value = abs(pool.value[p] if j == line else _entry(pool, j, i))
                    if value > tiny and value >= threshold * search.largest[j]:
                        best = cost + 0.5 - 0.5 * value / search.largest[j]
                        row = i
                        column = j
            if row == NONE:
                # Set the line aside until it next changes, so that it is not searched again and
                # again.
                _unlink(search, line)
                search.after[line] = search.before[line] = line
            else:
                searched += 1
                if searched >= SEARCHED or best < (size - 1) ** 2 + 1:
                    return row, column
            line = following
    return row, column


@inner(inline=True)
def _entry(pool: Pool, column: int, i: int) -> float:
    p = pool.lines[column]["start"]
    while pool.index[p] != i:
        p += 1
    value: float = pool.value[p]
    return value


@inner
def _pivot(done: Elimination, pool: Pool, search: Search, i: int, column: int) -> None:
    m = len(done.order)
    pivot = remove(pool, column, i)
    remove(pool, i, column)
    record_pivot(done, i, column - m, pivot)
    _unlink(search, i)
    _unlink(search, column)
    below = range(pool.lines[column]["start"], pool.lines[column]["end"])
    for p in below:
        row = pool.index[p]
        record_entry(done, row, column - m, pool.value[p])
        search.multiplier[row] = pool.value[p] / pivot
        search.seen[row] = NONE
        remove(pool, row, column)
    for p in range(pool.lines[i]["start"], pool.lines[i]["end"]):
        other = pool.index[p]
        value = remove(pool, other, i)
        record_entry(done, i, other - m, value)
        done.scalars["work"] += length(pool, other) + length(pool, column)
        _subtract(pool, search, other, column, value)
        _unlink(search, other)
        _link(pool, search, other)
    for p in below:
        search.multiplier[pool.index[p]] = 0.0
        _unlink(search, pool.index[p])
        _link(pool, search, pool.index[p])


@inner(inline=True)
def _subtract(pool: Pool, search: Search, target: int, column: int, times: float) -> None:
    """Subtract `times` the multipliers, which have the pattern of `column`, from `target`."""
    largest = 0.0
    line = pool.lines[target]
    for p in range(line["end"] - 1, line["start"] - 1, -1):
        row = pool.index[p]
        value = pool.value[p] - times * search.multiplier[row]
        pool.value[p] = value
        search.seen[row] = target
        largest = max(largest, abs(value))
        if abs(value) < NEGLIGIBLE and search.multiplier[row] != 0:
            line["end"] -= 1
            pool.index[p] = pool.index[line["end"]]
            pool.value[p] = pool.value[line["end"]]
            remove(pool, row, target)
    for p in range(pool.lines[column]["start"], pool.lines[column]["end"]):
        row = pool.index[p]
        fill = -times * search.multiplier[row]
        if search.seen[row] != target and abs(fill) >= NEGLIGIBLE:
            append(pool, target, row, fill)
            append(pool, row, target, 0.0)
            largest = max(largest, abs(fill))
    search.largest[target] = largest
