"""Linear-fractional programs over a cone, the projective method's own form (Todd 1987, §2)."""

import time
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.backends.choices import as_choice
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.linalg.arrays import as_floats
from dikin.kernels.linalg.vectors import finite_vector
from dikin.kernels.runtime.cores import thread_count
from dikin.solvers.choices import as_method
from dikin.solvers.core.method import Method
from dikin.solvers.core.result import Result, Status
from dikin.solvers.core.settings import Settings, checked_limits
from dikin.solvers.driver import Driver
from dikin.structure.models.program import LinearProgram
from dikin.structure.reformulation.original import OriginalLP


def solve_fractional(
    c: ArrayLike,
    g: ArrayLike,
    A: ArrayLike,
    *,
    method: str | Method = "projective",
    linear_solver: str | Choice = "auto",
    tol: float = 1e-8,
    max_iter: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Result:
    """Minimise cᵀx / gᵀx over A·x = 0, x ≥ 0, gᵀx > 0.

    With g = 1 this is Karmarkar's canonical form.

    Parameters
    ----------
    c : (n,) array
    g : (n,) array, or a number for every entry
    A : (m, n) sparse or dense matrix
    method, linear_solver, tol, max_iter, time_limit, threads
        As in `dikin.solve`.

    Returns
    -------
    Result
        `x` is scaled so that gᵀx = 1, and `objective` is the ratio z. `y` has an entry for each row
        of A, and proves the bound: ``reduced_costs = c − z·g − Aᵀy ≥ 0``. If no x has gᵀx > 0 the
        status is ``infeasible``, and ``Aᵀ·ray + g ≤ 0``.
    """
    started = time.perf_counter()
    program = _normalized(LinearProgram(c, A), g)
    limits = checked_limits(tol, max_iter, time_limit)
    settings = Settings(as_method(method), as_choice(linear_solver, "linear_solver"), limits)
    result = Driver(OriginalLP(program, thread_count(threads)), settings, started).solve()
    if result.status == Status.INFEASIBLE and result.ray is not None:
        message = "No x ≥ 0 with A·x = 0 has gᵀx > 0."
        result = replace(result, ray=result.ray[:-1] / result.ray[-1], message=message)
    return replace(result, y=result.y[:-1])


def _normalized(cone: LinearProgram, g: ArrayLike) -> LinearProgram:
    """Todd's (P₀): the cone, cut by gᵀx = 1."""
    (m, n) = cone.A.shape
    weights = as_floats(g, "g")
    weights = finite_vector(weights if weights.ndim else np.full(n, weights), "g", n)
    if not weights.any():
        raise ValueError("g is zero, so the ratio is nowhere defined")
    b = np.append(np.zeros(m), 1.0)
    return cone.replace(
        A=sp.vstack([cone.A, sp.csr_array(weights[None, :])]), row_lower=b, row_upper=b
    )
