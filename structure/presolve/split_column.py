"""A free variable that was written as a difference of two bounded ones becomes one column again.

Such a pair can grow together at no cost, so the dual has no interior and an interior-point method's
iterates diverge. If column k, with its cost, is r times column j, then x_j + r·x_k replaces both.
"""

import math

import numpy as np

from dikin.kernels.arrays import Floats, Offsets
from dikin.kernels.compiler import inner, kernel
from dikin.kernels.sparse import Compressed
from dikin.structure.presolve.point import Point, move_column
from dikin.structure.presolve.steps import MERGE, Record, Records
from dikin.structure.presolve.workspace import (
    NONE,
    ROUNDING,
    Workspace,
    clip,
    entry,
    first_entry,
    record,
    remove_column,
)

LARGEST_RATIO = 1e3  # between the two columns: it multiplies the error in a reduced cost
HASH_MULTIPLIER = 0x2545F4914F6CDD1D  # any odd number with well-mixed bits
HASH_MASK = 2**63 - 1
HASH_RESOLUTION = 2.0**20  # entries are hashed in fixed point, with this many steps to a unit
HASH_LIMIT = 2.0**60  # so that they fit an integer


def merge_split_columns(work: Workspace) -> int:
    """Merge the pairs, and count them."""
    n = len(work.columns)
    return _merge_split_columns(work, np.full(2 << n.bit_length(), NONE, np.int64), np.empty(n, np.int64))


@kernel
def _merge_split_columns(work: Workspace, table: Offsets, hashes: Offsets) -> int:
    """`table` is a hash table, by linear probing, of one column for each hash."""
    merged, mask = 0, len(table) - 1
    for k in range(len(work.columns)):
        column = work.columns[k]
        if not column.alive or column.length == 0 or _open_end(column) == 0:
            continue
        hashes[k] = _hash(work.by_column, work.rows, k, column.cost)
        slot = (hashes[k] >> 32) & mask
        while table[slot] != NONE and hashes[table[slot]] != hashes[k]:
            slot = (slot + 1) & mask
        j = table[slot]
        ratio = 0.0 if j == NONE else _split_ratio(work, j, k)
        if ratio == 0:
            table[slot] = k
        else:
            _merge(work, j, k, ratio)
            merged += 1
    return merged


@inner
def _open_end(column: Record) -> int:
    """The direction, ±1, of the column's only infinite bound; or 0."""
    return int(column.upper == math.inf) - int(column.lower == -math.inf)


@inner
def _hash(A: Compressed, rows: Records, j: int, cost: float) -> int:
    """A hash that multiples of a column share."""
    unit = HASH_RESOLUTION / first_entry(A, j, rows)[1]
    code = _mix(0, cost * unit)
    for p in range(A.start[j], A.start[j + 1]):
        if rows[A.index[p]].alive:
            i, a = entry(A, p)
            code = _mix(_mix(code, float(i)), a * unit)
    return code


@inner
def _mix(code: int, value: float) -> int:
    return (code + round(clip(value, -HASH_LIMIT, HASH_LIMIT))) * HASH_MULTIPLIER & HASH_MASK


@inner
def _split_ratio(work: Workspace, j: int, k: int) -> float:
    """The r for which column k is r times column j, if x_j + r·x_k is free; or 0."""
    A, first, second = work.by_column, work.columns[j], work.columns[k]
    ratio = first_entry(A, k, work.rows)[1] / first_entry(A, j, work.rows)[1]
    opposed = ratio * _open_end(first) * _open_end(second) < 0
    alike = first.length == second.length and _close(second.cost, ratio * first.cost)
    if not (opposed and alike and 1 / LARGEST_RATIO <= abs(ratio) <= LARGEST_RATIO):
        return 0.0
    q = A.start[k]
    for p in range(A.start[j], A.start[j + 1]):
        if work.rows[A.index[p]].alive:
            while not work.rows[A.index[q]].alive:
                q += 1
            if A.index[q] != A.index[p] or not _close(A.value[q], ratio * A.value[p]):
                return 0.0
            q += 1
    return ratio


@inner
def _close(a: float, b: float) -> bool:
    return abs(a - b) <= ROUNDING * abs(a)


@inner
def _merge(work: Workspace, j: int, k: int, ratio: float) -> None:
    column = work.columns[j]
    step = record(work.steps, work.tally[0], MERGE, NONE, j, ratio)
    step.partner, step.lower, step.upper = k, column.lower, column.upper
    column.lower, column.upper, column.stale = -math.inf, math.inf, True
    remove_column(work, k)


@inner
def undo_merge(A: Compressed, point: Point, step: Record) -> None:
    """The partner is back within its bounds, and takes over whatever x_j's own bound refuses."""
    j, k, ratio = step.column, step.partner, step.pivot
    wanted = point.x[j] - ratio * point.x[k]
    allowed = clip(wanted, step.lower, step.upper)
    move_column(A, point, j, allowed)
    move_column(A, point, k, point.x[k] + (wanted - allowed) / ratio)


def apply_merges(steps: Records, x: Floats) -> None:
    merges = steps[steps["kind"] == MERGE]
    x[merges["column"]] += merges["pivot"] * x[merges["partner"]]
