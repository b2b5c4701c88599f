"""The comparison with peers, and the measurements of scaling."""

import csv
import math
import os
import re
import sys

import numpy as np
import pytest

import dikin
from tests import programs
from tools import compare_peers, measure_scaling
from tools.compare_peers import Answer


def test_answers_are_judged_by_the_table_or_else_by_a_proof(tmp_path, capsys):
    models = {"right": programs.planted(0, maximize=True)[0], "unlisted": programs.planted(1)[0]}
    models |= {"mislisted": programs.planted(2)[0], "none": programs.infeasible(3)}
    for name, lp in models.items():
        dikin.write(lp, tmp_path / f"{name}.mps.gz")
    (tmp_path / "torn.mps").write_text("ROWS\n X what\n")
    right = programs.planted(0, maximize=True)[1]
    wrong = programs.planted(2)[1] + 1
    (tmp_path / "optima.tsv").write_text(f"name\toptimum\nright\t{right}\nmislisted\t{wrong}\n")
    outputs = ["--table", str(tmp_path / "seconds.csv"), "--profile", str(tmp_path / "profile.svg")]
    compare_peers.main([str(tmp_path), "--peers", "simplex", "--threads", "1", *outputs])
    with (tmp_path / "seconds.csv").open() as table:
        solved = {
            row.pop("name"): [text != "inf" for text in row.values()]
            for row in csv.DictReader(table)
        }
    assert solved == {name: [name not in ("mislisted", "torn")] * 2 for name in (*models, "torn")}
    assert "dikin: wrong optimum; simplex: wrong optimum" in capsys.readouterr().out
    assert "simplex" in (tmp_path / "profile.svg").read_text()


def test_a_claim_of_optimality_is_not_taken_at_its_word():
    lp = dikin.LinearProgram([1, 2], [[1, 1]], row_lower=1)
    points = {
        "proved": ([1, 0], [1]),
        "no dual": ([1, 0], [0]),
        "worse": ([0, 1], [1]),
        "outside": ([0.5, 0.25], [1]),
    }
    answers = {
        name: compare_peers.checked(lp, *(np.array(v, float) for v in point), 1)
        for name, point in points.items()
    }
    answers["gave up"] = Answer("infeasible", 1)
    faults = compare_peers.faults(answers, None)
    assert list(faults.values()) == ["", "", "wrong optimum", "x is infeasible", "infeasible"]
    assert compare_peers.faults({"alone": answers["no dual"]}, None) == {"alone": "unproved"}


def test_a_profile_divides_by_the_fastest_right_answer():
    ratios = compare_peers.profile({"a": [1, 6, math.inf, math.inf], "b": [2, 2, 5, math.inf]})
    assert {name: r.tolist() for name, r in ratios.items()} == {
        "a": [1, 3, math.inf, math.inf],
        "b": [1, 1, 2, math.inf],
    }


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_crash_costs_one_model():
    solver = compare_peers.Isolated(compare_peers.by_highs, limit=60)
    try:
        assert solver.solve(Fatal()).status == "crashed"
        assert solver.solve(programs.planted(0)[0]).proved
    finally:
        solver.close()


@pytest.mark.parametrize(
    "main", [compare_peers.main, lambda paths: measure_scaling.main(["overhead", *paths])]
)
def test_a_folder_without_models_is_refused(tmp_path, capsys, main):
    with pytest.raises(SystemExit):
        main([str(tmp_path)])
    assert "there is no model at" in capsys.readouterr().err


def test_the_scaling_measures_report_the_solves_that_they_made(tmp_path, capsys):
    lp = programs.planted(0)[0]
    dikin.write(lp, tmp_path / "model.mps")
    measure_scaling.main(["overhead", str(tmp_path), "--repeats", "2"])
    measure_scaling.main(["threads", str(tmp_path), "--repeats", "1"])
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].endswith(f" {dikin.solve(lp).iterations} iterations")
    assert lines[1].split()[1] == lines[2].split()[-1]


def test_a_warm_start_on_unchanged_costs_saves_every_pivot(tmp_path, capsys):
    dikin.write(programs.planted(0)[0], tmp_path / "model.mps")
    dikin.write(programs.infeasible(0), tmp_path / "none.mps")
    measure_scaling.main(["warm-start", str(tmp_path), "--method", "simplex", "--change", "0"])
    *_, left_out, summary = capsys.readouterr().out.splitlines()
    assert "left out: infeasible" in left_out
    assert summary == "median of 1: 100% fewer iterations; 0 got worse"


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_growth_compares_two_sizes(capsys):
    measure_scaling.main(["growth", "--nonzeros", "60000", "--threads", "1"])
    sizes = re.findall(r"([\d,]+) nonzeros", capsys.readouterr().out)
    assert [int(size.replace(",", "")) for size in sizes] == pytest.approx(
        [6_000, 60_000], rel=0.05
    )
