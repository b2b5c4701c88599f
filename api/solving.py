"""`dikin.solve`: its arguments, checked and handed to the driver."""

import inspect
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, NoReturn, TextIO

from dikin.kernels.backends.choices import as_choice
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.linalg.parameters import check_flag
from dikin.kernels.runtime.cores import thread_count
from dikin.log import open_log
from dikin.solvers.choices import as_method
from dikin.solvers.core.method import Method, VertexMethod
from dikin.solvers.core.result import Iteration, Result
from dikin.solvers.core.settings import Settings, checked_limits
from dikin.solvers.driver import Driver
from dikin.solvers.warm_start import as_warm_start
from dikin.structure.models.basis import Basis
from dikin.structure.models.program import LinearProgram
from dikin.structure.reformulation.original import OriginalLP

if TYPE_CHECKING:
    from dikin.solving_stages import StagedJob
    from dikin.structure.stages.program import TwoStageProgram


def solve(
    lp: "LinearProgram | TwoStageProgram",
    *,
    method: str | Method = "primal-dual",
    linear_solver: str | Choice = "auto",
    tol: float = 1e-8,
    max_iter: int | None = None,
    time_limit: float | None = None,
    presolve: bool = True,
    crossover: bool = False,
    warm_start: Result | Basis | None = None,
    threads: int | None = None,
    callback: Callable[[Iteration], object] | None = None,
    verbose: bool | TextIO = False,
    comm: Any = None,
    **unknown: NoReturn,
) -> Result:
    """Solve a linear program.

    ``optimal``, ``infeasible`` and ``unbounded`` are checked on `lp` itself.

    Parameters
    ----------
    lp : LinearProgram or TwoStageProgram
    method : name, or an instance of a class in `dikin.solvers`
    linear_solver : name, or backend parameters from `dikin.kernels`
        For a two-stage program, ``"auto"``, ``"block-cholesky"`` or ``"block-qr"``.
    tol : float
        The bound on the relative primal, dual and gap residuals of an optimum.
    max_iter : int, optional
        By default a method runs for as long as it makes progress. Each pivot counts as an
        iteration.
    time_limit : float, optional
        In seconds.
    presolve : bool
        Two-stage programs are never presolved.
    crossover : bool
        Go on from an interior method's optimum to an optimal vertex and its basis.
    warm_start : Result or its basis, optional
        An earlier result for a model of the same shape, to start near. A simplex method starts from
        its basis, without presolve.
    threads : int, optional
        By default, the cores available to the process, shared among the ranks on one host.
    callback : callable, optional
        Gets each iteration, or batch of pivots, with ``number``, ``objective``, ``residuals``,
        ``seconds`` and ``x``. Returning True ends the solve as ``interrupted``.
    verbose : bool or text stream
        Where to write a log. True is standard output.
    comm : mpi4py communicator, optional
        Its ranks share a two-stage program's scenarios. All must make the same call; only rank 0
        logs.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C, with the best iterate as its ``result``.
    """
    started = time.perf_counter()
    if unknown:
        name = next(iter(unknown))
        parameters = inspect.signature(solve).parameters.values()
        options = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
        raise TypeError(f"unknown option {name!r}; solve takes {', '.join(options)}")
    with _job(lp, comm) as job:
        limits = checked_limits(tol, max_iter, time_limit)
        check_flag(presolve, "presolve")
        check_flag(crossover, "crossover")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable or None, not {callback!r}")
        method = as_method(method)
        choice = job.choice(linear_solver)
        _check_pivoting(lp, method, crossover, linear_solver)
        original = job.original(threads)
        start = None if warm_start is None else as_warm_start(warm_start, method, original.shape)
        with open_log(job.writes_log and verbose, tol) as log:
            settings = Settings(method, choice, limits, presolve, callback, log, start, crossover)
            result = Driver(original, settings, started).solve()
            if log:
                log(f"Finished: {result.status}")
    return result


def _check_pivoting(
    lp: object, method: Method, crossover: bool, linear_solver: str | Choice
) -> None:
    name = "crossover" if crossover else None
    if isinstance(method, VertexMethod):
        name = type(method).__name__
    if name and not isinstance(lp, LinearProgram):
        raise ValueError(
            f"{name} needs the assembled matrix, which a TwoStageProgram lacks; "
            "solve program.to_lp()"
        )
    if isinstance(method, VertexMethod) and linear_solver != "auto":
        raise ValueError(f"{name} factors a basis, not A·D²·Aᵀ, and so takes no linear_solver")


class _LinearJob:
    """The steps of `solve` that depend on the kind of model, for a linear program."""

    writes_log = True

    def __init__(self, lp: LinearProgram) -> None:
        self.lp = lp

    def choice(self, linear_solver: str | Choice) -> Choice:
        if linear_solver in ("block-qr", "block-cholesky"):
            raise ValueError(
                f"linear_solver {linear_solver!r} needs a TwoStageProgram, "
                "such as dikin.read_smps gives"
            )
        return as_choice(linear_solver, "linear_solver")

    def original(self, threads: int | None) -> OriginalLP:
        return OriginalLP(self.lp, thread_count(threads))


def _job(lp: object, comm: Any) -> "AbstractContextManager[_LinearJob | StagedJob]":
    if isinstance(lp, LinearProgram):
        if comm is not None:
            raise ValueError("comm needs a TwoStageProgram: the ranks share its scenarios")
        return nullcontext(_LinearJob(lp))
    # Importing this here spares linear programs the time that it takes.
    from dikin.solving_stages import staged_job

    return staged_job(lp, comm)
