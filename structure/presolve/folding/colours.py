"""Colour refinement, which finds the coarsest equitable partition of a model's rows and columns.

Lines start with one colour if their costs and bounds are equal. A colour is split while its lines
differ in the sum of their entries over some colour of the other side. Those sums are compared by a
hash, so the caller must verify the result.

Only the lines that get a new colour pass it on, as in Hopcroft's algorithm, and a line that is
alone in its colour is never looked at again.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets, wide
from dikin.kernels.runtime.bits import as_bits
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.structure.models.model import Model
from dikin.structure.presolve.common.steps import Records

Hash = Any  # an unsigned 64-bit integer, whose arithmetic wraps around

NONE = -1
# These are the multipliers of the SplitMix64 generator.
MIXERS = (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB))
# Multiples of 1/256 are hashed as the numbers that they are, so that 1 + 1 matches 2.
STEPS_PER_UNIT = 256.0
EXACT_INTEGERS = 2.0**53
# The kernel reads about this many entries before the time limit and Ctrl-C get a chance.
STRETCH = 10_000_000

# A line's `change` is the hash of its sums over the colours that are new since the last split.
LINE = np.dtype([("change", np.uint64), ("colour", np.int32), ("listed", np.bool_)], align=True)
# A group holds the lines of one colour that have changed alike.
GROUP = np.dtype([("key", np.uint64), ("colour", np.int32), ("members", np.int32)], align=True)
# A side's counts are these: its colours, and the lines in its list.
COLOURS, LISTED = range(2)


class Side(NamedTuple):
    """The rows or the columns."""

    matrix: Compressed
    lines: Annotated[Records, LINE]
    listed: Indices  # before a split, the lines that have changed; after it, those with new colours
    members: Indices  # of each colour
    counts: Offsets


class Scratch(NamedTuple):
    slots: Indices  # a hash table of the groups, with linear probing
    groups: Annotated[Records, GROUP]
    group_of: Indices  # for each line in the list
    largest: Indices  # each colour's largest group


def equitable_colours(
    model: Model, by_row: Compressed, most: int
) -> tuple[Indices, Indices] | None:
    """The colours of the rows and of the columns, or None once there are more than `most`.

    None is also returned if the work exceeds that of Hopcroft's bound.
    """
    rows = _new_side(by_row)
    columns = _new_side(model.A)
    longest = max(len(rows.lines), len(columns.lines))
    slots = np.empty(2 << longest.bit_length(), np.int32)
    largest = np.full(longest, NONE, np.int32)
    scratch = Scratch(slots, np.empty(longest, GROUP), np.empty(longest, np.int32), largest)
    _start(model, rows, columns, scratch, most)
    budget = 2 * (len(by_row.index) + longest) * math.log2(2 + longest)
    while rows.counts[COLOURS] + columns.counts[COLOURS] <= most and budget > 0:
        if rows.counts[LISTED] == 0:
            return rows.lines["colour"], columns.lines["colour"]
        checkpoint()
        budget -= _refine(rows, columns, scratch, most)
    return None


def _new_side(matrix: Compressed) -> Side:
    size = len(matrix.start) - 1
    members = np.empty(size, np.int32)
    members[0] = size
    return Side(matrix, np.zeros(size, LINE), np.empty(size, np.int32), members, np.array([1, 0]))


@unchecked
@kernel
def _start(model: Model, rows: Side, columns: Side, scratch: Scratch, most: int) -> None:
    """Colour the columns by their data, and then the rows by theirs and by the columns' colours."""
    _hash_data(columns, model.lower)
    _hash_data(columns, model.upper)
    _hash_data(columns, model.c)
    _list_all(columns)
    _split(columns, scratch)
    _hash_data(rows, model.row_lower)
    _hash_data(rows, model.row_upper)
    _list_all(rows)
    if columns.counts[COLOURS] < most:
        _list_all(columns)
        for i in range(len(rows.lines)):
            rows.lines[i].listed = True
        _pass_on(columns, rows)
        _split(rows, scratch)
        _list_all(rows)


@unchecked
@kernel
def _refine(rows: Side, columns: Side, scratch: Scratch, most: int) -> int:
    """Split the two sides in turn, and return the work that this took."""
    work = 0
    while rows.counts[LISTED] > 0 and work < STRETCH:
        work += _pass_on(rows, columns)
        _split(columns, scratch)
        if rows.counts[COLOURS] + columns.counts[COLOURS] > most:
            break
        work += _pass_on(columns, rows)
        _split(rows, scratch)
        if rows.counts[COLOURS] + columns.counts[COLOURS] > most:
            break
    return work


@inner
def _hash_data(side: Side, values: Floats) -> None:
    for k in range(len(values)):
        bits = np.uint64(as_bits(values[k] + 0.0))
        side.lines[k].change = _mixed(side.lines[k].change + _mixed(bits))


@inner
def _list_all(side: Side) -> None:
    for k in range(len(side.lines)):
        side.listed[k] = k
    side.counts[LISTED] = len(side.lines)


@inner
def _pass_on(source: Side, target: Side) -> int:
    """Add the listed lines' colours to the changes of the lines that cross them."""
    start, index, value = source.matrix
    count = target.counts[LISTED]
    work = 0
    for t in range(source.counts[LISTED]):
        k = source.listed[t]
        colour = _mixed(np.uint64(source.lines[k].colour) + MIXERS[0]) | np.uint64(1)
        work += 1 + start[k + 1] - start[k]
        for p in range(start[k], start[k + 1]):
            line = target.lines[index[p]]
            line.change += _weight(value[p]) * colour
            if not line.listed:
                line.listed = True
                target.listed[count] = index[p]
                count += 1
    source.counts[LISTED] = 0
    target.counts[LISTED] = count
    return work


@inner
def _split(side: Side, scratch: Scratch) -> None:
    """Give each group a new colour. If all of a colour has changed, its largest group keeps it."""
    groups = scratch.groups
    count = _group(side, scratch)
    for g in range(count):
        old = groups[g].colour
        side.members[old] -= groups[g].members
        if scratch.largest[old] == NONE or groups[g].members > groups[scratch.largest[old]].members:
            scratch.largest[old] = g
    first_new = side.counts[COLOURS]
    for g in range(count):
        old = groups[g].colour
        is_largest = scratch.largest[old] == g
        if is_largest:
            scratch.largest[old] = NONE
        if not (is_largest and side.members[old] == 0):
            groups[g].colour = side.counts[COLOURS]
            side.counts[COLOURS] += 1
        side.members[groups[g].colour] = groups[g].members
    moved = 0
    for t in range(side.counts[LISTED]):
        k = side.listed[t]
        group = groups[scratch.group_of[t]]
        side.lines[k].colour = group.colour
        side.lines[k].listed = group.members == 1  # so that it is never listed again
        if group.colour >= first_new:
            side.listed[moved] = k
            moved += 1
    side.counts[LISTED] = moved


@inner
def _group(side: Side, scratch: Scratch) -> int:
    """Group the listed lines, and return how many groups there are.

    A line whose changes have cancelled leaves the list.
    """
    slots, groups, group_of, _ = scratch
    size = 2
    while size < 2 * side.counts[LISTED]:
        size *= 2
    for slot in range(size):
        slots[slot] = NONE
    count = 0
    kept = 0
    for t in range(side.counts[LISTED]):
        line = side.lines[side.listed[t]]
        line.listed = False
        if line.change == 0:
            continue
        key = _mixed(line.change + np.uint64(line.colour) * MIXERS[1])
        line.change = 0
        slot = wide(key & np.uint64(size - 1))
        while slots[slot] != NONE and not _is_in(groups[slots[slot]], key, line.colour):
            slot = (slot + 1) & (size - 1)
        if slots[slot] == NONE:
            slots[slot] = count
            groups[count].key = key
            groups[count].colour = line.colour
            groups[count].members = 0
            count += 1
        groups[slots[slot]].members += 1
        group_of[kept] = slots[slot]
        side.listed[kept] = side.listed[t]
        kept += 1
    side.counts[LISTED] = kept
    return count


@inner(inline=True)
def _is_in(group: Any, key: Hash, colour: int) -> bool:
    return bool(group.key == key and group.colour == colour)


@inner(inline=True)
def _weight(entry: float) -> Hash:
    """An integer that stands for the entry in a sum. That of −entry is its negative."""
    steps = entry * STEPS_PER_UNIT
    if abs(steps) < EXACT_INTEGERS and int(steps) == steps:
        return np.uint64(int(steps))
    weight = _mixed(np.uint64(as_bits(abs(entry))))
    return weight if entry > 0 else np.uint64(0) - weight


@inner(inline=True)
def _mixed(word: Hash) -> Hash:
    word = (word ^ (word >> np.uint64(30))) * MIXERS[0]
    word = (word ^ (word >> np.uint64(27))) * MIXERS[1]
    return word ^ (word >> np.uint64(31))
