"""Saving a result as JSON or CSV.

docs/formats.md gives the layouts, which later releases must still read.
"""

from pathlib import Path
from typing import Any

from dikin.formats.common.output import check_writable, choose_by_extension, save
from dikin.formats.solution import csv_layout as solution_csv
from dikin.formats.solution import json_layout as solution_json
from dikin.formats.solution.fields import BASIS_WORDS, FORMAT, VERSION, Document, Program, names_of
from dikin.solvers.core.result import Result, Status
from dikin.structure.models.program import BaseProgram

_WRITERS = {".json": solution_json.write, ".csv": solution_csv.write}


def check_destination(path: Path) -> None:
    """Raise the error for a bad path before the solve, so that no result is lost to it."""
    choose_by_extension(str(path), _WRITERS)
    check_writable(path)


def summary_json(result: Result) -> str:
    return solution_json.for_terminal(_summary(result))


def write_solution(program: Program, result: Result, path: Path) -> None:
    write = choose_by_extension(str(path), _WRITERS)
    document = {"format": FORMAT, "version": VERSION} | _summary(result) | _tables(program, result)
    save(str(path), write(document))


def _summary(result: Result) -> Document:
    return {
        "status": str(result.status),
        "message": result.message,
        "objective": result.objective,
        "residuals": result.residuals._asdict(),
        "iterations": result.iterations,
        "timings": result.timings,
    }


def _tables(program: Program, result: Result) -> Document:
    row_names, column_names = names_of(program)
    columns: dict[str, Any] = {
        "name": column_names,
        "x": result.x,
        "reduced_cost": result.reduced_costs,
    }
    rows: dict[str, Any] = {"name": row_names, "y": result.y}
    if isinstance(program, BaseProgram):
        rows["activity"] = program.A @ result.x
    if result.ray is not None:
        table = rows if result.status == Status.INFEASIBLE else columns
        table["ray"] = result.ray
    basis = result.basis
    if basis is not None:
        for table, statuses in ((columns, basis.columns), (rows, basis.rows)):
            table["basis"] = [BASIS_WORDS[status] for status in statuses.tolist()]
    return {"columns": columns, "rows": rows}
