"""The script that makes the tables of docs/methods.md."""

import pytest

import dikin
from dikin.solvers.choices import INTERIOR_METHODS
from tests import programs
from tools import compare_methods


def test_a_table_is_refilled_in_place_and_a_wrong_optimum_is_a_failure(tmp_path):
    optima = ["name\toptimum"]
    for seed in range(3):
        lp, optimum = programs.planted(seed)
        dikin.write(lp, tmp_path / f"model{seed}.mps")
        optima.append(f"model{seed}\t{optimum + (seed == 2)}")
    (tmp_path / "optima.tsv").write_text("\n".join(optima))
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- methods -->\nstale\n<!-- end -->\nafter\n")
    compare_methods.main([str(tmp_path), "--into", str(page), "--tables", "methods"])
    lines = page.read_text().splitlines()
    assert lines[:2] + lines[-2:] == ["before", "<!-- methods -->", "<!-- end -->", "after"]
    assert [line.split(" | ")[:2] for line in lines[4:-2]] == [
        [f"| `{name}`", "2 of 3"] for name in INTERIOR_METHODS
    ]


def test_an_empty_folder_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit):
        compare_methods.main([str(tmp_path)])
    assert "no MPS files" in capsys.readouterr().err
