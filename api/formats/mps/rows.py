"""The sections of an MPS file that describe rows: ROWS, RHS and RANGES."""

import re
from typing import NamedTuple

import numpy as np

from dikin.formats.common.conventions import with_infinities
from dikin.formats.common.names import UNKNOWN, NameTable, find_keywords
from dikin.formats.common.tokens import Lines, Words
from dikin.formats.mps.layout import strip_comments
from dikin.formats.mps.records import Pairs, expected, in_first_set, pair_lines, read_pairs, repeats
from dikin.kernels.runtime.array_types import Flags, Floats, Indices
from dikin.structure.models.program import INFINITE_BOUND

ROW_TYPES = ("N", "E", "L", "G")
FREE, EQUAL, LESS, GREATER = range(len(ROW_TYPES))

_BY_GLPK = re.compile(rb"\s*\* Problem:.*\s+\* Class:")


class Rows(NamedTuple):
    """Every row of the file, N rows included."""

    table: NameTable
    kind: Indices
    objective: int  # or UNKNOWN

    @property
    def is_constraint(self) -> Flags:
        return np.not_equal(self.kind, FREE)


def read_rows(lines: Lines, objective_name: Words) -> Rows:
    """The objective is the row named, if one is, and otherwise the first N row."""
    lines = strip_comments(lines, None, earliest=2)
    lines.refuse(lines.count != 2, expected("a row's type and name"))
    kind = find_keywords(lines.field(0), ROW_TYPES)
    lines.field(0).refuse(kind == UNKNOWN, "unknown row type {}; the types are N, E, L and G")
    table = NameTable(lines.field(1))
    lines.field(1).refuse(table.repeated, "the row name {} is repeated")
    named = table.require(objective_name, "OBJNAME names the unknown row {}")
    objective_name.refuse(kind[named] != FREE, "OBJNAME names {}, which is not an N row")
    candidates = named if len(named) else np.flatnonzero(kind == FREE)
    return Rows(table, kind, int(candidates[0]) if len(candidates) else UNKNOWN)


def read_row_values(lines: Lines, rows: Rows, section: str) -> Pairs:
    """The first set of RHS or RANGES, with at most one value for each row."""
    shape = expected("a set name and one or two pairs of row and value")
    lines = pair_lines(lines, rows.table, shape)
    alone = lines[lines.count == 1].field(0)
    alone.refuse(rows.table.find(alone) != UNKNOWN, "row {} has no value")
    pairs = read_pairs(lines, rows.table)
    pairs = _select(pairs, in_first_set(lines, lines.count % 2 == 1, 0, section)[pairs.line])
    repeated = repeats(pairs.row)
    pairs.names.warn(repeated, f"row {{}} is repeated in {section}: its first value is used")
    return _select(pairs, ~repeated)


def objective_constant(rows: Rows, rhs: Pairs) -> float:
    given = _select(rhs, rhs.row == rows.objective)
    given.names.refuse(np.isinf(given.value), "the objective {} has an infinite constant")
    if _BY_GLPK.match(given.names.text.data):
        given.names.warn(
            given.value != 0,
            "the right-hand side of {} is read as minus the objective's constant, but GLPK "
            "writes the constant itself; if it wrote this one, use lp.replace(offset=-lp.offset)",
        )
    return -float(given.value[0]) if given.names else 0.0


def row_bounds(rows: Rows, rhs: Pairs, ranges: Pairs) -> tuple[Floats, Floats]:
    """The lower and upper bound of each constraint."""
    b = np.zeros(len(rows.kind))
    b[rhs.row] = with_infinities(rhs.value)
    lower = np.where(rows.kind == LESS, -np.inf, b)
    upper = np.where(rows.kind == GREATER, np.inf, b)
    _refuse_impossible(rhs, rows, lower, upper, "row {} cannot meet its infinite right-hand side")

    kind = rows.kind[ranges.row]
    r = with_infinities(ranges.value)
    up = (kind == GREATER) | ((kind == EQUAL) & (r > 0))
    down = (kind == LESS) | ((kind == EQUAL) & (r < 0))
    with np.errstate(invalid="ignore"):  # ∞ − ∞ is refused below
        upper[ranges.row[up]] = b[ranges.row[up]] + np.abs(r[up])
        lower[ranges.row[down]] = b[ranges.row[down]] - np.abs(r[down])
    _refuse_impossible(
        ranges, rows, lower, upper, "row {} has a range about an infinite right-hand side"
    )
    return lower[rows.is_constraint], upper[rows.is_constraint]


def _refuse_impossible(pairs: Pairs, rows: Rows, lower: Floats, upper: Floats, cause: str) -> None:
    possible = (lower < INFINITE_BOUND) & (upper > -INFINITE_BOUND)
    pairs.names.refuse((rows.is_constraint & ~possible)[pairs.row], cause)


def _select(pairs: Pairs, which: Flags) -> Pairs:
    return Pairs(pairs.line[which], pairs.names[which], pairs.row[which], pairs.value[which])
