"""Linear-fractional programs over a cone, the projective method's own form (Todd 1987, §2)."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TextIO

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.backends.foreign import LinearSolver
from dikin.kernels.linalg.arrays import as_floats
from dikin.kernels.linalg.parameters import check_flag
from dikin.kernels.linalg.vectors import finite_vector
from dikin.kernels.runtime.cores import thread_count
from dikin.solvers.choices import GivenMethod, as_linear_solver, as_method
from dikin.solvers.core.context import LinearAlgebra, Start
from dikin.solvers.core.log import open_log
from dikin.solvers.core.method import Method
from dikin.solvers.core.result import Iteration, Result, Status
from dikin.solvers.core.settings import Settings, check_callback, checked_limits
from dikin.solvers.driver import Driver
from dikin.solvers.interior_start import as_start
from dikin.structure.models.program import LinearProgram
from dikin.structure.reformulation.assembled import OriginalLP


def solve_fractional(
    c: ArrayLike,
    g: ArrayLike,
    A: ArrayLike,
    *,
    method: GivenMethod = "projective",
    linear_solver: str | LinearSolver = "auto",
    tol: float = 1e-8,
    max_iter: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    start: ArrayLike | None = None,
    presolve: bool = True,
    callback: Callable[[Iteration], object] | None = None,
    verbose: bool | TextIO = False,
) -> Result:
    """Minimise cᵀx / gᵀx over A·x = 0, x ≥ 0, gᵀx > 0.

    With g = 1 this is Karmarkar's canonical form.

    Parameters
    ----------
    c : (n,) array
    g : (n,) array, or a number for every entry
    A : (m, n) sparse or dense matrix
    start : (n,) array, optional
        An x > 0 with A·x = 0 and gᵀx > 0, of any scale. The projective method then takes the steps
        of Todd's §2 on the cone itself.
    method, linear_solver, tol, max_iter, time_limit, threads, presolve, callback, verbose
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
    check_flag(presolve, "presolve")
    check_callback(callback)
    method = as_method(method)
    algebra = LinearAlgebra(as_linear_solver(linear_solver))
    original = OriginalLP(program, thread_count(threads))
    first = None if start is None else _on_cone(start, method, original, tol)
    report = None if callback is None else partial(_without_last_row, callback)
    with open_log(verbose, tol) as log:
        settings = Settings(method, algebra, limits, presolve, report, log, start=first)
        result = Driver(original, settings, started).solve()
    if result.status == Status.INFEASIBLE and result.ray is not None:
        message = "No x ≥ 0 with A·x = 0 has gᵀx > 0."
        result = replace(result, ray=result.ray[:-1] / result.ray[-1], message=message)
    return replace(result, y=result.y[:-1])


def _on_cone(start: ArrayLike, method: Method, original: OriginalLP, tol: float) -> Start:
    if method.starts_from and "x" not in method.starts_from:
        raise ValueError(f"{method.name} needs a y to start from, but here start is an x")
    x = finite_vector(start, "start", original.shape[1])
    denominator = original.A.matvec(x)[-1]
    if not denominator > 0:
        raise ValueError(f"start is not feasible: gᵀx is {denominator:.10g}, but must be positive")
    return as_start(x / denominator, method, original, tol)._replace(on_cone=True)


def _without_last_row(callback: Callable[[Iteration], object], iteration: Iteration) -> object:
    return callback(replace(iteration, _restore=lambda: (iteration.x, iteration.y[:-1])))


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
