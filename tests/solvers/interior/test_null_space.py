"""Goldfarb and Todd's (9.36)."""

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.kernels.backends import null_space
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import from_scipy
from dikin.solvers import Projective
from tests import programs

METHOD = Projective(projection="null-space")


def system(regularization):
    random = np.random.default_rng(0)
    A = random.standard_normal((15, 40)) * (random.random((15, 40)) < 0.3)
    d = 10 ** random.uniform(-2, 2, 40)
    backend = null_space.NullSpaceBackend(SparseOperator(from_scipy(sp.csc_array(A)), 15, 1))
    backend.factor(d, np.full(15, regularization))
    return A, d, backend, random.standard_normal(40), random.standard_normal(15)


@pytest.mark.parametrize("regularization", [0.0, 0.1])
def test_the_null_space_gives_what_the_normal_equations_give(regularization):
    A, d, backend, f, g = system(regularization)
    y = np.linalg.solve(A * d**2 @ A.T + regularization * np.eye(15), g + A @ (d**2 * f))
    assert np.concatenate(backend.solve_augmented(f, g)) == pytest.approx(
        np.append(d**2 * (A.T @ y - f), y), rel=1e-6
    )


def test_an_inexact_projection_still_keeps_the_rows(monkeypatch):
    A, _, backend, f, g = system(0.0)
    exact, _ = backend.solve_augmented(f, g)
    monkeypatch.setattr(null_space, "inner_tolerance", lambda r, *_: 0.5 * np.linalg.norm(r))
    rough, _ = backend.solve_augmented(f, g)
    assert np.linalg.norm(rough - exact) > 1e-3 * np.linalg.norm(exact)
    assert A @ rough == pytest.approx(g, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_projective_solves_on_a_basis(seed):
    lp, optimum = programs.planted(seed)
    result = dikin.solve(lp, method=METHOD, presolve=False)
    programs.assert_optimal(lp, result, optimum)
    assert result.info.method == "null-space"


def test_projective_finds_rays_on_a_basis():
    lp = programs.infeasible(0)
    programs.assert_infeasible(lp, dikin.solve(lp, method=METHOD, presolve=False))
    lp = programs.unbounded(0)
    programs.assert_unbounded(lp, dikin.solve(lp, method=METHOD, presolve=False))


def test_a_linear_solver_that_would_go_unused_is_refused():
    with pytest.raises(ValueError, match="takes no linear_solver"):
        dikin.solve(programs.planted(0)[0], method=METHOD, linear_solver="cholesky")
