"""The ranges of `dikin solve --ranging`, as JSON and as text."""

import json
from collections.abc import Iterator, Sequence

import numpy as np

from dikin.formats.solution import json_layout as solution_json
from dikin.formats.solution import writer as solution
from dikin.formats.solution.fields import BASIS_WORDS, Document, names_of
from dikin.sensitivity import ranging
from dikin.solvers.core.result import Result
from dikin.structure.models.basis import BASIC, LOWER, UPPER
from dikin.structure.models.printing import printable
from dikin.structure.models.program import LinearProgram


def as_json(lp: LinearProgram, result: Result) -> str:
    """Return the result's summary in JSON, with every range under the key "ranging"."""
    ranges = ranging(lp, result)
    row_names, column_names = names_of(lp)
    columns = {
        "name": list(column_names),
        "c": ranges.c,
        "lower": ranges.lower,
        "upper": ranges.upper,
    }
    rows = {"name": list(row_names), "lower": ranges.row_lower, "upper": ranges.row_upper}
    document: Document = json.loads(solution.summary_json(result))
    document["ranging"] = {"columns": columns, "rows": rows}
    return solution_json.for_terminal(document)


def as_text(lp: LinearProgram, result: Result) -> str:
    """Tabulate the range of each cost, and of each row's active bound or else its nearer one."""
    ranges = ranging(lp, result)
    row_names, column_names = names_of(lp)
    basis = result.basis
    assert basis is not None
    activity = lp.A @ result.x
    nearer = np.where(lp.row_upper - activity < activity - lp.row_lower, UPPER, LOWER)
    upper = np.where(basis.rows == BASIC, nearer, basis.rows) == UPPER
    sides = (
        np.where(upper, lp.row_upper, lp.row_lower),
        np.where(upper[:, None], ranges.row_upper, ranges.row_lower),
    )
    columns = np.column_stack([result.x, result.reduced_costs, lp.c, ranges.c])
    rows = np.column_stack([activity, result.y, *sides])
    column_titles = ("column", "x", "reduced cost", "cost")
    row_titles = ("row", "activity", "y", "bound")
    tables = (
        _table(column_titles, column_names, basis.columns.tolist(), columns.tolist()),
        _table(row_titles, row_names, basis.rows.tolist(), rows.tolist()),
    )
    return "\n\n".join("\n".join(lines) for lines in tables)


def _table(
    titles: tuple[str, ...], names: Sequence[str], statuses: list[int], numbers: list[list[float]]
) -> Iterator[str]:
    names = [printable(name) for name in names]
    width = max(map(len, (titles[0], *names)))
    headings = "".join(f"{title:>15}" for title in (*titles[1:], "from", "to"))
    yield f"{titles[0]:{width}}  basis{headings}"
    for name, status, line in zip(names, statuses, numbers, strict=True):
        cells = "".join(f" {number + 0.0:14.8g}" for number in line)  # adding 0 turns −0 into 0
        yield f"{name:{width}}  {BASIS_WORDS[status]:5}{cells}"
