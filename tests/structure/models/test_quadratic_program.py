import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from dikin import QuadraticProgram


def program(Q, **options):
    return QuadraticProgram(Q, np.zeros(np.shape(Q)[0]), **options)


def covariance(dtype=np.float64):
    """Of fewer samples than variables, and so singular."""
    samples = np.random.default_rng(0).normal(size=(5, 40)) * np.logspace(-3, 3, 40)
    return np.cov(samples.T, dtype=dtype)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_covariance_that_is_indefinite_by_rounding_is_accepted(dtype):
    Q = covariance(dtype)
    assert np.linalg.eigvalsh(Q.astype(float)).min() < 0
    assert np.array_equal(program(Q).Q.toarray(), Q)


def test_a_matrix_that_was_rounded_for_print_is_accepted():
    Q = np.round(np.corrcoef(np.random.default_rng(0).normal(size=(40, 5))), 6)
    assert np.linalg.eigvalsh(Q).min() < -1e-7
    assert program(Q).Q.nnz == 1600


def test_rounding_errors_of_symmetry_are_averaged():
    F = np.random.default_rng(0).normal(size=(6, 6))
    Q = F @ np.diag(np.arange(6.0)) @ F.T
    assert not np.array_equal(Q, Q.T)
    kept = program(Q).Q.toarray()
    assert np.array_equal(kept, kept.T)
    assert kept == pytest.approx(Q)


@pytest.mark.parametrize(
    ("Q", "column"),
    [
        ([[1, 0], [0, -1e-9]], "b"),
        ([[0, 1], [1, 0]], "[ab]"),
        ([[1, 1.001], [1.001, 1]], "[ab]"),
        ([[1e6, 2], [2, 1e-6]], "[ab]"),
    ],
)
def test_a_matrix_that_is_not_convex_is_refused_with_a_column(Q, column):
    with pytest.raises(ValueError, match=f"not convex.* column {column} shows"):
        program(Q, column_names=["a", "b"])
    with pytest.raises(ValueError, match=f"not concave.* column {column} shows"):
        program(-np.array(Q), column_names=["a", "b"], maximize=True)


def test_the_column_belongs_to_the_block_at_fault():
    Q = sp.block_diag([np.ones((3, 3)), [[1, 2], [2, 1]], np.eye(2)])
    with pytest.raises(ValueError, match=r"column [34] shows"):
        program(Q)


def test_an_unsymmetric_matrix_and_a_triangle_get_advice():
    with pytest.raises(ValueError, match=r"Q\[1, 0\] is 0.5.*\(Q \+ Q.T\) / 2, which keeps xᵀQx$"):
        program([[2, 1], [0.5, 2]])
    with pytest.raises(ValueError, match="add its mirror image"):
        program([[2, 1], [0, 2]])


@pytest.mark.parametrize(
    ("Q", "message"),
    [(np.eye(3), "has shape"), ([[1, np.nan], [np.nan, 1]], "finite"), ([1, 2], "Q")],
)
def test_a_bad_matrix_is_named(Q, message):
    with pytest.raises(ValueError, match=message):
        QuadraticProgram(Q, [0, 0])


def test_a_program_is_immutable_and_its_copies_are_checked():
    given = np.eye(2)
    qp = QuadraticProgram(given, [1, 2], [[1, 1]], row_lower=1)
    given[0, 0] = -1
    with pytest.raises(AttributeError, match="immutable"):
        qp.Q = given
    with pytest.raises(ValueError, match="read-only"):
        qp.Q.data[0] = -1
    for change in ({"Q": given}, {"maximize": True}):
        with pytest.raises(ValueError, match="the objective is not"):
            qp.replace(**change)
    for copy in (qp.replace(offset=0), pickle.loads(pickle.dumps(qp))):
        assert np.array_equal(copy.Q.toarray(), np.eye(2))
        assert (
            repr(copy) == "<QuadraticProgram: minimize, 1 rows, 2 columns, 2 nonzeros, and 2 in Q>"
        )
