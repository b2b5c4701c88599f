"""Small jobs that between them call every kernel, and so fill the compile cache."""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from dikin.files import read, write
from dikin.kernels import PCG, SMW, Cholesky, FactorizationError, NormalEquations, jit
from dikin.kernels.backends.auto import Auto, Dual
from dikin.kernels.backends.choices import CHOICES
from dikin.kernels.runtime.chunks import LONG
from dikin.sensitivity import ranging
from dikin.solvers import DantzigWolfe, Ellipsoid, Projective
from dikin.solvers.choices import INTERIOR_METHODS
from dikin.solving import solve
from dikin.structure.models.program import LinearProgram
from dikin.structure.special.bound_row_selection import Implicit
from dikin.structure.stages.program import TwoStageProgram
from dikin.structure.survey import survey

ROWS = 300  # enough for the threads to be used
SCENARIOS = 128  # likewise
STEPS = 12  # of each method: enough to reach its later branches


def warm_up() -> None:
    lp = _program()
    tall = _tall_program()
    chain = _chain()
    with tempfile.TemporaryDirectory() as folder:
        for name in ("model.mps", "model.lp"):
            write(lp, Path(folder) / name)
            read(Path(folder) / name)
    solve(lp, warm_start=solve(lp, threads=2))
    solve(lp, linear_solver=Implicit(Auto()), presolve=False, max_iter=STEPS)
    survey(lp, presolve=True)
    for method in INTERIOR_METHODS:
        solve(lp, method=method, max_iter=STEPS)
        solve(tall, method=method, max_iter=STEPS, presolve=False)
    solve(tall, linear_solver=Dual(), presolve=False)
    solve(tall, linear_solver=PCG("diagonal"), presolve=False, max_iter=1)
    solve(
        LinearProgram(np.ones(LONG), tall.A.T, row_lower=1),
        linear_solver="augmented",
        presolve=False,
        max_iter=1,
    )
    solve(chain, warm_start=solve(chain))
    _vertices(lp)
    _kernels(lp.A)
    _stages()


def _program() -> LinearProgram:
    """Random columns and a full one; singleton, doubleton and dependent rows; bound rows of both
    kinds.
    """
    random = np.random.default_rng(0)
    A = random.standard_normal((ROWS, 2 * ROWS)) * (random.random((ROWS, 2 * ROWS)) < 0.02)
    A[:, -1] = 1.0
    A[:9] = 0.0
    A[0, 0] = A[1, 1:4] = A[2:8, 4] = A[8, 20:22] = 1.0
    A[2:8, 5:11] = -np.eye(6)
    A[9], A[10] = A[11] + A[12], A[11] - A[12]
    b = A.sum(axis=1)
    upper = np.where(np.arange(2 * ROWS) < 11, np.inf, 3.0)
    row_upper = np.where(np.arange(ROWS) < 8, np.inf, b)
    row_upper[1] = b[1]
    return LinearProgram(random.random(2 * ROWS), A, row_lower=b, row_upper=row_upper, upper=upper)


def _tall_program() -> LinearProgram:
    """Vectors that are long enough to be taken in chunks, and a shape for the dual formulation."""
    random = np.random.default_rng(0)
    entries = np.arange(3 * LONG)
    A = sp.csc_array(
        (1 + random.random(3 * LONG), (entries // 3, random.integers(0, ROWS, 3 * LONG)))
    )
    return LinearProgram(np.ones(ROWS), A, row_lower=random.random(LONG))


def _chain() -> LinearProgram:
    """Free columns that link equations, the last of which is the sum of two others."""
    A = np.hstack(
        [np.eye(8, 4) - np.eye(8, 4, -1), np.random.default_rng(0).integers(1, 9, (8, 12))]
    )
    A[7] = A[5] + A[6]
    return LinearProgram(
        np.ones(16),
        A,
        row_lower=A.sum(axis=1),
        row_upper=A.sum(axis=1),
        lower=np.repeat([-np.inf, 0], [4, 12]),
    )


def _vertices(lp: LinearProgram) -> None:
    solve(lp.replace(c=0 * lp.c), crossover=True)
    ranging(lp, solve(lp, crossover=True))
    for method in ("simplex", "dual-simplex", Projective(projection="null-space")):
        solve(lp, method=method, max_iter=STEPS)
    pair = LinearProgram(
        [1, 2, 1, 3],
        [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0]],
        row_lower=[1, 1, 0],
        row_upper=[1, 1, 1],
    )
    for special in ("network-simplex", "ellipsoid", DantzigWolfe([0, 1, -1])):
        solve(pair, method=special, presolve=False)
    # A cycle.
    solve(LinearProgram([-1, -1], [[1, -1]], row_lower=0, row_upper=0), method="network-simplex")
    Ellipsoid().minimize([1, 1], lambda _: None, radius=1, max_iter=1)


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
