"""Finding the lines of a matrix that are multiples of one another, by hashing."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import inner
from dikin.structure.presolve.common.steps import Records
from dikin.structure.presolve.common.workspace import ACCUMULATED_ROUNDING, NONE, clip, entry

# Lines with a larger ratio are not merged, as the ratio multiplies the errors in one of them.
LARGEST_RATIO = 1e3
# Any odd number with well-mixed bits would do here.
HASH_MULTIPLIER = 0x2545F4914F6CDD1D
HASH_MASK = 2**63 - 1
# Entries are hashed in fixed point, with this many steps to a unit.
HASH_RESOLUTION = 2.0**20
# They are clipped to this size, so that they fit an integer.
HASH_LIMIT = 2.0**60


class Table(NamedTuple):
    """A hash table, by linear probing, of one line for each hash."""

    slots: Indices
    hashes: Offsets  # of each line
    leading: Floats  # each line's live entry of least index


def empty_table(lines: int) -> Table:
    slots = np.full(2 << lines.bit_length(), NONE, np.int32)
    return Table(slots, np.empty(lines, np.int64), np.empty(lines))


@inner(inline=True)
def hash_line(A: Compressed, crossing: Records, k: int, table: Table) -> None:
    """Give line k, which must be sorted, a hash that its multiples share."""
    code = 0
    unit = 0.0
    for p in range(A.start[k], A.start[k + 1]):
        i, a = entry(A, p)
        if crossing[i].alive:
            if unit == 0:
                table.leading[k] = a
                unit = 1 / a
            code = mix((code + i + 1) * HASH_MULTIPLIER, a * unit)
    table.hashes[k] = code


@inner
def mix(code: int, value: float) -> int:
    fixed_point = int(clip(value * HASH_RESOLUTION + 0.5, -HASH_LIMIT, HASH_LIMIT))
    return ((code + fixed_point) * HASH_MULTIPLIER) & HASH_MASK


@inner(inline=True)
def find_slot(table: Table, k: int) -> int:
    """The slot of the line with line k's hash, or the empty one for it."""
    mask = len(table.slots) - 1
    slot: int = (table.hashes[k] >> 32) & mask
    while table.slots[slot] != NONE and table.hashes[table.slots[slot]] != table.hashes[k]:
        slot = (slot + 1) & mask
    return slot


@inner(inline=True)
def ratio_of(A: Compressed, crossing: Records, table: Table, j: int, k: int) -> float:
    """The r for which line k is r times line j, or 0 if there is none of moderate size."""
    if j == NONE:
        return 0.0
    ratio: float = table.leading[k] / table.leading[j]
    if not 1 / LARGEST_RATIO <= abs(ratio) <= LARGEST_RATIO:
        return 0.0
    p = next_live(A, crossing, j, A.start[j])
    q = next_live(A, crossing, k, A.start[k])
    while p != NONE and q != NONE:
        if A.index[p] != A.index[q] or not is_close(A.value[q], ratio * A.value[p]):
            return 0.0
        p = next_live(A, crossing, j, p + 1)
        q = next_live(A, crossing, k, q + 1)
    return ratio if p == q else 0.0


@inner(inline=True)
def next_live(A: Compressed, crossing: Records, k: int, first: int) -> int:
    """The position of line k's next live entry from `first` on, or NONE."""
    for p in range(first, A.start[k + 1]):
        if crossing[A.index[p]].alive:
            return p
    return NONE


@inner
def is_close(a: float, b: float) -> bool:
    return abs(a - b) <= ACCUMULATED_ROUNDING * abs(a)
