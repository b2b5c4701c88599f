"""Block detection, and the Dantzig–Wolfe method on planted optima."""

import json

import numpy as np
import pytest
import scipy.linalg

import dikin
from dikin.cli import main
from dikin.solvers import DantzigWolfe
from dikin.structure.special.block_angular import find_blocks
from tests import programs, public_sets
from tests.structured import assert_ends_as_by_default, planted_on
from tools.flow_models import multicommodity_flow


def planted(seed, blocks=4, m=6, n=10, linking=4):
    """A shuffled block-angular model, with three columns in no block.

    It has every kind of row and bound, so that blocks are often unbounded.
    """
    random = np.random.default_rng(seed)
    diagonal = scipy.linalg.block_diag(
        *(programs._sparse(random, m, n, 0.6) for _ in range(blocks)), np.zeros((0, 3))
    )
    order = random.permutation(blocks * m + linking)
    A = np.vstack([diagonal, programs._sparse(random, linking, blocks * n + 3, 0.6)])[order]
    lp, optimum = planted_on(A, random, maximize=seed % 2 == 1)
    return lp, np.append(np.arange(blocks).repeat(m), np.full(linking, -1))[order], optimum


@pytest.mark.parametrize("given", [True, False])
def test_planted_optima_with_bounds_that_hold_them(given):
    for seed in range(12):
        lp, labels, optimum = planted(seed)
        result = dikin.solve(lp, method=DantzigWolfe(blocks=labels) if given else "dantzig-wolfe")
        programs.assert_optimal(lp, result, optimum)
        bounds = (-1) ** seed * (
            np.array([r.bound for r in result.history if r.bound is not None]) - optimum
        )
        assert np.all(np.diff(bounds) >= 0)
        assert bounds[-1] == pytest.approx(0, abs=1e-7 * (1 + abs(optimum)))


def test_one_block_or_no_linking_row_or_no_block():
    lp, labels, optimum = planted(3)
    for blocks in (np.minimum(labels, 0), 0 * labels, 0 * labels - 1):
        programs.assert_optimal(lp, dikin.solve(lp, method=DantzigWolfe(blocks=blocks)), optimum)


def test_random_costs_and_sides_end_as_the_interior_method_does():
    seen = set()
    for seed in range(45):
        (lp, labels, _) = planted(seed, 3, 4, 5)
        random = np.random.default_rng(seed)
        shift = (
            random.integers(-30, 31, len(labels))
            * (seed % 3 == 0)
            * ((labels < 0) | (seed % 2 == 0))
        )
        lp = lp.replace(
            c=random.integers(-9, 9, len(lp.c)),
            row_lower=lp.row_lower + shift,
            row_upper=lp.row_upper + shift,
        )
        seen.add(assert_ends_as_by_default(lp, dikin.solve(lp, method=DantzigWolfe(blocks=labels))))
    assert seen == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("name", ["ken-07", "pds-02"])
def test_kennington(name):
    path = public_sets.folder("kennington") / f"{name}.mps.gz"
    lp = dikin.read(path)
    programs.assert_optimal(
        lp, dikin.solve(lp, method="dantzig-wolfe"), float(public_sets.optima("kennington")[path])
    )


def test_commodities_are_found_in_shuffled_rows_reported_and_solved(tmp_path, capsys):
    lp = multicommodity_flow(160, 5)
    labels = np.append(np.arange(5).repeat(20), np.full(35, -1))
    order = np.random.default_rng(0).permutation(135)
    lp = lp.replace(A=lp.A[order], row_lower=lp.row_lower[order], row_upper=lp.row_upper[order])
    found = find_blocks(lp._model)
    assert len(set(zip(found, labels[order], strict=True))) == len(set(found)) == 6
    path = str(tmp_path / "model.mps")
    dikin.write(lp, path)
    main(["inspect", path, "--json"])
    expected = {"blocks": 5, "largest_block": 20, "linking_rows": 35, "master_columns": 0}
    assert json.loads(capsys.readouterr().out)["decomposition"] == expected
    main(["inspect", path])
    assert "linking rows 35" in " ".join(capsys.readouterr().out.split())
    programs.assert_optimal(lp, dikin.solve(lp, method="dantzig-wolfe"), dikin.solve(lp).objective)


@pytest.mark.parametrize(
    ("blocks", "error", "words"),
    [
        (None, ValueError, "found no blocks"),
        ([0, 1], ValueError, "one entry for each of the 3 rows"),
        ([0, 1, -1], ValueError, "column 0 is in row 0 of block 0 and in row 1 of block 1"),
        ([0, -2, -1], ValueError, r"blocks\[1\] is -2"),
        ([0.5, 0, 0], TypeError, "integers"),
    ],
)
def test_bad_blocks_are_named(blocks, error, words):
    lp = dikin.LinearProgram(np.ones(3), 1 + np.eye(3), row_lower=1)
    with pytest.raises(error, match=words):
        dikin.solve(lp, method=DantzigWolfe(blocks=blocks))


def test_an_infeasible_block_is_proof_enough():
    lp = dikin.LinearProgram([1, 1], [[1, 0], [0, 1], [1, 1]], row_lower=[1, 5, 3], upper=4)
    result = dikin.solve(lp, method=DantzigWolfe(blocks=[0, 1, -1]))
    programs.assert_infeasible(lp, result)
    assert (result.iterations, result.ray[2]) == (1, 0)


def test_a_loose_tolerance_ends_early_and_crossover_gives_a_basis():
    lp = multicommodity_flow(240, 6)
    loose, exact = (
        dikin.solve(lp, method="dantzig-wolfe", **options)
        for options in ({"tol": 0.01}, {"crossover": True})
    )
    assert loose.history[-1].bound <= exact.objective < loose.objective <= 1.011 * exact.objective
    assert dikin.solve(lp, method="simplex", warm_start=exact).iterations == 0
