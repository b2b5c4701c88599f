"""The time file of an SMPS model: which rows and columns belong to the second stage."""

from typing import NamedTuple

import numpy as np

from dikin.formats.common.errors import FormatError, quoted
from dikin.formats.common.tokens import Lines
from dikin.formats.mps.reader import Core
from dikin.formats.smps.records import Record, sections
from dikin.kernels.runtime.array_types import Flags

KEYWORDS = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS", "COLS")


class Periods(NamedTuple):
    """The names in a model, and which rows and columns belong to its second stage.

    The rows are all those of the core file, N rows included.
    """

    names: dict[str, int]
    rows: dict[str, int]
    columns: dict[str, int]
    later_row: Flags
    later_column: Flags


def read_time(core: Core, lines: Lines) -> Periods:
    rows = {name: i for i, name in enumerate(core.rows.table.names.strings())}
    columns = {name: j for j, name in enumerate(core.program.column_names or ())}
    bodies: dict[str, list[Record]] = {keyword: [] for keyword in KEYWORDS}
    for keyword, _, body in sections(lines, KEYWORDS, {*rows, *columns}, needs_end=False):
        bodies["COLUMNS" if keyword == "COLS" else keyword] += body
    stray = bodies["TIME"] + bodies["NAME"]
    if stray:
        raise stray[0].unexpected("the section PERIODS")
    path = lines.words.text.path
    listed = bodies["PERIODS"]
    if len(listed) != 2:
        stages = "stage" if len(listed) == 1 else "stages"
        cause = f"the model has {len(listed)} {stages}, and only two-stage models can be read"
        raise listed[2].error(cause) if len(listed) > 2 else FormatError(path, None, cause)
    names = {_period_name(record): k for k, record in enumerate(listed)}
    if len(names) < 2:
        raise listed[1].error(f"the period name {next(iter(names))!r} is repeated")
    if bodies["ROWS"] or bodies["COLUMNS"]:
        later_row = _explicit(path, bodies["ROWS"], names, rows, "row", core.rows.is_constraint)
        every_column = np.ones(len(columns), np.bool_)
        later_column = _explicit(path, bodies["COLUMNS"], names, columns, "column", every_column)
    else:
        later_row, later_column = _implicit(listed, rows, columns, core.rows.is_constraint)
    periods = Periods(names, rows, columns, later_row, later_column)
    _check_staircase(core, periods, listed[1])
    return periods


def _period_name(record: Record) -> str:
    """A period's name may hold spaces. In the explicit form, no column and row need precede it."""
    return record.phrase(0 if len(record.words) < 3 else 2)


def _implicit(
    listed: list[Record], rows: dict[str, int], columns: dict[str, int], is_constraint: Flags
) -> tuple[Flags, Flags]:
    """Read the implicit form, in which each period starts at the column and row that it names."""
    starts = []
    for record in listed:
        if len(record.words) < 3:
            raise record.unexpected("a period's first column, first row and name")
        starts.append((record.find(0, columns, "column"), record.find(1, rows, "row")))
    (first_column, first_row), (second_column, second_row) = starts
    if second_column < first_column:
        raise listed[1].error(
            "the second period's columns come before the first's in the core file"
        )
    if second_row < first_row and is_constraint[first_row] and is_constraint[second_row]:
        raise listed[1].error("the second period's rows come before the first's in the core file")
    return np.arange(len(rows)) >= second_row, np.arange(len(columns)) >= second_column


def _explicit(
    path: str,
    body: list[Record],
    periods: dict[str, int],
    names: dict[str, int],
    kind: str,
    needed: Flags,
) -> Flags:
    period = np.full(len(names), -1)
    for record in body:
        if len(record.words) < 2:
            raise record.unexpected(f"a {kind} and its period")
        at = record.find(0, names, kind)
        given = periods.get(record.phrase(1))
        if given is None:
            raise record.error(f"unknown period {quoted(record.phrase(1))}")
        if period[at] not in (-1, given):
            raise record.error(f"{kind} {record.words[0]!r} is in both periods")
        period[at] = given
    missing = needed & (period < 0)
    if missing.any():
        raise FormatError(path, None, f"{kind} {list(names)[missing.argmax()]!r} is in no period")
    return np.asarray(period > 0)


def _check_staircase(core: Core, periods: Periods, record: Record) -> None:
    program = core.program
    entries = core.program.A.tocoo()
    early = ~periods.later_row[core.rows.is_constraint][entries.row]
    wrong = early & periods.later_column[entries.col] & (entries.data != 0)
    if wrong.any():
        assert program.row_names
        row = program.row_names[entries.row[wrong][0]]
        column = list(periods.columns)[entries.col[wrong][0]]
        raise record.error(
            f"the first stage's row {row!r} has an entry in the second stage's column {column!r}"
        )
