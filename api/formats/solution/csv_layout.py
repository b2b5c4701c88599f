"""A solution as one CSV table, with a line for each fact, column and row."""

import csv
import io
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice, repeat
from types import SimpleNamespace
from typing import Any

import numpy as np

from dikin.formats.common.errors import FormatError
from dikin.formats.common.spelling import BATCH
from dikin.formats.common.text import Text
from dikin.formats.solution.fields import Document, batches
from dikin.kernels.runtime.array_types import Floats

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
# Excel takes its delimiter from a first line such as `sep=;`.
_TOP = re.compile(
    r'\s*("?sep=(?P<delimiter>[^\s"]|\t)"?[,;\t ]*[\r\n]\s*)?(?P<header>[^\r\n]*)', re.IGNORECASE
)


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
        # The writer quotes a cell with a CR only if its lines end in CRLF, so they are cut to LF.
        written: list[str] = []
        csv.writer(SimpleNamespace(write=written.append)).writerows(batch)
        yield "".join(line[:-2] + "\n" for line in written)


def _lines(document: Document, kind: str) -> Iterator[tuple[Any, ...]]:
    table = document[f"{kind}s"]
    names = ("'" + name if _NOT_TEXT.match(name) else name for name in table["name"])
    cells = [table.get(field, repeat("")) for field in FIELDS[kind][1:]]
    return zip(
        repeat(kind),
        names,
        *(_numbers(c) if isinstance(c, np.ndarray) else c for c in cells),
    )


def _numbers(values: Floats) -> Iterator[float | str]:
    for batch in batches(values):
        yield from map(_cell, batch.tolist())


def _cell(value: float) -> float | str:
    return float(value) if math.isfinite(value) else ""


def read(text: Text) -> Document:
    """Read a solution, even one that a spreadsheet has saved again.

    It may have been sorted, have more columns, or use semicolons and decimal commas.
    """
    document: Document = {
        f"{kind}s": {field: [] for field in fields} for kind, fields in FIELDS.items()
    }
    with _cells_of_any_length(len(text.data)):
        records = list(_records(text))
    for cells in records:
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


@contextmanager
def _cells_of_any_length(most: int) -> Iterator[None]:
    """Raise the csv module's limit for a while. It is global, and it is a C long."""
    limit = csv.field_size_limit()
    csv.field_size_limit(max(limit, min(most, 2**31 - 1)))
    try:
        yield
    finally:
        csv.field_size_limit(limit)


def _records(text: Text) -> Iterator[list[Any]]:
    """Yield the cells of each line below the header, in the order of HEADER."""
    content = text.data.decode()
    top = _TOP.match(content)
    assert top is not None
    delimiter = top["delimiter"] or max(",;\t", key=top["header"].count)
    skipped = len(content[: top.start("header")].splitlines())
    lines = io.StringIO(content[top.start("header") :], newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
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
