"""LP files pass unchanged from dikin to dikin, and hold the same program for HiGHS."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import dikin
from tests import public_sets
from tests.exchange import bits, named, random_program, read_with_highs

escapes = pytest.mark.filterwarnings("ignore:the LP format cannot hold")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.lp"


def inequalities(lp):
    """The rows as G x ≥ h, which is the same whether or not a ranged row is split in two."""
    m = lp.A.shape[0]
    h = np.column_stack([lp.row_lower, -lp.row_upper]).ravel()
    G = (sp.diags_array(np.tile([1.0, -1.0], m)) @ lp.A.tocsr()[np.repeat(np.arange(m), 2)]).tocsr()
    return G[np.flatnonzero(np.isfinite(h))], h[np.isfinite(h)]


def assert_survives(lp, path):
    dikin.write(lp, path)
    again = dikin.read(path)
    assert (bits(again), again.row_names, again.column_names) == (
        bits(lp),
        lp.row_names,
        lp.column_names,
    )


def assert_same_in_highs(lp, path):
    other = read_with_highs(path)
    for name in ("c", "lower", "upper", "offset", "maximize"):
        np.testing.assert_array_equal(getattr(lp, name), getattr(other, name), name)
    G, h = inequalities(lp)
    other_G, other_h = inequalities(other)
    assert ((other_G != G).nnz, h.tolist()) == (0, other_h.tolist())


@escapes
@pytest.mark.parametrize("seed", range(6))
def test_a_written_model_reads_back_bit_for_bit_and_in_highs(path, seed):
    assert_survives(lp := random_program(seed), path)
    assert_same_in_highs(lp, path)


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0)])
def test_empty_shapes_survive(path, shape):
    dikin.write(
        lp := dikin.LinearProgram(np.zeros(shape[1]), np.zeros(shape), row_lower=-1, row_upper=1),
        path,
    )
    assert bits(dikin.read(path)) == bits(lp)


def test_even_ranged_rows_and_signed_zeros_are_exact(path):
    A = sp.csc_array(([0.0, -0.0, 5e-324, 1e300], ([0, 1, 2, 3], [0, 1, 2, 3])))
    bounds = {
        "row_lower": [0.1, -0.0, 5, -9e19],
        "row_upper": [1e9 / 3, 0.0, 1, 9e19],
        "lower": -0.0,
        "upper": 0.0,
    }
    assert_survives(named(list("abcd")).replace(c=[-0.0, 0, 1, 2], A=A, **bounds), path)


def test_lines_are_short_enough_for_every_solver(path):
    dikin.write(
        dikin.LinearProgram(np.full(99, np.pi), np.full((1, 99), -1e-9 / 3), row_lower=-1e-9 / 3),
        path,
    )
    assert 200 < max(map(len, path.read_text().splitlines())) <= 255


def test_names_that_the_format_cannot_hold_are_escaped_with_a_warning(path):
    names = [
        "x[1]",
        "1",
        ".a",
        "a b",
        "a-b",
        "a:",
        "\\",
        "End",
        "inf",
        "free",
        "%41",
        "a",
        "a~upper",
        ";a",
        "/a",
        "−",
    ]
    with pytest.warns(UserWarning, match=r"15 of the \w+, so 'x\[1\]' is written as 'x%5B1%5D'"):
        assert_survives(lp := named(names), path)
    assert_same_in_highs(lp, path)


def test_other_names_are_written_as_they_are(path):
    assert_survives(lp := named(["obj", "e1", "x(1,é)", "%5", "a~b", "_", "a.b/c", "info"]), path)
    assert read_with_highs(path).column_names == lp.column_names


@pytest.mark.parametrize("name", ["", "a\nb", "\ud800"])
def test_a_name_that_is_not_text_is_refused(path, name):
    with pytest.raises(ValueError, match=r"row_names\[0\]"):
        dikin.write(named([name]), path)


PIECES = [
    *"aé1.e$*%()[]-:'\xa0\u2028",
    "41",
    "~upper",
    "RHS",
    "MARKER",
    "'MARKER'",
    "ENDATA",
    "end",
    "inf",
    "st",
    "FR",
]


@escapes
@pytest.mark.filterwarnings("ignore:other solvers may take")
@pytest.mark.parametrize("extension", [".lp", ".mps"])
@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(
    st.sets(
        st.lists(st.sampled_from(PIECES), min_size=1, max_size=3).map("".join),
        min_size=1,
        max_size=4,
    )
)
def test_any_names_survive_in_either_format(tmp_path_factory, extension, names):
    lp = named(sorted(names - {"'MARKER'"}))
    assert_survives(lp, tmp_path_factory.getbasetemp() / f"names{extension}")


@escapes
@pytest.mark.parametrize("name", ["25fv47", "boeing2", "capri", "e226", "forplan", "pilot4"])
def test_public_models_survive(path, name):
    assert_survives(lp := dikin.read(public_sets.folder("netlib") / f"{name}.mps.gz"), path)
    assert_same_in_highs(lp, path)
