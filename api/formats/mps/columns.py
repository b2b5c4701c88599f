"""The COLUMNS section of an MPS file: the costs, the matrix and the integer markers."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.formats.common.names import UNKNOWN, NameTable, find_keywords
from dikin.formats.common.tokens import Lines, Words
from dikin.formats.mps.layout import FIELD_STARTS
from dikin.formats.mps.records import Pairs, expected, pair_lines, read_pairs, repeats
from dikin.formats.mps.rows import Rows
from dikin.kernels.runtime.array_types import Flags, Floats, Indices

MARKER_TYPES = (
    "'INTORG'",
    "INTORG",
    "'INTEND'",
    "INTEND",
    "'SOSORG'",
    "SOSORG",
    "'SOSEND'",
    "SOSEND",
)
# A marker's kind is half its index in MARKER_TYPES, so that both spellings have the same kind.
INTEGERS_BEGIN = 0
INTEGERS_END = 1


class Columns(NamedTuple):
    table: NameTable
    c: Floats
    A: sp.csc_array
    marked: Flags  # whether each column lies between integer markers


def read_columns(lines: Lines, rows: Rows) -> Columns:
    shape = expected("a column and one or two pairs of row and value")
    lines, between_markers = _remove_markers(pair_lines(lines, rows.table, shape))
    table, column = _columns_of(lines, shape)
    marked = np.zeros(len(table), np.bool_)
    marked[column[between_markers]] = True
    pairs = read_pairs(lines, rows.table)
    return Columns(table, *_assemble(pairs, column[pairs.line], rows, len(table)), marked)


def with_empty_columns(columns: Columns, names: Words) -> Columns:
    """Add a column without entries for each of these names, which may repeat."""
    table = NameTable(columns.table.names.followed_by(names))
    added = (0, len(table) - len(columns.table))
    A = columns.A.copy()
    A.resize((A.shape[0], len(table)))
    return Columns(table, np.pad(columns.c, added), A, np.pad(columns.marked, added))


def column_names(columns: Columns) -> list[str]:
    words = columns.table.names
    names = words.strings()
    if not words.text.data.isascii():
        known = set(names)
        twins = [name.strip() != name and name.strip() in known for name in names]
        words.warn(
            np.array(twins, np.bool_),
            "column {} differs from another only by a Unicode space, and is kept apart from it",
        )
    return names


def _columns_of(lines: Lines, shape: str) -> tuple[NameTable, Indices]:
    """Return the columns, and that of each line.

    A line that leaves the fixed format's name field blank continues the column above.
    """
    named = lines.count & 1 == 1
    if named.all():
        table = NameTable(lines.field(0))
        return table, table.numbers
    names_so_far = np.cumsum(named)
    continues = (lines.indentation() >= FIELD_STARTS[2]) & (names_so_far > 0)
    lines.refuse(~named & ~continues, shape)
    table = NameTable(lines[named].field(0))
    return table, table.numbers[names_so_far - 1]


def _remove_markers(lines: Lines) -> tuple[Lines, Flags]:
    """Return the lines that are not markers, and whether each is between INTORG and INTEND."""
    last = lines.words.text.array[lines.words.stop[lines.first + lines.count - 1] - 1]
    # Only a line that does not end like a plain number can be a marker.
    at = np.flatnonzero((lines.count > 1) & ((last > ord("9")) | (last == ord("'"))))
    suspects = lines[at]
    at = at[find_keywords(suspects.field(suspects.count - 2), ("'MARKER'", "MARKER")) != UNKNOWN]
    types = lines[at].field(lines.count[at] - 1)
    kind = find_keywords(types, MARKER_TYPES) // 2
    types.refuse(kind == UNKNOWN, "unknown marker {}")
    types.refuse(
        kind > INTEGERS_END,
        "{} marks a special ordered set (SOS), which a linear program cannot have",
    )
    if not len(at):
        return lines, np.zeros(len(lines), np.bool_)
    is_marker = np.zeros(len(lines), np.bool_)
    is_marker[at] = True
    inside = np.append(False, kind == INTEGERS_BEGIN)[np.cumsum(is_marker)]
    return lines[~is_marker], inside[~is_marker]


def _assemble(pairs: Pairs, column: Indices, rows: Rows, n: int) -> tuple[Floats, sp.csc_array]:
    """The costs and the matrix, with repeated entries summed and explicit zeros kept."""
    is_constraint = rows.is_constraint
    in_c = np.flatnonzero(pairs.row == rows.objective)
    in_A = np.flatnonzero(is_constraint[pairs.row])
    row = (np.cumsum(is_constraint, dtype=np.int32) - 1)[pairs.row[in_A]]
    m = np.count_nonzero(is_constraint)
    A = sp.csc_array((pairs.value[in_A], (row, column[in_A])), shape=(m, n))
    costs = sp.csr_array((pairs.value[in_c], (np.zeros_like(in_c), column[in_c])), shape=(1, n))
    c = np.zeros(n)
    c[costs.indices] = costs.data
    has_repeats = A.nnz + costs.nnz < len(in_A) + len(in_c)
    all_finite = np.isfinite(A.data).all() and np.isfinite(c).all()
    if has_repeats or not all_finite:
        _report_sums(pairs, column, np.union1d(in_c, in_A), n)
    return c, A


def _report_sums(pairs: Pairs, column: Indices, used: Indices, n: int) -> None:
    """Warn of repeated entries, and refuse those that are infinite, alone or in sum."""
    names = pairs.names[used]
    entry = np.unique(pairs.row[used].astype(np.int64) * n + column[used], return_inverse=True)[1]
    magnitudes = np.bincount(entry, np.abs(pairs.value[used]))
    names.refuse(np.isinf(magnitudes)[entry], "the coefficient in row {} is infinite")
    names.warn(repeats(entry), "this column's entry in row {} is repeated: the values are summed")
