"""The bordering wrapper, against dense NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.kernels.backends.choices import CHOICES
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import from_scipy
from dikin.solvers.core.context import Context, LinearAlgebra
from dikin.structure.models.standard_form import StandardForm

M = 12
N = 30


def bordered(A, rows, columns, backend="cholesky"):
    """The system, and its matrix in full."""
    if backend == "cholmod":
        pytest.importorskip("sksparse")
    operator = SparseOperator(from_scipy(sp.csc_array(A)), M, 1)
    problem = StandardForm(
        operator, np.zeros(M), np.zeros(N), np.zeros(N), np.full(N, np.inf), 1.0, 0.0
    )
    system = Context(problem, LinearAlgebra(CHOICES[backend]), 1e-8).unchecked_system(
        extra_rows=list(rows), extra_columns=list(columns)
    )
    return system, np.vstack([rows, np.hstack([columns.T, A])])


def pieces(height, width):
    random = np.random.default_rng(height + 10 * width)
    A = random.standard_normal((M, N)) * (random.random((M, N)) < 0.2) + np.eye(M, N)
    return (
        random,
        A,
        random.standard_normal((height, width + N)),
        random.standard_normal((width, M)),
    )


@pytest.mark.parametrize("backend", CHOICES)
@pytest.mark.parametrize(("height", "width"), [(1, 0), (0, 1), (2, 3)])
def test_solves_equal_the_dense_ones(backend, height, width):
    random, *parts = pieces(height, width)
    system, B = bordered(*parts, backend)
    for _ in range(2):
        d = np.exp(random.standard_normal(N + width))
        f = random.standard_normal(N + width)
        regularization, g = random.random((2, M + height))
        system.factor(d, regularization)
        y = np.linalg.solve(B * d**2 @ B.T + np.diag(regularization), g + B @ (d**2 * f))
        found = system.solve_augmented(f, g)
        np.testing.assert_allclose(found[1], y, atol=1e-9)
        np.testing.assert_allclose(found[0], d**2 * (B.T @ y - f), atol=1e-9)


def test_the_border_stays_out_of_the_factor_and_needs_no_refinement():
    random, *parts = pieces(2, 3)
    system, B = bordered(*parts)
    d = random.random(N + 3) + 0.5
    r = random.random(M + 2)
    y = np.empty(M + 2)
    system.factor(d)
    system.backend.solve(r, y)
    np.testing.assert_allclose(B * d**2 @ B.T @ y, r, atol=1e-10)
    np.testing.assert_array_equal(system.d, d)
    assert system.backend.info.order == M


def test_products_are_those_of_the_whole_matrix():
    random, *parts = pieces(2, 3)
    system, B = bordered(*parts)
    x = random.standard_normal(N + 3)
    y = random.standard_normal(M + 2)
    np.testing.assert_allclose(system.A.matvec(x), B @ x)
    np.testing.assert_allclose(system.A.rmatvec(y), B.T @ y)
    np.testing.assert_allclose(system.A.abs_matvec(x), abs(B) @ abs(x))
    np.testing.assert_allclose(system.A.abs_rmatvec(y), abs(B.T) @ abs(y))


def test_projection_survives_a_dependent_row_an_empty_column_and_a_dropped_one():
    random, A, rows, columns = pieces(2, 3)
    columns[1] = 0.0
    rows[0] = np.hstack([columns.T, A]).sum(axis=0)
    system, B = bordered(A, rows, columns)
    d = np.append(0.0, random.random(N + 2) + 0.5)
    v = random.standard_normal(N + 3)
    system.factor(d)
    np.testing.assert_allclose(
        system.project(v), v - np.linalg.pinv(B * d, 1e-10) @ (B * d @ v), atol=1e-9
    )
