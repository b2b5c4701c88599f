"""The BOUNDS section of an MPS file."""

from typing import NamedTuple

import numpy as np

from dikin.formats.common.conventions import warn_of_integers, with_infinities
from dikin.formats.common.decimals import is_number, parse_numbers
from dikin.formats.common.names import UNKNOWN, NameTable, find_keywords
from dikin.formats.common.tokens import Lines, Words
from dikin.formats.mps.columns import Columns, with_empty_columns
from dikin.formats.mps.layout import strip_comments
from dikin.formats.mps.records import expected, in_first_set, repeats
from dikin.kernels.runtime.array_types import Flags, Floats, Indices

BOUND_TYPES = ("UP", "LO", "FX", "LI", "UI", "FR", "MI", "PL", "BV", "SC", "SI")
UP, LO, FX, LI, UI, FR, MI, PL, BV, SC, SI = range(len(BOUND_TYPES))
TAKE_VALUE = (UP, LO, FX, LI, UI)
INTEGER = (LI, UI, BV)

# What each type sets a bound to. None stands for the line's value.
SETS_LOWER = {LO: None, FX: None, LI: None, FR: -np.inf, MI: -np.inf, BV: 0.0}
SETS_UPPER = {UP: None, FX: None, UI: None, FR: np.inf, PL: np.inf, BV: 1.0}


class Records(NamedTuple):
    """The lines of the first set of bounds, which is the only set that is used."""

    names: Words
    column: Indices
    kind: Indices
    value: Floats


def read_bounds(lines: Lines, columns: Columns) -> tuple[Columns, Floats, Floats]:
    """Return the columns, with any that are first named here, and their bounds.

    Integrality is relaxed.
    """
    columns, records = _read_records(strip_comments(lines, columns.table, earliest=2), columns)
    names, column, kind, _ = records
    lower = _apply(records, SETS_LOWER, len(columns.table))
    upper = _apply(records, SETS_UPPER, len(columns.table))
    names.refuse(
        ((lower == np.inf) | (upper == -np.inf))[column], "column {} cannot meet its infinite bound"
    )

    negative = np.isnan(lower) & (upper < 0)
    names.warn(
        negative[column],
        "column {} has a negative upper bound and no lower bound: that is set to -inf",
    )
    upper[columns.marked & np.isnan(lower) & np.isnan(upper)] = 1.0
    lower[negative] = -np.inf
    integer = columns.marked.copy()
    integer[column[np.isin(kind, INTEGER)]] = True
    warn_of_integers(columns.table.names, integer)
    lower[np.isnan(lower)] = 0.0
    upper[np.isnan(upper)] = np.inf
    return columns, lower, upper


def _read_records(lines: Lines, columns: Columns) -> tuple[Columns, Records]:
    shape = expected("a bound's type, set name, column and value")
    lines.refuse((lines.count < 2) | (lines.count > 4), shape)
    types = lines.field(0)
    kind = find_keywords(types, BOUND_TYPES)
    types.refuse(
        kind == UNKNOWN, f"unknown bound type {{}}; the types are {', '.join(BOUND_TYPES[:SC])}"
    )
    types.refuse(
        kind >= SC, "{} makes a column semi-continuous, which a linear program cannot have"
    )
    takes_value = np.isin(kind, TAKE_VALUE)
    lines.refuse(takes_value & (lines.count == 2), shape)

    named = _has_set_name(lines, takes_value, columns.table)
    has_value = lines.count - named == 3
    value = np.zeros(len(lines))
    last_words = lines[has_value].field(lines.count[has_value] - 1)
    value[has_value] = with_infinities(parse_numbers(last_words))
    names = lines.field(1 + named.astype(np.int64))
    used = in_first_set(lines, named, 1, "BOUNDS")
    names = names[used]
    column = columns.table.find(names)
    if new := names[column == UNKNOWN]:
        columns = _with_new_columns(columns, new, NameTable(lines[named].field(1)))
        column = columns.table.find(names)
    kind = kind[used]
    value = value[used]
    repeated = repeats(column.astype(np.int64) * len(BOUND_TYPES) + kind)
    names.warn(repeated, "column {} has this type of bound twice: the last is used")
    return columns, Records(names, column, kind, value)


def _with_new_columns(columns: Columns, names: Words, sets: NameTable) -> Columns:
    """OR-Tools names a variable that nothing uses in BOUNDS alone."""
    # In `UP BND 4` the column has been left out, and the set's name has taken its place.
    names.refuse(sets.find(names) != UNKNOWN, "unknown column {}")
    names.warn(~NameTable(names).repeated, "column {} is only in BOUNDS: it is an empty column")
    return with_empty_columns(columns, names)


def _has_set_name(lines: Lines, takes_value: Flags, table: NameTable) -> Flags:
    """Return whether each line names its set.

    Only a line such as `BV a b` is ambiguous. It may hold a set and a column, or a column and a
    value that its type does not need.
    """
    named: Flags = lines.count >= np.where(takes_value, 4, 3)
    at = np.flatnonzero(~takes_value & (lines.count == 3))
    at = at[table.find(lines[at].field(1)) != UNKNOWN]
    at = at[np.array([is_number(word) for word in lines[at].field(2).strings()], np.bool_)]
    either_way = at[table.find(lines[at].field(2)) != UNKNOWN]
    named[at] = False
    # A line that makes sense both ways is read like the other lines.
    named[either_way] = named.any() or len(either_way) == len(lines)
    return named


def _apply(records: Records, rule: dict[int, float | None], n: int) -> Floats:
    """One side's bound for each column: the last that is given, or NaN."""
    value = records.value.copy()
    for kind, constant in rule.items():
        if constant is not None:
            value[records.kind == kind] = constant
    setting = np.flatnonzero(np.isin(records.kind, list(rule)))
    last = np.full(n, -1)
    np.maximum.at(last, records.column[setting], setting)
    bounds: Floats = np.append(value, np.nan)[last]
    return bounds
