"""The time file of an SMPS model: the stage of each row and column."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dikin.formats.common.errors import FormatError, quoted
from dikin.formats.common.tokens import Lines
from dikin.formats.mps.reader import Core
from dikin.formats.smps.records import Record, sections
from dikin.kernels.runtime.array_types import Flags, Offsets

KEYWORDS = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS", "COLS")
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")


class Periods(NamedTuple):
    """The names in a model, and the stage of each row and column, counted from zero.

    The rows are all those of the core file, N rows included.
    """

    names: dict[str, int]
    rows: dict[str, int]
    columns: dict[str, int]
    row_stage: Offsets
    column_stage: Offsets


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
    if len(listed) < 2:
        stages = "stage" if len(listed) == 1 else "stages"
        raise FormatError(
            path, None, f"the model has {len(listed)} {stages}, and needs two or more"
        )
    names: dict[str, int] = {}
    for k, record in enumerate(listed):
        if names.setdefault(_period_name(record), k) != k:
            raise record.error(f"the period name {_period_name(record)!r} is repeated")
    if bodies["ROWS"] or bodies["COLUMNS"]:
        row_stage = _explicit(path, bodies["ROWS"], names, rows, "row", core.rows.is_constraint)
        every_column = np.ones(len(columns), np.bool_)
        column_stage = _explicit(path, bodies["COLUMNS"], names, columns, "column", every_column)
    else:
        row_stage, column_stage = _implicit(listed, rows, columns, core.rows.is_constraint)
    periods = Periods(names, rows, columns, row_stage, column_stage)
    _check_staircase(core, periods, listed)
    return periods


def _period_name(record: Record) -> str:
    """A period's name may hold spaces. In the explicit form, no column and row need precede it."""
    return record.phrase(0 if len(record.words) < 3 else 2)


def _implicit(
    listed: list[Record], rows: dict[str, int], columns: dict[str, int], is_constraint: Flags
) -> tuple[Offsets, Offsets]:
    """Read the implicit form, in which each period starts at the column and row that it names."""
    starts = []
    for record in listed:
        if len(record.words) < 3:
            raise record.unexpected("a period's first column, first row and name")
        starts.append((record.find(0, columns, "column"), record.find(1, rows, "row")))
    for k, ((column, row), (next_column, next_row)) in enumerate(pairwise(starts), 1):
        later = f"the {ordinal(k)} period's"
        earlier = f"the {ordinal(k - 1)}'s in the core file"
        if next_column < column:
            raise listed[k].error(f"{later} columns come before {earlier}")
        if next_row < row and (k > 1 or (is_constraint[row] and is_constraint[next_row])):
            raise listed[k].error(f"{later} rows come before {earlier}")
    first_columns, first_rows = np.transpose(starts[1:])
    row_stage = np.searchsorted(first_rows, np.arange(len(rows)), side="right")
    return row_stage, np.searchsorted(first_columns, np.arange(len(columns)), side="right")


def ordinal(stage: int) -> str:
    return ORDINALS[stage] if stage < len(ORDINALS) else f"no. {stage + 1}"


def _explicit(
    path: str,
    body: list[Record],
    periods: dict[str, int],
    names: dict[str, int],
    kind: str,
    needed: Flags,
) -> Offsets:
    period = np.full(len(names), -1)
    for record in body:
        if len(record.words) < 2:
            raise record.unexpected(f"a {kind} and its period")
        at = record.find(0, names, kind)
        given = periods.get(record.phrase(1))
        if given is None:
            raise record.error(f"unknown period {quoted(record.phrase(1))}")
        if period[at] not in (-1, given):
            raise record.error(
                f"{kind} {record.words[0]!r} is in both periods, "
                f"{list(periods)[period[at]]!r} and {record.phrase(1)!r}"
            )
        period[at] = given
    missing = needed & (period < 0)
    if missing.any():
        raise FormatError(path, None, f"{kind} {list(names)[missing.argmax()]!r} is in no period")
    return period.clip(min=0)


def _check_staircase(core: Core, periods: Periods, listed: list[Record]) -> None:
    entries = core.program.A.tocoo()
    of_row = periods.row_stage[core.rows.is_constraint][entries.row]
    of_column = periods.column_stage[entries.col]
    for k in np.flatnonzero((of_row < of_column) & (entries.data != 0))[:1]:
        assert core.program.row_names
        row = core.program.row_names[entries.row[k]]
        column = list(periods.columns)[entries.col[k]]
        raise listed[of_column[k]].error(
            f"the {ordinal(of_row[k])} stage's row {row!r} has an entry in "
            f"the {ordinal(of_column[k])} stage's column {column!r}"
        )
