"""Small jobs that between them call every kernel, and so fill the compile cache."""

import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from dikin.files import read, write
from dikin.kernels import SMW, NormalEquations
from dikin.kernels.backends.choices import CHOICES
from dikin.solvers.choices import METHODS
from dikin.solving import solve
from dikin.structure.program import LinearProgram

ROWS = 300  # enough for the threads to be used


def warm_up() -> None:
    lp = _model()
    with tempfile.TemporaryDirectory() as folder:
        write(lp, Path(folder) / "model.mps")
        read(Path(folder) / "model.mps")
    solve(lp, threads=2)
    for method in METHODS:
        solve(lp, method=method, max_iter=3)
    for choice in (*CHOICES.values(), SMW(dense_from=ROWS)):
        try:
            system = NormalEquations(lp.A, choice, threads=2)
        except ImportError:  # an optional backend
            continue
        system.factor(np.ones(2 * ROWS))
        system.update([0], [2.0])
        system.solve(np.ones((ROWS, 2)))


def _model() -> LinearProgram:
    """Random columns and a full one, with a row that presolve removes."""
    random = np.random.default_rng(0)
    A = random.standard_normal((ROWS, 2 * ROWS)) * (random.random((ROWS, 2 * ROWS)) < 0.02)
    A[:2] = 0.0
    A[:, -1] = A[1, 0] = 1.0
    b = A.sum(axis=1)
    lower = np.where(np.arange(ROWS) == 0, 0.5, b)
    return LinearProgram(random.random(2 * ROWS), sp.csc_array(A), row_lower=lower, row_upper=b, upper=3.0)
