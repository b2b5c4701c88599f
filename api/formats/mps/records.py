"""What the data sections of an MPS file share: (row, value) pairs, named sets and repeats."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.formats.common.decimals import parse_numbers
from dikin.formats.common.names import NameTable
from dikin.formats.common.tokens import Lines, Words
from dikin.formats.mps.layout import strip_comments
from dikin.kernels.runtime.array_types import Flags, Floats, Indices, Offsets


class Pairs(NamedTuple):
    """(row, value) pairs, in the file's order."""

    line: Offsets  # an index into the lines that were read
    names: Words
    row: Indices
    value: Floats


def expected(record: str) -> str:
    """Return the error message for a line with too few or too many words."""
    return f"expected {record}, or a known section, but found {{}}"


def pair_lines(lines: Lines, rows: NameTable, shape: str) -> Lines:
    """The lines without their comments. A name may stand alone only before a comment."""
    stripped = strip_comments(lines, rows, earliest=1)
    alone = lines[lines.count == 1]
    alone.refuse(np.isin(alone.first, stripped.first), shape)
    stripped.refuse(stripped.count > 5, shape)
    return stripped


def read_pairs(lines: Lines, rows: NameTable, unknown: str = "unknown row {}") -> Pairs:
    """The pairs that end each line.

    A line with an odd number of words starts with some other name.
    """
    pairs = lines.count >> 1
    line = np.repeat(np.arange(len(lines)), pairs)
    earlier = np.cumsum(pairs) - pairs
    at = (lines.first + (lines.count & 1) - 2 * earlier)[line] + np.arange(0, 2 * len(line), 2)
    names = lines.words[at]
    row = rows.require(names, unknown)
    return Pairs(line, names, row, parse_numbers(lines.words[at + 1]))


def in_first_set(lines: Lines, named: Flags, place: int, section: str) -> Flags:
    """Which lines belong to the section's first set.

    A line with no set name continues the set above it.
    """
    sets = NameTable(lines[named].field(place))
    sets.names.warn(
        np.arange(len(sets)) > 0, f"{section} set {{}} is ignored: only the first set is used"
    )
    chosen: Flags = np.append(0, sets.numbers)[np.cumsum(named)] == 0
    return chosen


def repeats(keys: NDArray[Any]) -> Flags:
    """Whether each key has appeared before."""
    repeated = np.ones(len(keys), np.bool_)
    repeated[np.unique(keys, return_index=True)[1]] = False
    return repeated
