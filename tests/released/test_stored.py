"""Whatever a release stored must open, whole, in every later one."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dikin
from dikin.cli import main
from tests.released.store import model, shop

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/objects.pickle"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def folder(request):
    return request.param


@pytest.fixture
def stored(folder):
    return pickle.loads((folder / "objects.pickle").read_bytes())


def test_a_pickle_loads_in_a_process_that_has_not_imported_dikin(folder):
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['vertex'].objective)"
    command = [sys.executable, "-c", script, folder / "objects.pickle"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "36.0\n"


def test_models_keep_their_data(stored, folder):
    for lp in (stored["lp"], dikin.read(folder / "model.lp")):
        assert (lp.row_names, lp.column_names) == (model().row_names, model().column_names)
        np.testing.assert_allclose(dikin.solve(lp).x, [2, 6], atol=1e-6)
    assert dikin.solve(stored["two stages"]).objective == pytest.approx(5)
    assert dikin.solve(stored["smps"]).objective == pytest.approx(-40)
    sampled = dikin.solve(shop(scenarios=4).to_lp())
    assert dikin.solve(stored["sampled"]).objective == pytest.approx(sampled.objective)


def test_results_keep_their_fields_and_still_warm_start(stored):
    interior = stored["interior"]
    assert isinstance(interior, dikin.Result)
    assert interior.status is dikin.Status.OPTIMAL
    assert isinstance(interior.residuals, dikin.Residuals)
    assert isinstance(interior.info, dikin.kernels.Info)
    assert interior.info.factorizations > interior.iterations == len(interior.history)
    assert "optimal" in repr(interior)
    assert dikin.solve(model(), warm_start=interior).objective == pytest.approx(36)
    assert isinstance(stored["vertex"].basis, dikin.Basis)
    assert dikin.solve(model(), method="simplex", warm_start=stored["vertex"]).iterations == 0
    assert stored["infeasible"].ray[2] < 0


def test_the_results_of_the_other_calls_still_answer(stored):
    np.testing.assert_allclose(stored["ranging"].c, [[0, 7.5], [2, np.inf]])
    np.testing.assert_allclose(stored["parametric"].breakpoints[1:-1], [-3, 4.5])
    assert stored["parametric"].objective(1.0) == pytest.approx(38)
    np.testing.assert_allclose(stored["parametric"].x(5.0), [4, 3])
    assert stored["generated"].objective == pytest.approx(2)
    assert stored["generated"].program.A.shape == (2, 3)
    assert stored["minimum"].objective == pytest.approx(-5)
    assert stored["split"][0].x == pytest.approx([30])
    assert stored["pcg"].x == pytest.approx([2])


@pytest.mark.parametrize("folder", RELEASES[1:], ids=lambda path: path.name)
def test_what_the_second_release_added_still_answers(folder):
    stored = pickle.loads((folder / "objects.pickle").read_bytes())
    assert dikin.solve(stored["qp"]).x == pytest.approx([1, 1])
    assert stored["qp result"].objective == pytest.approx(1)
    assert stored["interior"].history[0].details["mu"] > 0
    assert stored["vertex"].method == "simplex"
    assert dikin.solve(stored["three stages"]).objective == pytest.approx(9)
    assert stored["three stages split"][1].x.ravel() == pytest.approx([3, 5])
    by_pivots, interior = stored["solvers"]
    assert by_pivots.solve().iterations == 0
    interior.update(c={"doors": 4})
    assert interior.solve().objective == pytest.approx(38)


def test_parameters_and_errors_load_as_todays_classes(stored):
    for parameters in stored["parameters"]:
        assert parameters == type(parameters)()
    bad_file, bad_pivot = stored["errors"]
    assert isinstance(bad_file, dikin.FormatError)
    assert bad_file.line == 3
    assert bad_pivot.pivot == 2


@pytest.mark.parametrize("name", ["solution.json", "solution.csv"])
def test_a_solution_file_gives_its_basis_back(folder, name, capsys):
    arguments = [str(folder / "model.lp"), "--warm-start", str(folder / name)]
    assert main(["solve", *arguments, "--method", "simplex", "--max-iter", "0"]) == 0
