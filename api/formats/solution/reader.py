"""Reading a saved solution, to start a solve from it."""

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from dikin.formats.common.errors import FormatError
from dikin.formats.common.text import load
from dikin.formats.solution import csv_layout as solution_csv
from dikin.formats.solution import json_layout as solution_json
from dikin.formats.solution.fields import BASIS_WORDS, FORMAT, VERSION, Document, Program, names_of
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.result import Result, Status
from dikin.structure.models.basis import Basis, Statuses
from dikin.structure.models.verification import Residuals


def read_solution(path: str | os.PathLike[str], program: Program) -> Result:
    """Read a result from a JSON or CSV file, matching rows and columns to the program by name.

    Nothing is checked against the program's numbers, so the status is only what the file says. The
    result has no history.
    """
    text = load(os.fspath(path), verbatim=True)  # a name may hold any character
    is_json = re.match(rb"\s*\{", text.data)
    document = solution_json.read(text) if is_json else solution_csv.read(text)
    try:
        return _result(document, program, f"Read from {text.path}.")
    except ValueError as error:
        raise FormatError(text.path, None, str(error)) from None


def _result(document: Document, program: Program, message: str) -> Result:
    if document.get("format") != FORMAT:
        raise ValueError(f"this is not a solution that dikin saved: its format is not {FORMAT!r}")
    version = document.get("version")
    if version != VERSION:
        raise ValueError(
            f"the solution has version {version!r}, "
            f"and this dikin reads version {VERSION}; upgrade it"
        )
    status = document.get("status")
    if status not in list(Status):
        raise ValueError(f"unknown status {status!r}")
    row_names, column_names = names_of(program)
    columns = _Table(document, "column", column_names)
    rows = _Table(document, "row", row_names)
    with_ray = {Status.INFEASIBLE: rows, Status.UNBOUNDED: columns}.get(Status(status))
    residuals = _mapping(document, "residuals")
    has_basis = "basis" in columns.fields and "basis" in rows.fields
    return Result(
        status=Status(status),
        message=message,
        objective=float(_floats([document.get("objective")], "objective")[0]),
        x=columns.numbers("x"),
        y=rows.numbers("y"),
        reduced_costs=columns.numbers("reduced_cost"),
        ray=with_ray.numbers("ray") if with_ray and "ray" in with_ray.fields else None,
        residuals=Residuals(
            *_floats([residuals.get(name) for name in Residuals._fields], "residuals").tolist()
        ),
        iterations=0,
        history=(),
        timings={"total": 0.0},
        info=None,
        basis=Basis(columns.statuses(), rows.statuses()) if has_basis else None,
    )


class _Table:
    """The document's columns or rows, in the order of `names`."""

    def __init__(self, document: Document, kind: str, names: Sequence[str]) -> None:
        self.kind = kind
        self.fields = _mapping(document, f"{kind}s")
        saved = self.fields.get("name")
        if not isinstance(saved, list) or not all(isinstance(name, str) for name in saved):
            raise ValueError(f"{kind}s.name must be a list of strings")
        place = {name: k for k, name in enumerate(saved)}
        # A lone surrogate in a name is saved as its escape.
        names = [n if n in place else n.encode(errors="backslashreplace").decode() for n in names]
        for name in names:
            if name not in place:
                raise ValueError(
                    f"the solution has no {kind} {name!r}: it is cut short, or is of another model"
                )
        if len(saved) != len(names):
            raise ValueError(
                f"the solution has {len(saved):,} {kind}s, but the model has {len(names):,}"
            )
        self.order = [place[name] for name in names]

    def numbers(self, field: str) -> Floats:
        return _floats(self._field(field), f"{self.kind}s.{field}")

    def statuses(self) -> Statuses:
        words = self._field("basis")
        codes = {word: code for code, word in BASIS_WORDS.items()}
        for word in words:
            if not isinstance(word, str) or word not in codes:
                raise ValueError(
                    f"unknown basis status {word!r}; the statuses are {', '.join(codes)}"
                )
        return np.array([codes[word] for word in words], np.int8)

    def _field(self, field: str) -> list[Any]:
        values = self.fields.get(field)
        if not isinstance(values, list) or len(values) != len(self.order):
            raise ValueError(f"{self.kind}s.{field} must be a list with an entry for each name")
        return [values[k] for k in self.order]


def _mapping(document: Document, key: str) -> Document:
    value = document.get(key)
    if not isinstance(value, dict):
        raise ValueError(f"the solution has no {key}")
    return value


def _floats(values: list[Any], label: str) -> Floats:
    """Convert the values to an array, with NaN for None."""
    if not set(map(type, values)) <= {float, int, type(None)}:
        raise ValueError(f"{label} must hold only numbers")
    try:
        return np.array(values, np.float64)
    except OverflowError:
        raise ValueError(f"{label} holds a number that is too large") from None
