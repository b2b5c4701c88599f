"""A solution as one CSV table, with a line for each fact, column and row."""

import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from dikin.formats.common.errors import FormatError
from dikin.formats.common.spelling import BATCH
from dikin.formats.common.text import Text
from dikin.formats.solution.fields import Document

HEADER = ("kind", "name", "value", "dual", "ray", "basis")
# These are the document's names for the cells that follow `kind`.
FIELDS = {
    "column": ("name", "x", "reduced_cost", "ray", "basis"),
    "row": ("name", "activity", "y", "ray", "basis"),
}
NUMERIC = slice(2, 5)

_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|"
    "oct(ober)?|(nov|dec)(ember)?"
)
# A spreadsheet may take a cell for a formula, a number, a truth value or a date unless it starts
# with a plain word.
_NOT_TEXT = re.compile(rf"[\W\d]|(true|false)\s*\Z|({_MONTH})[-./, ]*\d[-./, \d]*\Z", re.IGNORECASE)


def write(document: Document) -> Iterator[str]:
    if not all(map(str.isascii, chain(document["columns"]["name"], document["rows"]["name"]))):
        yield "\ufeff"  # without this mark, Excel does not take the file for UTF-8
    facts = [
        ("format", document["format"], document["version"]),
        ("status", document["status"], ""),
        ("objective", "", _cell(document["objective"])),
        *(("residual", name, _cell(value)) for name, value in document["residuals"].items()),
    ]
    lines = chain(
        [HEADER],
        ((*fact, "", "", "") for fact in facts),
        *(_lines(document, kind) for kind in FIELDS),
    )
    while batch := list(islice(lines, BATCH)):
        piece = io.StringIO()
        csv.writer(piece, lineterminator="\n").writerows(batch)
        yield piece.getvalue()


def _lines(document: Document, kind: str) -> Iterator[tuple[Any, ...]]:
    table = document[f"{kind}s"]
    names = ("'" + name if _NOT_TEXT.match(name) else name for name in table["name"])
    cells = [table.get(field, repeat("")) for field in FIELDS[kind][1:]]
    return zip(
        repeat(kind),
        names,
        *(map(_cell, c.tolist()) if isinstance(c, np.ndarray) else c for c in cells),
    )


def _cell(value: float) -> float | str:
    return float(value) if math.isfinite(value) else ""


def read(text: Text) -> Document:
    """Read a solution, even one that a spreadsheet has saved again.

    It may have been sorted, have more columns, or use semicolons and decimal commas.
    """
    document: Document = {
        f"{kind}s": {field: [] for field in fields} for kind, fields in FIELDS.items()
    }
    for cells in _records(text):
        kind, name, value = cells[:3]
        if kind in FIELDS:
            for values, cell in zip(document[f"{kind}s"].values(), cells[1:], strict=True):
                values.append(cell)
        elif kind == "format":
            document |= {"format": name, "version": value}
        elif kind in ("status", "objective"):
            document[kind] = name if kind == "status" else value
        elif kind == "residual":
            document.setdefault("residuals", {})[name] = value
    for table in (document[f"{kind}s"] for kind in FIELDS):
        for field in ("ray", "basis"):
            if table[field] and all(cell in (None, "") for cell in table[field]):
                del table[field]
    return document


def _records(text: Text) -> Iterator[list[Any]]:
    """Yield the cells of each line below the header, in the order of HEADER."""
    content = text.data.decode().lstrip()
    delimiter = max(",;\t", key=content.partition("\n")[0].count)
    skipped = text.data.count(b"\n") - content.count("\n")
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    try:
        header = [cell.strip().lower() for cell in next(reader, [])]
        if not set(HEADER) <= set(header):
            raise ValueError(
                f"expected a solution in JSON, or in CSV with the columns {', '.join(HEADER)}"
            )
        places = [header.index(name) for name in HEADER]
        for line in reader:
            cells: list[Any] = [line[k] if k < len(line) else "" for k in places]
            cells[1] = cells[1].removeprefix("'")
            cells[NUMERIC] = [_number(cell, delimiter) for cell in cells[NUMERIC]]
            yield cells
    except (csv.Error, ValueError) as error:
        raise FormatError(text.path, skipped + max(reader.line_num, 1), str(error)) from None


def _number(cell: str, delimiter: str) -> float | None:
    if not cell.strip():
        return None
    try:
        return float(cell if delimiter == "," else cell.replace(",", "."))
    except ValueError:
        raise ValueError(f"{cell!r} is not a number") from None
