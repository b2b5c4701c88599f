from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.kernels import PCG, SMW, NormalEquations, check_linear_solver
from examples.own_linear_solver import SuperLU

A = np.hstack([np.eye(8), np.random.default_rng(0).standard_normal((8, 12))])
D = np.linspace(0.5, 2, 20)
M = A * D**2 @ A.T
R = np.arange(8.0)


class Dense:
    """`spoil` changes the matrix that is factored."""

    def __init__(self, spoil=lambda A, d, regularization: A * d**2 @ A.T + np.diag(regularization)):
        self.spoil = spoil

    def analyze(self, A):
        assert isinstance(A, sp.csc_array)
        self.A = A.toarray()
        return self

    def factor(self, d, regularization):
        self.L = np.linalg.cholesky(self.spoil(self.A, d, regularization))
        d[:] = np.nan  # the arguments are its own

    def solve(self, r):
        return np.linalg.solve(self.L.T, np.linalg.solve(self.L, r))


class Wrapper:
    def analyze(self, A):
        return SMW().analyze(A)


@pytest.mark.parametrize("solver", [SuperLU(), Dense(), Wrapper(), PCG(Dense()), "augmented"])
def test_a_right_solver_conforms(solver):
    assert check_linear_solver(solver) is None


@pytest.mark.parametrize(
    "spoil",
    [lambda A, d, r: A * d @ A.T + np.diag(r), lambda A, d, r: A * d**2 @ A.T],
    ids=["d is not squared", "the regularization is ignored"],
)
def test_a_wrong_solver_does_not(spoil):
    with pytest.raises(AssertionError, match="full row rank, the backward error of an unrefined"):
        check_linear_solver(Dense(spoil))


def test_a_solver_in_single_precision_is_refined_to_double():
    system = NormalEquations(A, Dense(lambda A, d, _: (A * d**2 @ A.T).astype(np.float32)))
    system.factor(D)
    expected = np.linalg.solve(M, R)
    assert np.abs(system.solve(R, refine=False) - expected).max() > 1e-10
    np.testing.assert_allclose(system.solve(R), expected, rtol=1e-12)
    assert (system.info.method, system.info.factorizations) == ("Dense", 1)


def test_new_values_are_analysed_again():
    system = NormalEquations(A, SuperLU())
    system.factor(D, values=2 * A)
    np.testing.assert_allclose(system.solve(R, refine=False), np.linalg.solve(4 * M, R))


def test_a_function_can_precondition():
    system = NormalEquations(A, PCG(lambda r: np.linalg.solve(M, r)))
    system.factor(D)
    np.testing.assert_allclose(system.solve(R, tol=1e-10), np.linalg.solve(M, R))
    assert system.info.cg_steps == 1


def analysing(result):
    return SimpleNamespace(analyze=lambda A: result)


@pytest.mark.parametrize(
    ("solver", "error", "message"),
    [
        (SuperLU, TypeError, r"or an object with analyze\(A\)"),
        (analysing(None), TypeError, r"must return an object with factor\(d, regularization\)"),
        (analysing(SimpleNamespace(factor=np.append, solve=np.ndarray.sort)), TypeError, "None"),
        (analysing(SimpleNamespace(factor=np.append, solve=np.diff)), ValueError, r"shape \(8,\)"),
    ],
)
def test_a_malformed_solver_is_told_what_was_expected(solver, error, message):
    def use():
        system = NormalEquations(A, solver)
        system.factor(D)
        system.solve(R)

    with pytest.raises(error, match=message):
        use()
