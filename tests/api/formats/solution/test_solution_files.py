"""Solutions as JSON and CSV: their layouts, and reading them again."""

import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import dikin
from dikin.formats.solution.reader import read_solution
from dikin.formats.solution.writer import write_solution
from dikin.structure.models.basis import Basis
from dikin.structure.models.verification import Residuals

LP = dikin.LinearProgram(
    [1, 2], [[1, 1]], row_lower=3, row_names=["need"], column_names=["x", "=y"]
)
RESULT = dikin.Result(
    status=dikin.Status.OPTIMAL,
    message="Done.",
    objective=3.0,
    x=np.array([3.0, 0.0]),
    y=np.array([1.0]),
    reduced_costs=np.array([-0.0, 0.1 + 0.2]),
    ray=None,
    residuals=Residuals(0.0, 1e-9, 2.5e-10),
    iterations=4,
    history=(),
    timings={"total": 0.5},
    info=None,
)

# Version 1. Every later release must read these two texts.
CSV = """\
kind,name,value,dual,ray,basis
format,dikin-solution,1,,,
status,optimal,,,,
objective,,3.0,,,
residual,primal,0.0,,,
residual,dual,1e-09,,,
residual,gap,2.5e-10,,,
column,x,3.0,-0.0,,
column,'=y,0.0,0.30000000000000004,,
row,need,3.0,1.0,,
"""
JSON = """{
"format": "dikin-solution", "version": 1, "status": "optimal", "message": "Done.", "objective": 3.0,
"residuals": {"primal": 0.0, "dual": 1e-09, "gap": 2.5e-10}, "iterations": 4, \
"timings": {"total": 0.5},
"columns": {"name": ["x", "=y"], "x": [3.0, 0.0], "reduced_cost": [-0.0, 0.30000000000000004]},
"rows": {"name": ["need"], "y": [1.0], "activity": [3.0]}
}"""


@pytest.fixture
def read(tmp_path):
    def read(text, lp=LP, encoding="utf-8"):
        (tmp_path / "saved").write_text(text, encoding)
        return read_solution(tmp_path / "saved", lp)

    return read


def facts(result):
    vectors = (result.x, result.y, result.reduced_costs, result.ray)
    return (
        result.status,
        result.objective,
        result.residuals,
        [v if v is None else v.tobytes() for v in vectors],
    )


def test_the_layouts_are_those_of_version_1(tmp_path):
    for name in ("a.csv", "a.json"):
        write_solution(LP, RESULT, tmp_path / name)
    assert (tmp_path / "a.csv").read_text() == CSV
    assert json.loads((tmp_path / "a.json").read_text()) == json.loads(JSON)


HEAD, *BODY = CSV.splitlines(keepends=True)
SAVED_AGAIN = {
    "json": JSON,
    "json with more fields": JSON.replace('"version"', '"later": [1], "version"'),
    "csv": CSV,
    "sorted": HEAD + "".join(sorted(BODY)),
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ","),
    "tabs": CSV.replace(",", "\t"),
    "blanks after commas": CSV.replace(",", ", "),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CSV.splitlines()),
    "more columns and kinds": "".join(f"note,{line}\n" for line in CSV.splitlines())
    + ",later,fact,1\n",
    "blank and short lines": "\n" + CSV.replace(",,\n", "\n\n"),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", SAVED_AGAIN)
def test_version_1_is_read_however_it_was_saved_again(read, form, encoding):
    assert facts(read(SAVED_AGAIN[form], encoding=encoding)) == facts(RESULT)


@pytest.mark.parametrize("name", ["a.json", "a.CSV.gz"])
@pytest.mark.parametrize(
    ("status", "ray"), [("infeasible", [1 / 3]), ("unbounded", [5e-324, -1e300])]
)
def test_a_ray_reads_back_bit_for_bit(tmp_path, name, status, ray):
    result = replace(RESULT, status=dikin.Status(status), ray=np.array(ray))
    write_solution(LP, result, tmp_path / name)
    assert facts(read_solution(tmp_path / name, LP)) == facts(result)


@pytest.mark.parametrize("name", ["a.json", "a.csv"])
@pytest.mark.parametrize(("code", "word"), [(0, "lower"), (2, "upper"), (3, "zero")])
def test_a_basis_is_saved_in_words_and_follows_the_names(tmp_path, name, code, word):
    write_solution(
        LP,
        replace(RESULT, basis=Basis(np.int8([1, code]), np.int8([code]))),
        path := tmp_path / name,
    )
    assert (path.read_text().count("basic"), path.read_text().count(word)) == (1, 2)
    basis = read_solution(path, LP.replace(column_names=["=y", "x"])).basis
    assert (basis.columns.tolist(), basis.rows.tolist(), basis.rows.dtype) == (
        [code, 1],
        [code],
        np.int8,
    )
    path.write_text(path.read_text().replace("basic", "B"))
    with pytest.raises(dikin.FormatError, match="unknown basis status 'B'"):
        read_solution(path, LP)


@pytest.mark.parametrize("name", ["a.json", "a.csv"])
def test_what_is_not_finite_is_left_out(tmp_path, name):
    write_solution(LP, replace(RESULT, objective=np.inf, y=np.array([np.nan])), tmp_path / name)
    assert not re.search("inf|nan", (tmp_path / name).read_text(), re.IGNORECASE)
    again = read_solution(tmp_path / name, LP)
    assert np.isnan([again.objective, again.y[0]]).all()


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    risky = [
        "=1+1",
        "+a",
        "-a",
        "@a",
        "007",
        "1E5",
        ".5",
        "$3",
        "TRUE",
        "MAR1",
        "Sept-2",
        "'a",
        '"a"',
        " a",
    ]
    plain = ["x[1,2]", "größe", "_a", "march", "market1", 'a"b;c', "E5"]
    n = len(names := risky + plain)
    lp = dikin.LinearProgram(np.ones(n), np.ones((1, n)), column_names=names)
    write_solution(
        lp,
        replace(RESULT, x=np.arange(n) + 0.0, reduced_costs=np.ones(n)),
        path := tmp_path / "a.csv",
    )
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig") as file:
        cells = [line["name"] for line in csv.DictReader(file) if line["kind"] == "column"]
    assert cells == ["'" + name for name in risky] + plain
    assert (
        read_solution(path, lp.replace(column_names=names[::-1])).x.tolist() == list(range(n))[::-1]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (JSON[:-9], "line 5: the JSON is damaged"),
        ('{"a":' + "[" * 10**5, "not that of a solution"),
        ("{}", "not a solution that dikin saved"),
        (JSON.replace('"version": 1', '"version": 2'), "version 2.*upgrade"),
        (JSON.replace("optimal", "fine"), "unknown status 'fine'"),
        (JSON.replace("[3.0, 0.0]", "[3.0]"), r"columns\.x must be a list with an entry for each"),
        (JSON.replace("[1.0]", '["1"]'), r"rows\.y must hold only numbers"),
        (JSON.replace("[1.0]", f"[{10**400}]"), "too large"),
        (JSON.replace('"need"', '"want"'), "no row 'need'"),
        (JSON.replace('"rows"', '"lines"'), "no rows"),
        (CSV + "row,more,1,1,,\n", "has 2 rows, but the model has 1"),
        ("\n" + CSV.replace("need,3.0", "need,three"), "line 11: 'three' is not a number"),
        ("ROWS\n", "line 1: expected a solution in JSON, or in CSV"),
        ("", "line 1: expected a solution"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named(read, text, cause):
    with pytest.raises(dikin.FormatError, match=cause):
        read(text)


@pytest.mark.parametrize("top", ["sep=;\n", "SEP=;\r\n", '"sep=;"\n', "sep=;;;;;;\n"])
def test_excel_may_name_the_delimiter_in_a_first_line(read, top):
    assert read(top + CSV.replace(",", ";")).x.tolist() == [3, 0]


@pytest.mark.parametrize("extension", ["csv", "json"])
def test_any_name_that_is_written_is_read_back(tmp_path, extension):
    names = ["", " a", "'a", 'a"b', "a,b;c", "a\nb", "a\rb", "a\r\nb", "a\0", "a\x1b", "a\x1a"]
    names += ["a\x85", "a\u2028", "\ufeffa", "a\udc80", "sep=;", "a" * 200_000]
    lp = dikin.LinearProgram(np.ones(len(names)), [np.ones(len(names))], column_names=names)
    x = np.arange(float(len(names)))
    limit = csv.field_size_limit()
    write_solution(lp, replace(RESULT, x=x, reduced_costs=x), path := tmp_path / f"s.{extension}")
    assert read_solution(path, lp).x.tolist() == x.tolist()
    assert csv.field_size_limit() == limit
