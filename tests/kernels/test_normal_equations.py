import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.kernels import NormalEquations
from dikin.kernels.backends.conformance import backward_error
from tests.kernels.matrices import METHODS, NAMES, random_matrix, wide_matrix


def factored(method="auto"):
    system = NormalEquations(np.array([[1.0, 0, 2], [0, 3, 1]]), method)
    system.factor(np.ones(3))
    return system


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("form", [sp.csc_array, sp.csr_matrix, sp.coo_array])
def test_new_values_follow_the_order_of_the_callers_data(method, form):
    random = np.random.default_rng(0)
    A = form(np.hstack([random_matrix(random, 30, 40, dense=2), np.eye(30)]))
    system = NormalEquations(A, method)
    d = random.uniform(0.5, 2, 70)
    r = random.standard_normal(30)
    system.factor(d)
    for as_matrix in (False, True):
        A.data = random.uniform(1, 2, A.nnz)
        system.factor(d, values=A if as_matrix else A.data)
        assert backward_error(A.toarray(), d, 0.0, system.solve(r), r) < 1e-13


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize(
    "ordering",
    ["minimum-degree", "nested-dissection", np.arange(80)[::-1]],
    ids=["md", "nd", "own"],
)
def test_every_backend_takes_every_ordering(method, ordering):
    A = wide_matrix(0, 80)
    r = np.ones(80)
    system = NormalEquations(A, method, ordering)
    system.factor(d := np.linspace(1, 2, 240), 0.5)
    assert backward_error(A.toarray(), d, 0.5, system.solve(r), r) < 1e-13
    assert system.info.ordering == (ordering if isinstance(ordering, str) else "given")


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (2, 2)])
def test_empty_matrices_are_ordinary(method, shape):
    system = NormalEquations(sp.csc_array(shape), method)
    system.factor(np.ones(shape[1]), 2.0)
    np.testing.assert_allclose(system.solve(np.ones(shape[0])), np.full(shape[0], 0.5))
    assert system.solve(np.ones((shape[0], 0))).shape == (shape[0], 0)
    assert np.array_equal(system.project(np.ones(shape[1])), np.ones(shape[1]))


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize("unit", [1e-40, 1e40])
def test_the_units_of_d_do_not_matter(method, unit):
    A = wide_matrix(1, 60)
    r = np.ones(60)
    system = NormalEquations(A, method)
    system.factor(d := unit * np.linspace(1, 9, 180))
    assert backward_error(A.toarray(), d, 0.0, system.solve(r), r) < 1e-13


def test_pivots_of_empty_and_dependent_rows_are_replaced_and_counted():
    A = wide_matrix(0, 40).toarray()
    A[[3, 7]], A[9] = 0.0, A[10] + A[11]
    system = NormalEquations(A, "cholesky")
    system.factor(np.ones(120))
    r = A @ np.arange(120.0)
    assert backward_error(A, np.ones(120), 0.0, system.solve(r), r) < 1e-14
    assert system.info.replaced_pivots in (2, 3)  # the shift may keep the third positive


def test_refinement_makes_a_projection_feasible_to_rounding():
    A = wide_matrix(0, 200)
    random = np.random.default_rng(0)
    system = NormalEquations(A, "cholesky")
    system.factor(d := 10 ** random.uniform(-3.5, 3.5, 600))
    x, _ = system.solve_augmented(np.zeros(600), g := random.standard_normal(200))
    plain = d * d * (A.T @ system.solve(g, refine=False))
    assert np.abs(A @ x - g).max() < 1e-11 < np.abs(A @ plain - g).max()


def test_any_layout_is_taken_and_no_argument_is_changed():
    # unsorted, with a duplicate.
    A = sp.csc_array((np.array([2, 1, 1, 3]), np.array([1, 0, 1, 0]), np.array([0, 3, 4])))
    d = np.array([2.0, 0, 1, 0])[::2]
    r = np.array([1, 2], np.float32)
    d.flags.writeable = False
    system = NormalEquations(A)
    system.factor(d)
    assert A.indices.tolist() == [1, 0, 1, 0]
    out = np.zeros(4)[::2]
    assert system.solve(r, out=out) is out
    np.testing.assert_allclose(out, np.linalg.solve([[13, 12], [12, 36]], [1, 2]))
    system.solve(both := np.array([1.0, 2]), out=both, refine=False)
    np.testing.assert_allclose(both, out)


def test_a_later_change_to_the_callers_d_does_not_reach_the_system():
    system = NormalEquations(np.eye(2))
    d = np.ones(2)
    system.factor(d)
    d *= 5
    np.testing.assert_allclose(system.solve([1, 2]), [1, 2])


def test_a_new_factor_allocates_nothing_of_its_size():
    system = NormalEquations(wide_matrix(0, 2000), "cholesky")
    d = np.ones(6000)
    for _ in range(2):  # the first round may compile
        tracemalloc.start()
        system.factor(d)
        system.solve(d[:2000])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < system.info.bytes / 10


def _corrupt():
    A = sp.csc_array(np.eye(2))
    A.indices[1] = 7
    return A


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: NormalEquations(sp.csc_array([[1, np.nan]])), ValueError, r"A\[0, 1\] is nan"),
        (lambda: NormalEquations(_corrupt()), ValueError, "not a valid sparse matrix"),
        (lambda: NormalEquations(np.ones(3)), ValueError, "must be a matrix"),
        (lambda: NormalEquations(np.eye(2), "qr"), ValueError, "'qr'.*auto, cholesky, smw"),
        (lambda: NormalEquations(np.eye(2), threads=0), ValueError, "threads"),
        (lambda: NormalEquations(np.eye(2), ordering=[0, 2]), ValueError, r"ordering\[1\] is 2"),
        (
            lambda: NormalEquations(np.eye(2)).solve([1, 2]),
            ValueError,
            r"call factor\(d\) before solve",
        ),
        (lambda: NormalEquations(np.eye(2)).project([1, 2]), ValueError, "before project"),
        (lambda: NormalEquations(np.eye(2)).update([0], [1]), ValueError, "before update"),
        (lambda: factored().factor([1, -1, 1]), ValueError, r"d\[1\] is -1"),
        (lambda: factored().factor([1, 1, np.nan]), ValueError, r"d\[2\] is nan"),
        (lambda: factored().factor([1, 1, 1e200]), ValueError, "squared"),
        (
            lambda: factored("cholesky").factor([np.inf, 1, 1]),
            ValueError,
            r"d\[0\] is inf.*augmented",
        ),
        (lambda: factored().factor([1, 1]), ValueError, r"d must have shape \(3,\)"),
        (lambda: factored().factor([1, 1, 1], [1, -1]), ValueError, r"regularization\[1\]"),
        (
            lambda: factored().factor([1, 1, 1], values=[1, 2]),
            ValueError,
            r"values must have shape \(4,\)",
        ),
        (
            lambda: factored().factor([1, 1, 1], values=np.ones((2, 3))),
            ValueError,
            "pattern has changed",
        ),
        (lambda: factored().solve([1, 2, 3]), ValueError, r"r must have shape \(2,\)"),
        (lambda: factored().solve([1, np.nan]), ValueError, r"r\[1\] is nan"),
        (lambda: factored().solve([1, 2], out=np.zeros(3)), ValueError, "out must have"),
        (lambda: factored().solve([1, 2], out=np.zeros(2, int)), TypeError, "float64"),
        (lambda: factored().solve_augmented([1, 2], [1, 2]), ValueError, "f must have"),
        (lambda: factored().update([3], [1]), ValueError, r"columns\[0\] is 3"),
        (lambda: factored().update([1, 1], [1, 2]), ValueError, "only once"),
        (lambda: factored().update([1], [-2]), ValueError, r"new_d\[0\]"),
    ],
)
def test_bad_input_is_named(call, error, text):
    with pytest.raises(error, match=text):
        call()


def test_refused_input_leaves_the_factor_as_it_was():
    system = factored()
    before = system.solve([1, 2])
    with pytest.raises(ValueError, match="values"):
        system.factor([5, 5, 5], values=[1, 2, 3, np.nan])
    assert np.array_equal(system.solve([1, 2]), before)
