"""MPS files pass unchanged from dikin to dikin, and between dikin and HiGHS."""

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from tests import public_sets
from tests.exchange import assert_equal, bits, named, random_program, read_with_highs


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.mps"


@pytest.mark.parametrize("seed", range(6))
def test_a_written_model_reads_back_bit_for_bit_and_in_highs(path, seed):
    lp = random_program(seed)
    dikin.write(lp, path)
    assert bits(dikin.read(path)) == bits(lp)
    assert_equal(read_with_highs(path), lp)


@pytest.mark.parametrize(
    "A",
    [
        np.zeros((0, 0)),
        np.zeros((0, 2)),
        np.zeros((2, 0)),
        sp.csc_array(([0.0, 5e-324], ([0, 1], [0, 0]))),
    ],
)
def test_empty_shapes_and_explicit_zeros_survive_under_generated_names(path, A):
    lp = dikin.LinearProgram(np.zeros(A.shape[1]), A)
    dikin.write(lp, path)
    again = dikin.read(path)
    assert bits(again) == bits(lp)
    assert again.row_names == ("R0", "R1")[: A.shape[0]]


def test_a_ranged_row_keeps_its_smaller_bound_and_rounds_the_other_at_most(path):
    lower, upper = np.sort(np.random.default_rng(0).normal(size=(2, 500)) ** 9, axis=0)
    dikin.write(dikin.LinearProgram([], np.zeros((500, 0)), row_lower=lower, row_upper=upper), path)
    lp = dikin.read(path)
    assert np.where(abs(lower) < abs(upper), lp.row_lower == lower, lp.row_upper == upper).all()
    np.testing.assert_array_max_ulp([lp.row_lower, lp.row_upper], [lower, upper], 1)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    "names",
    [
        ["OBJ", "OBJ1", "RHS", "RNG", "BND"],
        ["$a", "*b", "1", "2e3", "MARKER"],
        ["a b", "a b 1", "c"],
    ],
)
def test_awkward_names_survive_in_dikin_and_in_highs(path, names, maximize):
    lp = named(names, maximize=maximize)
    dikin.write(lp, path)
    assert_equal(dikin.read(path), lp)
    assert_equal(read_with_highs(path), lp)


def test_a_column_that_other_solvers_misread_is_written_with_a_warning(path):
    lp = named(["name"])
    with pytest.warns(UserWarning, match="column 'name'") as caught:
        dikin.write(lp, path)
    assert caught[0].filename == __file__
    assert_equal(dikin.read(path), lp)


@pytest.mark.parametrize(
    ("lp", "cause"),
    [
        *[
            (named([name]), r"row_names\[0\]")
            for name in ("", " a", "a ", "a\tb", "\ud800", "a long name")
        ],
        (named(["a b"], upper=1 / 3), "cannot hold the number"),
        (named(["a"], row_lower=5), "row 0 has the bounds"),
        (named(["a"], row_lower=-9e19, row_upper=9e19), "row 0 has the bounds"),
    ],
)
def test_what_mps_cannot_hold_is_refused(path, lp, cause):
    with pytest.raises(ValueError, match=cause):
        dikin.write(lp, path)


@pytest.mark.parametrize("name", ["netlib", "infeasible"])
def test_public_models_read_as_in_highs(name):
    for model in sorted(public_sets.folder(name).glob("*.mps.gz")):
        assert_equal(dikin.read(model), read_with_highs(model))


def test_a_public_model_with_spaces_in_its_names_can_be_written(path):
    lp = dikin.read(public_sets.folder("netlib") / "forplan.mps.gz")
    dikin.write(lp, path)
    assert_equal(dikin.read(path), lp)
    assert_equal(read_with_highs(path), lp)
