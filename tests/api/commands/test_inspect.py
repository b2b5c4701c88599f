"""`dikin inspect`."""

import json

import numpy as np
import pytest

import dikin
from dikin.cli import main
from dikin.kernels.numeric.factor import Factor
from tools.bound_models import gub, vub
from tools.generate import staircase

SMALL = dikin.LinearProgram(
    [1.0, 0.0, -2e3],
    [[1e-6, 2.0, 0.0], [0.0, 3.0, 4e5]],
    row_lower=[1.0, -np.inf],
    row_upper=[1.0, 7.0],
    lower=[0.0, -np.inf, 0.0],
    upper=[np.inf, np.inf, 5.0],
    maximize=True,
)


@pytest.fixture
def inspect(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")

    def run(lp, *flags):
        dikin.write(lp, path := tmp_path / "[red]model.mps")
        assert main(["inspect", str(path), *flags]) == 0
        out = capsys.readouterr().out
        return (
            json.loads(out)
            if "--json" in flags
            else [" ".join(line.split()) for line in out.splitlines()]
        )

    return run


def test_sizes_and_ranges_are_those_of_the_model_as_given(inspect):
    facts = inspect(SMALL, "--json")
    assert facts["size"] == {
        "sense": "maximize",
        "rows": 2,
        "columns": 3,
        "nonzeros": 4,
        "row_bounds": {"free": 0, "lower": 0, "upper": 1, "both": 0, "equal": 1},
        "column_bounds": {"free": 1, "lower": 1, "upper": 0, "both": 1, "equal": 0},
        "longest_row": 2,
        "longest_column": 2,
    }
    assert facts["ranges"] == {
        "matrix": [1e-6, 4e5],
        "costs": [1, 2e3],
        "row_bounds": [1, 7],
        "column_bounds": [5, 5],
    }


def test_the_report_is_in_words_and_warns_of_a_wide_range(inspect):
    lines = inspect(SMALL, "--no-presolve")
    assert lines[0].endswith("[red]model.mps")
    assert "rows 2 1 equal, 1 at most" in lines
    assert "matrix 1.0e-06 to 4.0e+05 12 orders apart: other units may help" in lines
    assert "rows 2 without presolve" in lines


def test_structure_is_reported(inspect):
    lines = inspect(vub(3_000, 100, general=40).lp)
    assert "variable upper bounds 3,000 under 30 parents" in lines
    assert "order 40 3,000 bound rows kept out" in lines
    found = inspect(gub(500, 4, general=10).lp, "--json", "--no-presolve")["structure"]
    assert (found["gub_rows"], found["gub_columns"], found["vub_rows"], found["blocks"]) == (
        500,
        2_000,
        0,
        1,
    )


@pytest.mark.parametrize(
    "model",
    [
        lambda: staircase(5_000),
        lambda: vub(3_000, 100, general=40),
        lambda: vub(1_500, 500, general=9),
    ],
)
def test_the_predicted_factor_is_the_one_that_a_solve_makes_and_is_not_allocated(
    inspect, monkeypatch, model
):
    lp = model().lp
    info = dikin.solve(lp, max_iter=1).info
    monkeypatch.delattr(Factor, "__init__")
    factor = inspect(lp, "--json")["factor"]
    assert (factor["linear_solver"], factor["order"], factor["nonzeros"]) == (
        info.method,
        info.order,
        info.nonzeros,
    )


def test_a_model_with_no_rows_has_no_factor(inspect):
    lp = dikin.LinearProgram([1.0], np.empty((0, 1)))
    assert inspect(lp, "--json")["factor"]["order"] == 0
    assert "Predicted factor" not in inspect(lp)


def test_crossed_bounds_are_named(inspect):
    lines = inspect(SMALL.replace(lower=[0.0, 0.0, 6.0]))
    assert any("is above its upper bound, 5.0" in line for line in lines)


def test_a_missing_file_is_bad_input(tmp_path, capsys):
    assert main(["inspect", str(tmp_path / "absent.mps")]) == 2
    assert "absent.mps" in capsys.readouterr().err


SMPS = {
    "cor": """NAME SHOP
ROWS
 N COST
 L BUDGET
 G DEMAND
COLUMNS
 BUY COST 1 BUDGET 1
 BUY DEMAND 1
 RUSH COST 3 DEMAND 1
RHS
 RHS BUDGET 10 DEMAND 4
ENDATA
""",
    "tim": "TIME SHOP\nPERIODS\n BUY BUDGET NOW\n RUSH DEMAND LATER\nENDATA\n",
    "sto": (
        "STOCH SHOP\nINDEP DISCRETE\n RHS DEMAND 2 0.25\n RHS DEMAND 4 0.5\n"
        " RHS DEMAND 6 0.25\nENDATA\n"
    ),
}


def test_an_smps_model_is_reported_by_stage_and_as_a_whole(tmp_path, capsys):
    for suffix, text in SMPS.items():
        (tmp_path / f"shop.{suffix}").write_text(text)
    assert main(["inspect", str(tmp_path / "shop.cor"), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["stages"]["scenarios"], facts["size"]["rows"], facts["size"]["nonzeros"]) == (
        3,
        4,
        7,
    )
    assert main(["inspect", str(tmp_path / "shop.cor"), "--scenarios", "20"]) == 0
    assert "Two stages scenarios 20 first stage 1 by 1" in " ".join(capsys.readouterr().out.split())
