"""The MPS reader, for the free and the fixed format."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from dikin.formats.common.quadratic import Parts, Products
from dikin.formats.common.readings import Content, first_that_fits
from dikin.formats.common.text import Text
from dikin.formats.common.tokens import Lines, Words, tokenise
from dikin.formats.mps.bounds import read_bounds
from dikin.formats.mps.columns import column_names, read_columns
from dikin.formats.mps.layout import Section, readings, split_sections
from dikin.formats.mps.quadratic import read_products
from dikin.formats.mps.records import Pairs
from dikin.formats.mps.rows import Rows, objective_constant, read_row_values, read_rows, row_bounds
from dikin.structure.models.program import LinearProgram
from dikin.structure.models.quadratic_program import ConvexProgram

MAXIMIZES = {
    "MAX": True,
    "MAXIMIZE": True,
    "MAXIMISE": True,
    "MIN": False,
    "MINIMIZE": False,
    "MINIMISE": False,
}

# PuLP states the objective's sense only in this comment.
_PULP_MAXIMIZES = re.compile(rb"\*SENSE:Maximize\b")


class Core(NamedTuple):
    """A program, and what else the other files of an SMPS model refer to."""

    program: LinearProgram
    rows: Rows
    rhs: Pairs
    rhs_lines: Lines
    ranges: Pairs
    range_lines: Lines
    products: Products | None


def read_mps(text: Text) -> ConvexProgram:
    core = in_either_format(text, read_core)
    return Parts(core.program, core.products).program()


def in_either_format(text: Text, read: Callable[[Lines], Content]) -> Content:
    """Read the file in the free or the fixed format, whichever gives no error.

    The two differ only if a name has a space. A no-break space may be part of a name, so it is
    taken for a blank only if neither format fits otherwise.
    """
    return first_that_fits(
        text, ((partial(read, lines), lines.words.text) for lines in _all_readings(text))
    )


def _all_readings(text: Text) -> Iterator[Lines]:
    yield from readings(tokenise(text, comment="*"))
    if plain := text.with_plain_spaces():
        yield from readings(tokenise(plain, comment="*"))


def read_core(lines: Lines) -> Core:
    sections = split_sections(lines)
    name = sections["NAME"].body
    name.refuse(name.count > 0, "expected a section such as ROWS, but found {}")
    maximize = _read_sense(sections["OBJSENSE"])
    rows = read_rows(sections["ROWS"].body, _read_value(sections["OBJNAME"]))
    columns = read_columns(sections["COLUMNS"].body, rows)
    rhs = read_row_values(sections["RHS"].body, rows, "RHS")
    ranges = read_row_values(sections["RANGES"].body, rows, "RANGES")
    row_lower, row_upper = row_bounds(rows, rhs, ranges)
    columns, lower, upper = read_bounds(sections["BOUNDS"].body, columns)
    program = LinearProgram(
        columns.c,
        columns.A,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        offset=objective_constant(rows, rhs),
        maximize=maximize,
        row_names=rows.table.names[rows.is_constraint].strings(),
        column_names=column_names(columns),
    )
    products = read_products(sections, rows, columns.table)
    return Core(program, rows, rhs, sections["RHS"].body, ranges, sections["RANGES"].body, products)


def _read_value(section: Section) -> Words:
    """The one value of OBJSENSE or OBJNAME, on the next line or after the keyword.

    There may be none.
    """
    header, body = section
    if len(body) > 1:
        raise body.rest().error(1, "expected a section such as ROWS, but found {}")
    return body.rest() if body else header[header.count > 1].rest(1)


def _read_sense(section: Section) -> bool:
    value = _read_value(section)
    text = section.header.words.text
    if not value:
        by_comment = bool(_PULP_MAXIMIZES.match(text.data))
        if by_comment:
            text.warn(0, "the objective is maximised, as PuLP's comment *SENSE:Maximize says")
        return by_comment
    sense = MAXIMIZES.get(re.split(r"\s", value.string(0))[0].upper())
    if sense is None:
        raise value.error(
            0, "unknown objective sense {}; the senses are MAX, MAXIMIZE, MIN and MINIMIZE"
        )
    for word in section.header[section.header.count > 1].field(1).strings():
        if MAXIMIZES.get(word.upper(), sense) != sense:
            raise value.error(0, "the sense {} contradicts the one after OBJSENSE")
    return sense
