"""The MPS writer.

Lines keep to the fixed format's columns for as long as names and numbers fit them, and are valid
free format either way. The fixed columns are required only if a name has a space.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from dikin.formats.common.quadratic import upper_triangle
from dikin.formats.common.spelling import (
    BATCH,
    NO_BOUND,
    RENAME,
    check_names,
    differs,
    names_or_numbers,
    spell,
    unused,
)
from dikin.kernels.runtime.array_types import Flags, Floats, Offsets
from dikin.structure.models.program import INFINITE_BOUND
from dikin.structure.models.quadratic_program import ConvexProgram

# In the fixed format, a name has this many characters.
NAME_WIDTH = 8
# A number may run from the start of field 4 to the start of field 5.
NUMBER_WIDTH = 15
_UNWRITABLE = re.compile(r"\A | \Z|\A'MARKER'\Z")
# HiGHS 1.16 takes a column with one of these names for a section.
_MISTAKEN_FOR_SECTIONS = {"NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION"}


class _Names(NamedTuple):
    """The names in the file, each padded to the width of its field."""

    rows: list[str]  # the objective is last
    columns: list[str]
    rhs: str
    ranges: str
    bounds: str
    fixed: bool


def write_mps(lp: ConvexProgram, warnings: list[str]) -> Iterator[str]:
    """Yield the text of the file, piece by piece.

    Anything that MPS cannot hold raises a ValueError. Warnings are appended to `warnings`.
    """
    names = _choose_names(lp)
    for name in lp.column_names or ():
        if name.upper() in _MISTAKEN_FOR_SECTIONS:
            warnings.append(
                f"other solvers may take the column {name!r} for a section, and misread the file"
            )
    kinds, rhs, ranges = _row_records(lp)
    yield "NAME\n"
    if lp.maximize:
        yield "OBJSENSE\n  MAX\n"  # the one indentation that HiGHS takes in both formats
    yield f"ROWS\n N  {names.rows[-1].rstrip(' ')}\n"
    yield "".join(
        f" {kind}  {row.rstrip(' ')}\n" for kind, row in zip(kinds, names.rows[:-1], strict=True)
    )
    yield "COLUMNS\n"
    yield from _entries(lp, names)
    rhs = np.append(rhs, -lp.offset)
    given = differs(rhs, np.append(np.zeros(len(kinds)), -0.0))
    yield "RHS\n" + _lines(f"    {names.rhs}", names.rows, given, rhs, names.fixed)
    if ranges.any():
        prefix = f"    {names.ranges}"
        yield "RANGES\n" + _lines(prefix, names.rows, ranges != 0, ranges, names.fixed)
    if bounds := "".join(_bounds(lp, names)):
        yield "BOUNDS\n" + bounds
    if (Q := upper_triangle(lp)) is not None:
        yield "QUADOBJ\n"
        yield from _triples(names.columns, Q.row, names.columns, Q.col, Q.data, names.fixed)
    yield "ENDATA\n"


def _choose_names(lp: ConvexProgram) -> _Names:
    rows, columns = names_or_numbers(lp.row_names, lp.column_names, lp.A.shape)
    fixed = any(" " in name for name in chain(rows, columns))
    _check_mps_names(rows, "row_names", fixed)
    _check_mps_names(columns, "column_names", fixed)
    taken = {*rows, *columns}
    # A space in the objective's name tells other readers that the format is fixed.
    stems = ("OBJ F" if fixed else "OBJ", "RHS", "RNG", "BND")
    objective, rhs, ranges, bounds = (unused(stem, taken).ljust(NAME_WIDTH) for stem in stems)
    rows, columns = ([name.ljust(NAME_WIDTH) for name in names] for names in (rows, columns))
    return _Names([*rows, objective], columns, rhs, ranges, bounds, fixed)


def _check_mps_names(names: Sequence[str], argument: str, fixed: bool) -> None:
    check_names(names, argument)
    for k, name in enumerate(names):
        if _UNWRITABLE.search(name):
            raise ValueError(f"{argument}[{k}] is {name!r}, which MPS cannot hold. {RENAME}")
        if fixed and (len(name) > NAME_WIDTH or not name.isascii()):
            raise ValueError(
                f"{argument}[{k}] is {name!r}, but MPS holds names with spaces "
                f"only if every name has at most {NAME_WIDTH} ASCII characters. {RENAME}"
            )


def _row_records(lp: ConvexProgram) -> tuple[list[str], Floats, Floats]:
    """Each row's type, right-hand side and range. A free row is an L row with no bound."""
    lower = lp.row_lower
    upper = lp.row_upper
    ranged = np.isfinite(lower) & np.isfinite(upper)
    width = np.where(ranged, upper - lower, 0.0)
    for i in np.flatnonzero((width < 0) | (width >= INFINITE_BOUND)):
        raise ValueError(
            f"row {i} has the bounds [{lower[i]}, {upper[i]}], "
            f"but MPS holds only ranges of width 0 to {INFINITE_BOUND}. Split it into two rows"
        )
    # A reader computes the other bound as b ± width. If b is the bound of smaller magnitude, the
    # error in the other is only a rounding error.
    greater = np.abs(lower) < np.abs(upper)
    kinds = np.select([lower == upper, greater], ["E", "G"], "L")
    return kinds.tolist(), np.where(greater, lower, np.minimum(upper, NO_BOUND)), width


def _entries(lp: ConvexProgram, names: _Names) -> Iterator[str]:
    m, n = lp.A.shape
    lengths = np.diff(lp.A.indptr)
    has_cost_line = differs(lp.c, 0.0) | (lengths == 0)  # a column exists only if it has a line
    at = lp.A.indptr[:-1][has_cost_line]
    row = np.insert(lp.A.indices, at, m)
    value = np.insert(lp.A.data, at, lp.c[has_cost_line])
    column = np.repeat(np.arange(n), lengths + has_cost_line)
    return _triples(names.columns, column, names.rows, row, value, names.fixed)


def _triples(
    columns: list[str], column: Offsets, rows: list[str], row: Offsets, value: Floats, fixed: bool
) -> Iterator[str]:
    for start in range(0, len(value), BATCH):
        batch = slice(start, start + BATCH)
        numbers = _spell(value[batch], fixed)
        entries = zip(column[batch].tolist(), row[batch].tolist(), numbers, strict=True)
        yield "".join([f"    {columns[j]}  {rows[i]}  {number}\n" for j, i, number in entries])


def _bounds(lp: ConvexProgram, names: _Names) -> Iterator[str]:
    lower = lp.lower
    upper = lp.upper
    has_lower = np.isfinite(lower)
    has_upper = np.isfinite(upper)
    equal_bounds = ~differs(lower, upper)
    for kind, which in (("FR", ~has_lower & ~has_upper), ("MI", ~has_lower & has_upper)):
        for j in np.flatnonzero(which).tolist():
            yield f" {kind} {names.bounds}  {names.columns[j].rstrip(' ')}\n"
    # A negative UP with no LO would be read as having the lower bound −∞.
    needs_lower = has_lower & (differs(lower, 0.0) | (upper < 0))
    for kind, which, values in (
        ("FX", equal_bounds, lower),
        ("LO", needs_lower & ~equal_bounds, lower),
        ("UP", has_upper & ~equal_bounds, upper),
    ):
        yield _lines(f" {kind} {names.bounds}", names.columns, which, values, names.fixed)


def _lines(prefix: str, names: list[str], which: Flags, values: Floats, fixed: bool) -> str:
    at = np.flatnonzero(which)
    pairs = zip(at.tolist(), _spell(values[at], fixed), strict=True)
    return "".join([f"{prefix}  {names[k]}  {number}\n" for k, number in pairs])


def _spell(values: Floats, fixed: bool) -> list[str]:
    words = spell(values)
    if fixed:
        longest = max(words, key=len, default="")
        if len(longest) > NUMBER_WIDTH:
            raise ValueError(
                "a name with a space needs fixed-format MPS, "
                f"which cannot hold the number {longest}. {RENAME}"
            )
    return words
