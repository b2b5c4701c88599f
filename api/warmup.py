"""Small jobs that between them call every kernel, and so fill the compile cache."""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from dikin.files import read, write
from dikin.kernels import PCG, SMW, Cholesky, FactorizationError, NormalEquations, jit
from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.choices import CHOICES
from dikin.solvers.choices import INTERIOR_METHODS
from dikin.solving import solve
from dikin.structure.implicit_bounds import Implicit
from dikin.structure.program import LinearProgram
from dikin.structure.stages.program import TwoStageProgram
from dikin.structure.survey import survey

ROWS = 300  # enough for the threads to be used
SCENARIOS = 128  # likewise
STEPS = 12  # of each method: enough to reach its later branches


def warm_up() -> None:
    lp = _program()
    with tempfile.TemporaryDirectory() as folder:
        write(lp, Path(folder) / "model.mps")
        read(Path(folder) / "model.mps")
    solve(lp, threads=2)
    solve(lp, linear_solver=Implicit(Auto()), presolve=False, max_iter=STEPS)
    survey(lp, presolve=True)
    for method in INTERIOR_METHODS:
        solve(lp, method=method, max_iter=STEPS)
    solve(lp, crossover=True)
    for method in ("simplex", "dual-simplex"):
        solve(lp, method=method, max_iter=STEPS)
    _kernels(lp.A)
    _stages()


def _program() -> LinearProgram:
    """Random columns and a full one; singleton and doubleton rows; generalised and variable upper bounds."""
    random = np.random.default_rng(0)
    A = random.standard_normal((ROWS, 2 * ROWS)) * (random.random((ROWS, 2 * ROWS)) < 0.02)
    A[:, -1], A[:9] = 1.0, 0.0
    A[0, 0] = A[1, 1:4] = A[2:8, 4] = A[8, 20:22] = 1.0
    A[2:8, 5:11] = -np.eye(6)
    b = A.sum(axis=1)
    upper = np.where(np.arange(2 * ROWS) < 11, np.inf, 3.0)
    row_upper = np.where(np.arange(ROWS) < 8, np.inf, b)
    row_upper[1] = b[1]
    return LinearProgram(random.random(2 * ROWS), A, row_lower=b, row_upper=row_upper, upper=upper)


def _kernels(A: sp.csc_array) -> None:
    for choice in (*CHOICES.values(), SMW(dense_from=ROWS // 2), PCG("incomplete-cholesky")):
        with suppress(ImportError):  # an optional backend
            system = NormalEquations(A, choice, threads=2)
            system.factor(np.ones(2 * ROWS))
            system.update([0], [2.0])
            system.solve(np.ones((ROWS, 2)))
    factor = Cholesky(sp.eye_array(2, format="csc"))
    with suppress(FactorizationError):
        factor.downdate(factor.L)
    jit.factor(factor.state, np.ones(2))
    jit.solve(factor.state, np.ones(2), np.ones(2))


def _stages() -> None:
    first = LinearProgram([1, 1], [[1, 1]], row_upper=9)
    second = LinearProgram([3, 4], [[1, 1], [1, -1]], row_lower=1)
    program = TwoStageProgram(
        first,
        second,
        np.eye(2),
        np.full(SCENARIOS, 1 / SCENARIOS),
        {"row_lower": np.linspace([0, 1], [38, 39], SCENARIOS)},
    )
    for linear_solver in ("block-cholesky", "block-qr"):
        for method in INTERIOR_METHODS:
            solve(program, method=method, linear_solver=linear_solver, max_iter=STEPS, threads=2)
