"""Solutions as JSON. docs/formats.md gives the layout."""

import errno
import json
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dikin.formats.output import format_extension, save
from dikin.solvers.result import Result, Status
from dikin.structure.program import LinearProgram

if TYPE_CHECKING:
    from dikin.structure.stages.program import TwoStageProgram

VERSION = 1


def check_destination(path: Path) -> None:
    """Refuse a path before the solve, while nothing is lost by it."""
    if format_extension(str(path)) != ".json":
        raise ValueError(f"{path}: a solution file must be named *.json, which may be followed by .gz, .bz2 or .xz")
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder", str(path))
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(path.parent))
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "Cannot write to this folder", str(path.parent))


def summary_json(result: Result) -> str:
    return json.dumps(_plain(_summary(result)), indent=2)


def write_solution(lp: "LinearProgram | TwoStageProgram", result: Result, path: Path) -> None:
    row_names, column_names = (lp.row_names, lp.column_names) if isinstance(lp, LinearProgram) else lp._names()
    columns = {"name": column_names, "x": result.x.tolist(), "reduced_cost": result.reduced_costs.tolist()}
    rows = {"name": row_names, "y": result.y.tolist()}
    if result.ray is not None:
        (rows if result.status == Status.INFEASIBLE else columns)["ray"] = result.ray.tolist()
    document = {
        "format": "dikin-solution",
        "version": VERSION,
        **_summary(result),
        "columns": columns,
        "rows": rows,
    }
    save(str(path), [json.dumps(_plain(document), indent=1, ensure_ascii=False), "\n"])


def _summary(result: Result) -> dict[str, Any]:
    return {
        "status": str(result.status),
        "message": result.message,
        "objective": result.objective,
        "residuals": result.residuals._asdict(),
        "iterations": result.iterations,
        "timings": result.timings,
    }


def _plain(value: Any) -> Any:
    """JSON has no infinity and no NaN; they become null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
