"""How a two-stage program is solved: its presolve, its two routes and its retries."""

import io

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.kernels.blocks.ranks import Ranks
from dikin.solvers.attempts import Attempts
from dikin.structure.stages.original import StagedOriginal
from dikin.structure.stages.presolve import presolve_stages
from tests import peer, programs, two_stage
from tests.programs import assert_optimal
from tools.differential_models import generate, in_two_stages
from tools.stochastic_models import GENERATORS, cvar, newsvendor

BLOCKS = {"linear_solver": "block-cholesky"}


@pytest.mark.parametrize("backend", ["block-cholesky", "block-qr", "auto"])
@pytest.mark.parametrize("name", GENERATORS)
def test_the_generated_models_have_the_optimum_of_highs(name, backend):
    program = GENERATORS[name](70 if name == "cvar" else 9)
    lp = program.to_lp()
    assert_optimal(lp, dikin.solve(program, linear_solver=backend), peer.solve(lp).objective)


def test_cvar_takes_about_the_iterations_of_its_equivalent():
    program = cvar(2000)
    assert (
        dikin.solve(program, **BLOCKS).iterations <= 1.3 * dikin.solve(program.to_lp()).iterations
    )


def test_scenarios_of_one_dense_row_give_the_same_bits_on_any_threads():
    one, four = (dikin.solve(cvar(700, 9), threads=threads, **BLOCKS) for threads in (1, 4))
    assert np.array_equal(one.x, four.x)


@pytest.mark.parametrize(
    ("program", "reason"),
    [
        (lambda: newsvendor(40), "the program is small"),
        (lambda: newsvendor(40, 900), "900 linking columns are too many"),
        (lambda: newsvendor(1200), None),
    ],
)
def test_auto_says_when_it_assembles(program, reason):
    log = io.StringIO()
    result = dikin.solve(program(), verbose=log, max_iter=1)
    assert (result.info.method == "block-cholesky") == (reason is None)
    assert reason is None or (reason in result.info.reason and reason in log.getvalue())
    assert result.scenarios == range(len(program().probabilities))


def reducible(**scenarios):
    """Beside a demand row, W has a doubleton equation, a singleton row and a fixed column."""
    first = dikin.LinearProgram([1, 4], [[1, 0], [0, 1]], row_lower=[0, 1], row_upper=[9, 1])
    W = [[1, 1, 0, 1], [0, 2, -1, 0], [0, 0, 1, 0], [1, 0, 0, 0]]
    second = dikin.LinearProgram(
        [0, 3, 1, 2],
        W,
        row_lower=[0, 1, -np.inf, -np.inf],
        row_upper=[np.inf, 1, 50, 0],
        lower=[0, 0, 0, 1],
        upper=[np.inf, np.inf, np.inf, 1],
    )
    demands = {"row_lower": [[demand, 1, -np.inf, -np.inf] for demand in (2, 5, 8)]}
    T = sp.csc_array(([-1.0], ([3], [0])), shape=(4, 2))
    return dikin.TwoStageProgram(first, second, T, [0.6, 0.3, 0.1], demands | scenarios)


@pytest.mark.parametrize(
    ("scenarios", "shape"),
    [
        ({}, (1, 1)),
        ({"c": [[0, 3, cost, 2] for cost in (1, 2, 3)]}, (2, 1)),
        ({"upper": [[np.inf, np.inf, np.inf, upper] for upper in (1, 2, 3)]}, (1, 2)),
        ({"T": [[-1.0], [-0.5], [-2.0]]}, (2, 2)),
    ],
)
def test_presolve_makes_the_reductions_that_hold_in_every_scenario(scenarios, shape):
    program = reducible(**scenarios)
    reduced = presolve_stages(program._model(Ranks(), 1)).model
    assert (reduced.first.sizes[:2], reduced.second.sizes[:2]) == ((1, 1), shape)
    lp = program.to_lp()
    result = dikin.solve(program, **BLOCKS)
    assert_optimal(lp, result, peer.solve(lp).objective)
    assert dikin.solve(program, warm_start=result, **BLOCKS).iterations < result.iterations


def test_postsolve_turns_an_optimum_of_the_reduced_stages_into_one_of_the_program():
    checked = 0
    for seed in range(0, 640, 8):
        kind, _, plain, _ = generate(seed)
        program = in_two_stages(plain, seed)
        is_plain = not {"far_bounds", "rounded", "dusty"} & set(kind.split())
        if is_plain and presolve_stages(program._model(Ranks(), 1)):
            log = io.StringIO()
            result = dikin.solve(program, verbose=log, linear_solver="block-qr")
            assert result.status == peer.solve(program.to_lp()).status, seed
            assert "without presolve" not in log.getvalue(), seed
            checked += 1
    assert checked > 20


@pytest.mark.parametrize("huge", [1e12, 1e19])
def test_huge_bounds_are_left_out_first(huge):
    data, optimum = two_stage.planted(0)
    for name in two_stage.BOUNDS:
        data.scenarios[name] = data.scenarios[name].clip(-huge, huge)
    log = io.StringIO()
    result = dikin.solve(data.program(), verbose=log, **BLOCKS)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert "seem to mean zero or infinity" in log.getvalue()


def test_a_stall_on_the_blocks_is_followed_by_the_equivalent(monkeypatch):
    run = Attempts.run
    monkeypatch.setattr(
        Attempts, "run", lambda self: isinstance(self.original, StagedOriginal) or run(self)
    )
    monkeypatch.setattr("dikin.solving_stages.reason_to_assemble", lambda _: None)
    data, optimum = two_stage.planted(0)
    result = dikin.solve(data.program())
    assert_optimal(data.equivalent(), result, optimum)
    assert "equivalent was assembled" in result.message
    assert dikin.solve(data.program(), **BLOCKS).status == "numerical_error"


@pytest.mark.parametrize("backend", ["block-cholesky", "auto"])
def test_a_conflict_is_thinned_to_one_scenario(backend):
    first = dikin.LinearProgram([1, 1], [[1, 1]], row_upper=5, row_names=["budget"])
    second = dikin.LinearProgram([1], [[1], [-1]], row_lower=0, row_names=["demand", "stock"])
    demands = {"row_lower": [[demand, 0] for demand in range(20)]}
    program = dikin.TwoStageProgram(first, second, [[0, 0], [1, 1]], np.full(20, 0.05), demands)
    result = dikin.solve(program, linear_solver=backend)
    programs.assert_infeasible(program.to_lp(), result)
    assert np.count_nonzero(result.ray) == 3
    assert "row budget of the first stage <= 5" in result.message
    assert "row demand of scenario" in result.message


def test_rows_that_are_moved_to_a_point_are_moved_in_the_standard_form():
    """Every scenario asks for x + v = 1 and x + v = 2, and the point has 1.5."""
    first = dikin.LinearProgram([1], np.zeros((0, 1)))
    second = dikin.LinearProgram([1], [[1], [1]], row_lower=[1, 2], row_upper=[1, 2])
    program = dikin.TwoStageProgram(first, second, [[1], [1]], [0.5, 0.5], {})
    x = np.array([1.0, 0.5, 0.5])
    moved = StagedOriginal(program, 1, Ranks()).met_by(x).reformulate(presolved=False)
    standard, _ = moved.standard_point(x, np.zeros(4))
    np.testing.assert_allclose(moved.form.matvec(standard), moved.form.b)
