import csv
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.kernels.blocks.ranks import Ranks
from dikin.structure.stages.original import StagedOriginal
from tests import public_sets, two_stage
from tests.programs import assert_infeasible, assert_optimal, assert_unbounded

BACKENDS = ("block-cholesky", "block-qr")
SMALL = """4node-16 airl-first airl-second chem fxm-2-16 fxm-2-6 lands-blocks lands pltexpa-2-16
    pltexpa-2-6 sslp-10-50-100 stocfor2 stormg2-8 stormg2-27""".split()  # noqa: SIM905


def newsvendor(probabilities=(0.5, 0.5), scenarios=None, **changes):
    """Buy at 1, and sell at 3 up to a demand of 2 or 4. The optimum buys 4, and costs −5."""
    first = dikin.LinearProgram([1.0], np.zeros((0, 1)), column_names=["buy"], row_names=[])
    second = dikin.LinearProgram(
        [-3.0], [[1.0]], row_upper=0.0, column_names=["sell"], row_names=["stock"]
    )
    parts = {"first": first, "second": second, "T": [[-1.0]]} | changes
    scenarios = {"upper": [[2.0], [4.0]]} if scenarios is None else scenarios
    return dikin.TwoStageProgram(**parts, probabilities=probabilities, scenarios=scenarios)


def public(name):
    folder = public_sets.folder("stochastic")
    with (folder / "optima.tsv").open() as table, warnings.catch_warnings(action="ignore"):
        row = next(row for row in csv.DictReader(table, delimiter="\t") if row["name"] == name)
        return dikin.read_smps(folder / f"{name}.cor"), row


@pytest.mark.parametrize("backend", [*BACKENDS, "auto"])
@pytest.mark.parametrize("method", ["primal-dual", "dual-affine", "projective"])
@pytest.mark.parametrize("seed", range(4))
def test_planted_optima_are_found(method, backend, seed):
    data, optimum = two_stage.planted(seed, count=(1, 8, 11, 70)[seed], maximize=seed % 2 == 1)
    assert_optimal(
        data.equivalent(),
        dikin.solve(data.program(), method=method, linear_solver=backend),
        optimum,
    )


@pytest.mark.parametrize("backend", [*BACKENDS, "auto"])
@pytest.mark.parametrize("method", ["primal-dual", "dual-affine", "projective"])
@pytest.mark.parametrize("seed", range(2))
def test_programs_without_an_optimum_get_rays(method, backend, seed):
    for make, check in (
        (two_stage.infeasible, assert_infeasible),
        (two_stage.unbounded, assert_unbounded),
    ):
        data = make(seed)
        result = dikin.solve(data.program(), method=method, linear_solver=backend)
        check(data.equivalent(), result)
        assert " of scenario " in result.message


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", [*SMALL, "stormg2-125", "4node-1024"])
def test_public_models_are_solved(name, backend):
    program, row = public(name)
    lp = program.to_lp()
    assert (len(program.probabilities), *lp.A.shape) == tuple(
        int(row[key]) for key in ("scenarios", "rows", "columns")
    )
    assert_optimal(lp, dikin.solve(program, linear_solver=backend), float(row["optimum"]))


@pytest.mark.parametrize("name", SMALL[:-1])
def test_the_papers_method_solves_public_models(name):
    program, row = public(name)
    result = dikin.solve(program, method="dual-affine", linear_solver="block-qr")
    assert_optimal(program.to_lp(), result, float(row["optimum"]))


@pytest.mark.parametrize("maximize", [False, True])
def test_arrays_and_a_function_give_the_deterministic_equivalent(maximize):
    data, _ = two_stage.planted(3, maximize=maximize)
    expected = data.equivalent()
    for program in (
        data.program(),
        data.program(data.scenario),
        pickle.loads(pickle.dumps(data.program())),
    ):
        lp = program.to_lp()
        assert np.array_equal(lp.A.toarray(), expected.A.toarray())
        assert all(
            np.array_equal(getattr(lp, name), getattr(expected, name))
            for name in ("c", *two_stage.BOUNDS)
        )
        assert (lp.offset, lp.maximize) == (pytest.approx(expected.offset), maximize)


def test_matrix_values_are_in_the_order_of_the_matrix_given():
    stage = dikin.LinearProgram([1, 1], np.eye(2))
    program = dikin.TwoStageProgram(
        stage, stage, sp.csr_array([[1.0, 2], [3, 4]]), [1.0], {"T": [[5, 6, 7, 8]]}
    )
    assert program.to_lp().A.toarray()[2:, :2].tolist() == [[5, 6], [7, 8]]


def test_what_scenarios_share_is_stored_once():
    stage = dikin.LinearProgram(np.ones(300), sp.eye_array(300))
    values = np.ones((1000, 300))
    values[:, 7] = np.arange(1000)
    program = dikin.TwoStageProgram(
        stage, stage, stage.A, np.full(1000, 1e-3), {"W": values, "c": values}
    )
    assert len(pickle.dumps(program)) < values.nbytes / 20


def test_split_gives_each_stage_its_part():
    program = newsvendor()
    assert program.to_lp().column_names == ("buy", "sell@0", "sell@1")
    for result in (dikin.solve(program), dikin.solve(program.to_lp())):
        first, second = program.split(result)
        np.testing.assert_allclose(
            [result.objective, *first.x, *second.x[:, 0]], [-5, 4, 2, 4], atol=1e-6
        )
        np.testing.assert_allclose(second.y, [[0], [-1]], atol=1e-6)
    with pytest.raises(ValueError, match="another model"):
        program.split(dikin.solve(program.second))


def test_a_rare_scenarios_duals_are_checked_on_their_own_scale():
    program = newsvendor((1 - 1e-12, 1e-12), {"row_upper": [[0.0], [0.0]]}, T=[[0.0]])
    original = StagedOriginal(program, 1, Ranks())
    x = np.zeros(3)
    assert original.residuals(x, np.array([-3.0, -3e-12])).dual < 1e-12
    assert original.residuals(x, np.array([-3.0, 0.0])).dual > 0.1


def test_an_impossible_scenario_still_constrains():
    result = dikin.solve(newsvendor((1.0, 0.0), {"upper": [[2.0], [9.0]], "lower": [[0.0], [3.0]]}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(3 - 6))


def test_far_bounds_cost_no_digits():
    result = dikin.solve(
        newsvendor(
            scenarios={"lower": [[-1e12], [0.0]], "upper": [[1e12], [4.0]], "c": [[-1], [-3]]}
        )
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(-4, abs=1e-7))


def test_crossed_bounds_name_their_scenario():
    result = dikin.solve(newsvendor(scenarios={"upper": [[2.0], [-1.0]]}))
    assert result.status == "infeasible"
    assert "column sell of scenario 1" in result.message


def test_limits_and_callbacks_work():
    program = two_stage.planted(0)[0].program()
    seen = []
    assert dikin.solve(program, max_iter=2).status == "iteration_limit"
    assert dikin.solve(program, time_limit=0).status == "time_limit"
    result = dikin.solve(
        program, callback=lambda iteration: seen.append(iteration.x) or len(seen) == 3
    )
    assert (result.status, result.iterations, seen[0].shape) == ("interrupted", 3, result.x.shape)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: newsvendor([1.5, -0.5]), ValueError, r"probabilities\[1\] is -0.5"),
        (lambda: newsvendor([]), ValueError, "an entry for each scenario"),
        (lambda: newsvendor([0.5, 0.6]), UserWarning, "sum to 1.1"),
        (lambda: newsvendor(T=np.eye(2)), ValueError, r"T must have shape \(1, 1\)"),
        (lambda: newsvendor(first=None), TypeError, "first must be a LinearProgram"),
        (
            lambda: newsvendor(second=newsvendor().second.replace(maximize=True)),
            ValueError,
            "agree on maximize",
        ),
        (lambda: newsvendor(scenarios=[1, 2]), TypeError, "must be a dict"),
        (lambda: newsvendor(scenarios={"b": 1}), ValueError, "unknown key 'b'"),
        (
            lambda: newsvendor(scenarios={"c": [1, 2]}),
            ValueError,
            r"scenarios\['c'\] must have shape \(2, 1\)",
        ),
        (
            lambda: newsvendor(scenarios={"c": [[1], [np.nan]]}),
            ValueError,
            r"scenarios\['c'\]\[1, 0\] is nan",
        ),
        (lambda: newsvendor(scenarios={"lower": [[1], [1e30]]}), ValueError, "finite or -inf"),
        (lambda: newsvendor(scenarios={"W": [[1]]}), ValueError, "each of the 2 scenarios"),
        (
            lambda: newsvendor(scenarios=lambda k: {"T": np.eye(1)}, T=[[0]]).to_lp(),
            ValueError,
            "pattern has changed",
        ),
        (
            lambda: dikin.solve(newsvendor(scenarios=lambda k: None)),
            TypeError,
            r"scenarios\(0\) must be a dict",
        ),
        (lambda: dikin.solve(newsvendor(), linear_solver="smw"), ValueError, "to_lp"),
        (lambda: dikin.solve(newsvendor(), comm=2), TypeError, "mpi4py communicator"),
        (
            lambda: dikin.solve(newsvendor().second, linear_solver="block-qr"),
            ValueError,
            "needs a TwoStageProgram",
        ),
        (lambda: dikin.solve(newsvendor().second, comm=2), ValueError, "needs a TwoStageProgram"),
        (lambda: setattr(newsvendor(), "T", None), AttributeError, "immutable"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_linear_program_imports_nothing_of_two_stage_programs():
    code = """import sys, dikin
dikin.solve(dikin.LinearProgram([1, 2], [[1, 1]], row_lower=1))
print([name for name in sys.modules if ".blocks" in name or "stages" in name or "mpi4py" in name])
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout == "[]\n"


def test_a_second_stage_without_rows_takes_empty_overrides():
    first = dikin.LinearProgram([1], [[1]], row_lower=2)
    second = dikin.LinearProgram([-1], np.zeros((0, 1)))
    scenarios = {"row_upper": np.zeros((2, 0)), "upper": [[4], [8]]}
    program = dikin.TwoStageProgram(first, second, np.zeros((0, 1)), [0.5, 0.5], scenarios)
    assert [dikin.solve(model).objective for model in (program, program.to_lp())] == pytest.approx(
        [2 - 6] * 2
    )
