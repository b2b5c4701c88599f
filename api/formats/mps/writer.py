"""The MPS writer.

Lines keep to the fixed format's columns for as long as names and numbers fit them, and are valid
free format either way. Only a name with a space makes the fixed columns binding.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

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
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.structure.models.program import INFINITE_BOUND, LinearProgram

NAME_WIDTH = 8  # of a fixed-format name
NUMBER_WIDTH = 15  # from the start of field 4 to the start of field 5

_UNWRITABLE = re.compile(r"\A | \Z|\A'MARKER'\Z")
_MISTAKEN_FOR_SECTIONS = {"NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION"}  # by HiGHS 1.16


class _Names(NamedTuple):
    """The names in the file, each padded to the width of its field."""

    rows: list[str]  # the objective is last
    columns: list[str]
    rhs: str
    ranges: str
    bounds: str
    fixed: bool


def write_mps(lp: LinearProgram, warnings: list[str]) -> Iterator[str]:
    """The file, piece by piece.

    What MPS cannot hold raises a ValueError; doubts join `warnings`.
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
        yield "RANGES\n" + _lines(
            f"    {names.ranges}", names.rows, ranges != 0, ranges, names.fixed
        )
    if bounds := "".join(_bounds(lp, names)):
        yield "BOUNDS\n" + bounds
    yield "ENDATA\n"


def _choose_names(lp: LinearProgram) -> _Names:
    rows, columns = names_or_numbers(lp.row_names, lp.column_names, lp.A.shape)
    fixed = any(" " in name for name in chain(rows, columns))
    _check_mps_names(rows, "row_names", fixed)
    _check_mps_names(columns, "column_names", fixed)
    taken = {*rows, *columns}
    # A space in ROWS tells readers the format.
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
                f"{argument}[{k}] is {name!r}, but MPS holds names with spaces only if every name has "
                f"at most {NAME_WIDTH} ASCII characters. {RENAME}"
            )


def _row_records(lp: LinearProgram) -> tuple[list[str], Floats, Floats]:
    """Each row's type, right-hand side and range. A free row is an L row with no bound."""
    lower = lp.row_lower
    upper = lp.row_upper
    ranged = np.isfinite(lower) & np.isfinite(upper)
    width = np.where(ranged, upper - lower, 0.0)
    for i in np.flatnonzero((width < 0) | (width >= INFINITE_BOUND)):
        raise ValueError(
            f"row {i} has the bounds [{lower[i]}, {upper[i]}], but MPS holds only ranges of width 0 to "
            f"{INFINITE_BOUND}. Split it into two rows"
        )
    # The far bound is read as b ± width. Anchoring at the smaller bound keeps its error to a
    # rounding.
    greater = np.abs(lower) < np.abs(upper)
    kinds = np.select([lower == upper, greater], ["E", "G"], "L")
    return kinds.tolist(), np.where(greater, lower, np.minimum(upper, NO_BOUND)), width


def _entries(lp: LinearProgram, names: _Names) -> Iterator[str]:
    m, n = lp.A.shape
    lengths = np.diff(lp.A.indptr)
    costed = differs(lp.c, 0.0) | (lengths == 0)  # a column exists only if it has a line
    at = lp.A.indptr[:-1][costed]
    row = np.insert(lp.A.indices, at, m)
    value = np.insert(lp.A.data, at, lp.c[costed])
    column = np.repeat(np.arange(n), lengths + costed)
    rows = names.rows
    columns = names.columns
    for start in range(0, len(value), BATCH):
        batch = slice(start, start + BATCH)
        entries = zip(
            column[batch].tolist(),
            row[batch].tolist(),
            _spell(value[batch], names.fixed),
            strict=True,
        )
        yield "".join([f"    {columns[j]}  {rows[i]}  {number}\n" for j, i, number in entries])


def _bounds(lp: LinearProgram, names: _Names) -> Iterator[str]:
    lower = lp.lower
    upper = lp.upper
    has_lower = np.isfinite(lower)
    has_upper = np.isfinite(upper)
    pinned = ~differs(lower, upper)
    for kind, which in (("FR", ~has_lower & ~has_upper), ("MI", ~has_lower & has_upper)):
        for j in np.flatnonzero(which).tolist():
            yield f" {kind} {names.bounds}  {names.columns[j].rstrip(' ')}\n"
    # A negative UP alone would free it.
    needs_lower = has_lower & (differs(lower, 0.0) | (upper < 0))
    for kind, which, values in (
        ("FX", pinned, lower),
        ("LO", needs_lower & ~pinned, lower),
        ("UP", has_upper & ~pinned, upper),
    ):
        yield _lines(f" {kind} {names.bounds}", names.columns, which, values, names.fixed)


def _lines(prefix: str, names: list[str], which: Flags, values: Floats, fixed: bool) -> str:
    at = np.flatnonzero(which)
    pairs = zip(at.tolist(), _spell(values[at], fixed), strict=True)
    return "".join([f"{prefix}  {names[k]}  {number}\n" for k, number in pairs])


def _spell(values: Floats, fixed: bool) -> list[str]:
    words = spell(values)
    if fixed and len(longest := max(words, key=len, default="")) > NUMBER_WIDTH:
        raise ValueError(
            f"a name with a space needs fixed-format MPS, which cannot hold the number {longest}. {RENAME}"
        )
    return words
