"""`dikin.solve`: its arguments, checked and handed to the driver."""

import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn, TextIO

from numpy.typing import ArrayLike

from dikin.kernels.backends.coupled import TAKE_COUPLING
from dikin.kernels.backends.foreign import LinearSolver
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.linalg.parameters import check_flag
from dikin.kernels.runtime.cores import thread_count
from dikin.kernels.symbolic.ordering import Order, Ordering, check_ordering
from dikin.solvers.auto import Automatic, choose
from dikin.solvers.choices import GivenMethod, as_linear_solver, as_method, name_of
from dikin.solvers.core.context import LinearAlgebra
from dikin.solvers.core.log import open_log
from dikin.solvers.core.method import Method, VertexMethod
from dikin.solvers.core.result import Iteration, Result
from dikin.solvers.core.settings import Settings, check_callback, checked_limits
from dikin.solvers.driver import Driver
from dikin.solvers.interior_start import as_start
from dikin.solvers.warm_start import as_warm_start
from dikin.structure.models.basis import Basis
from dikin.structure.models.hessian import Hessian
from dikin.structure.models.program import BaseProgram
from dikin.structure.reformulation.assembled import AssembledModel, OriginalLP
from dikin.structure.reformulation.original import OriginalModel
from dikin.structure.reformulation.quadratic import original_of

if TYPE_CHECKING:
    from dikin.solving_stages import StagedJob, TreeJob
    from dikin.structure.models.quadratic_program import ConvexProgram
    from dikin.structure.stages.multistage import MultiStageProgram
    from dikin.structure.stages.program import TwoStageProgram


def solve(
    lp: "ConvexProgram | TwoStageProgram | MultiStageProgram",
    *,
    method: GivenMethod = "primal-dual",
    linear_solver: str | LinearSolver = "auto",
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
    start: ArrayLike | tuple[ArrayLike, ArrayLike] | None = None,
    ordering: Ordering = "auto",
    **unknown: NoReturn,
) -> Result:
    """Solve a linear program, or a convex quadratic one.

    ``optimal``, ``infeasible`` and ``unbounded`` are checked on `lp` itself.

    Parameters
    ----------
    lp : LinearProgram, QuadraticProgram, TwoStageProgram or MultiStageProgram
    method : name, an instance of a class in `dikin.solvers`, or your own object with ``iterates``
        ``"auto"`` chooses between ``"primal-dual"`` and the simplex methods.
        Only those two names take a quadratic program.
    linear_solver : name, backend parameters from `dikin.kernels`, or your own with ``analyze``
        For a two-stage program, ``"auto"``, ``"block-cholesky"`` or ``"block-qr"``.
    tol : float
        The bound on the relative primal, dual and gap residuals of an optimum.
    max_iter : int, optional
        By default a method runs for as long as it makes progress. Each pivot counts as an
        iteration.
    time_limit : float, optional
        In seconds.
    presolve : bool
    crossover : bool
        Go on from an interior method's optimum to an optimal vertex and its basis.
    warm_start : Result or its basis, optional
        An earlier result for a model of the same shape, to start near. A simplex method starts from
        its basis, without presolve.
    threads : int, optional
        By default, the cores available to the process, shared among the ranks on one host.
    callback : callable, optional
        Gets each iteration, or batch of pivots, with ``number``, ``objective``, ``residuals``,
        ``seconds``, ``bound``, ``details``, ``x`` and ``y``. Returning True ends the solve as
        ``interrupted``.
    verbose : bool or text stream
        Where to write a log. True is standard output.
    comm : mpi4py communicator, optional
        Its ranks share a two-stage program's scenarios. All must make the same call; only rank 0
        logs.
    start : array or pair of arrays, optional
        A feasible interior point, from which an interior method runs on the model as given, without
        presolve, scaling or big-M. It is x; y for ``dual-affine``; (x, y) for ``primal-dual``.
    ordering : name, or a permutation of the rows
        As in `dikin.kernels.NormalEquations`. The rows that presolve leaves keep their order.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C, with the best iterate as its ``result``.
    """
    refuse_unknown(unknown)
    return run_solve(
        lp,
        method=method,
        linear_solver=linear_solver,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        presolve=presolve,
        crossover=crossover,
        warm_start=warm_start,
        threads=threads,
        callback=callback,
        verbose=verbose,
        comm=comm,
        start=start,
        ordering=ordering,
    )


DEFAULTS: dict[str, Any] = solve.__kwdefaults__ or {}


def run_solve(
    lp: object,
    *,
    linear_solver: str | LinearSolver,
    threads: int | None,
    verbose: bool | TextIO,
    comm: Any,
    limits_crossover: bool = True,
    **others: Any,
) -> Result:
    """`solve` with all of its keywords given, and one more of the `Settings`."""
    started = time.perf_counter()
    with _job(lp, comm, others) as job:
        original, choice = job.prepare(linear_solver, threads)
        settings = checked_settings(original, choice, **others)
        with open_log(job.writes_log and verbose, settings.limits.tol) as log:
            settings = replace(settings, log=log, limits_crossover=limits_crossover)
            return Driver(original, settings, started).solve()


def refuse_unknown(names: Iterable[str]) -> None:
    for name in names:
        if name not in DEFAULTS:
            raise TypeError(f"unknown option {name!r}; solve takes {', '.join(DEFAULTS)}")


def checked_settings(
    original: OriginalModel,
    choice: Choice,
    *,
    method: GivenMethod,
    tol: float,
    max_iter: int | None,
    time_limit: float | None,
    presolve: bool,
    crossover: bool,
    warm_start: Result | Basis | None,
    callback: Callable[[Iteration], object] | None,
    start: ArrayLike | tuple[ArrayLike, ArrayLike] | None,
    ordering: Ordering,
) -> Settings:
    """The settings for these keywords of `solve`, without a log."""
    limits = checked_limits(tol, max_iter, time_limit)
    check_flag(presolve, "presolve")
    check_flag(crossover, "crossover")
    check_callback(callback)
    method = as_method(method)
    algebra = LinearAlgebra(choice, _checked_ordering(ordering, original))
    races = False
    if isinstance(method, Automatic):
        method, races = choose(original, algebra, warm_start, start)
    if original.Q is not None:
        _check_quadratic(original.Q, method, crossover, choice)
    _check_pivoting(original, method, crossover, algebra)
    if start is not None and warm_start is not None:
        raise ValueError("give start or warm_start, not both")
    warm = None if warm_start is None else as_warm_start(warm_start, method, original.shape)
    first = None if start is None else as_start(start, method, original, tol)
    return Settings(
        method, algebra, limits, presolve, callback, None, warm, crossover, first, races
    )


def check_no_ranks(comm: Any) -> None:
    if comm is not None:
        raise ValueError("comm needs a TwoStageProgram: the ranks share its scenarios")


def _checked_ordering(ordering: Ordering, original: OriginalModel) -> Order:
    if isinstance(original, AssembledModel):
        return check_ordering(ordering, original.shape[0])
    if not (isinstance(ordering, str) and ordering == "auto"):
        raise ValueError("ordering needs a LinearProgram: the block backends choose their own")
    return ordering


def _check_quadratic(Q: Hessian, method: Method, crossover: bool, choice: Choice) -> None:
    if not method.takes_quadratic:
        raise ValueError(
            f"method {name_of(method)} solves only linear programs; "
            'for a QuadraticProgram use "primal-dual"'
        )
    if crossover:
        raise ValueError(
            "crossover needs a linear program, as a quadratic one's optimum need not be a vertex"
        )
    if Q.coupling and not isinstance(choice, TAKE_COUPLING):
        raise ValueError(
            "this linear_solver works with A·D²·Aᵀ, and so takes only a diagonal Q; "
            'for any other, use "auto" or "augmented"'
        )


def _check_pivoting(
    original: OriginalModel, method: Method, crossover: bool, algebra: LinearAlgebra
) -> None:
    name = "crossover" if crossover else None
    if isinstance(method, VertexMethod):
        name = method.name
    if name and not isinstance(original, OriginalLP):
        raise ValueError(
            f"{name} needs the assembled matrix, which a TwoStageProgram lacks; "
            "solve program.to_lp()"
        )
    if isinstance(method, VertexMethod):
        algebra.refuse(f"{name} factors a basis, not A·D²·Aᵀ")


class _AssembledJob:
    """The steps of `solve` that depend on the kind of model, for one with a stored matrix."""

    writes_log = True

    def __init__(self, lp: BaseProgram) -> None:
        self.lp = lp

    def prepare(
        self, linear_solver: str | LinearSolver, threads: int | None
    ) -> tuple[OriginalModel, Choice]:
        choice = as_linear_solver(linear_solver)
        return original_of(self.lp, thread_count(threads)), choice


def _job(
    lp: object, comm: Any, options: dict[str, Any]
) -> "AbstractContextManager[_AssembledJob | StagedJob | TreeJob]":
    if isinstance(lp, BaseProgram):
        check_no_ranks(comm)
        return nullcontext(_AssembledJob(lp))
    # Importing this here spares linear programs the time that it takes.
    from dikin.solving_stages import staged_job

    return staged_job(lp, comm, options)
