import sys

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.cli import main
from dikin.commands import plots
from dikin.structure import patterns
from tests.programs import infeasible, planted

SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
MODELS = {
    "optimal": planted(0)[0],
    "infeasible": infeasible(0),
    "crossed": dikin.LinearProgram([1], [[1]], lower=2, upper=1),
    "no rows": dikin.LinearProgram([1], np.zeros((0, 1))),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dikin.write(MODELS["optimal"], "plan.mps.gz")
    return tmp_path


@pytest.mark.parametrize(
    ("command", "name"), [("solve", "plan-convergence.png"), ("inspect", "plan-patterns.png")]
)
@pytest.mark.parametrize("model", MODELS)
def test_any_model_can_be_drawn_under_the_default_name(folder, command, name, model):
    dikin.write(MODELS[model], "plan.mps.gz")
    assert main([command, "plan.mps.gz", "--plot"]) in (0, 3)
    assert (folder / name).read_bytes().startswith(SIGNATURES["png"])


@pytest.mark.parametrize("kind", ["svg", "pdf"])
def test_the_extension_chooses_the_format(folder, kind):
    assert main(["solve", "plan.mps.gz", "--plot", f"figure.{kind}"]) == 0
    assert (folder / f"figure.{kind}").read_bytes().startswith(SIGNATURES[kind])


def test_the_curves_are_the_history(monkeypatch):
    result = dikin.solve(MODELS["optimal"])
    figures = []
    monkeypatch.setattr(plots, "_save", lambda figure, _: figures.append(figure))
    plots.draw_convergence(result, "plan", None)
    residuals, objective, *details = figures[0].axes
    drawn = {line.get_label(): list(line.get_ydata()) for axes in details for line in axes.lines}
    assert drawn["mu"] == [record.details["mu"] for record in result.history]
    assert list(residuals.lines[2].get_ydata()) == [
        record.residuals.gap for record in result.history
    ]
    assert list(objective.lines[0].get_ydata()) == [record.objective for record in result.history]


@pytest.mark.parametrize(
    ("path", "cause"), [("plan.mps.gz", "unknown extension"), ("absent/a.png", "No such folder")]
)
def test_a_bad_destination_is_refused_before_the_solve(capsys, path, cause):
    assert main(["solve", "plan.mps.gz", "--plot", path]) == 2
    assert cause in (output := capsys.readouterr()).err
    assert not output.out


def test_without_matplotlib_the_extra_is_named(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["inspect", "plan.mps.gz", "--plot"]) == 2
    assert "extra 'plot'" in capsys.readouterr().err


@pytest.mark.parametrize("cells", [4, 500])
def test_the_patterns_are_those_of_the_matrix_and_of_a_dense_factor(monkeypatch, cells):
    monkeypatch.setattr(patterns, "CELLS", cells)
    A = np.hstack(
        [
            np.ones((12, 1)),
            np.eye(12),
            sp.random_array((12, 11), density=0.1, random_state=0).toarray(),
        ]
    )
    of_A, of_L = patterns.patterns(
        dikin.LinearProgram(np.ones(24), A, row_lower=1, row_upper=1), presolve=False
    )
    coarse = A.reshape(4, 3, 4, 6).any(axis=(1, 3))
    assert np.array_equal(of_A.occupied, coarse if cells == 4 else A != 0)
    assert np.array_equal(of_L.occupied, np.tri(min(cells, 12)))
