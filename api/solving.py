"""`dikin.solve`: its arguments, checked and handed to the driver."""

import inspect
import math
import sys
import time
from collections.abc import Callable
from typing import NoReturn, TextIO

from dikin.kernels.backends.choices import as_choice
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.parameters import check_count, check_flag, check_number
from dikin.kernels.threads import thread_count
from dikin.solvers.choices import as_method
from dikin.solvers.driver import Driver, Settings
from dikin.solvers.log import Log
from dikin.solvers.method import Method
from dikin.solvers.result import Iteration, Result
from dikin.structure.original import Original
from dikin.structure.program import LinearProgram


def solve(
    lp: LinearProgram,
    *,
    method: str | Method = "primal-dual",
    linear_solver: str | Choice = "auto",
    tol: float = 1e-8,
    max_iter: int | None = None,
    time_limit: float | None = None,
    presolve: bool = True,
    threads: int | None = None,
    callback: Callable[[Iteration], object] | None = None,
    verbose: bool | TextIO = False,
    **unknown: NoReturn,
) -> Result:
    """Solve a linear program. ``optimal``, ``infeasible`` and ``unbounded`` are checked on `lp` itself.

    Parameters
    ----------
    lp : LinearProgram
    method : name, or an instance of a class in `dikin.solvers`
    linear_solver : name, or backend parameters from `dikin.kernels`
    tol : float
        The bound on the relative primal, dual and gap residuals of an optimum.
    max_iter : int, optional
        By default a method runs for as long as it makes progress.
    time_limit : float, optional
        In seconds.
    presolve : bool
    threads : int, optional
        By default, the cores available to the process.
    callback : callable, optional
        Gets each iteration, with ``number``, ``objective``, ``residuals``, ``seconds`` and ``x``.
        Returning True ends the solve as ``interrupted``.
    verbose : bool or text stream
        Where to write a log. True is standard output.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C, with the best iterate as its ``result``.
    """
    started = time.perf_counter()
    for name in unknown:
        options = [p.name for p in inspect.signature(solve).parameters.values() if p.kind == p.KEYWORD_ONLY]
        raise TypeError(f"unknown option {name!r}; solve takes {', '.join(options)}")
    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}; for a file, use dikin.read")
    check_number(tol, "tol", 0.0, 1.0)
    check_count(max_iter, "max_iter", optional=True)
    check_number(time_limit, "time_limit", closed=True, optional=True)
    check_flag(presolve, "presolve")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable or None, not {callback!r}")
    log = _log(verbose)
    settings = Settings(
        as_method(method),
        as_choice(linear_solver, "linear_solver"),
        float(tol),
        math.inf if max_iter is None else max_iter,
        math.inf if time_limit is None else time_limit,
        presolve,
        callback,
        log,
    )
    result = Driver(Original(lp, thread_count(threads)), settings, started).solve()
    if log:
        log(f"Finished: {result.status}")
    return result


def _log(verbose: bool | TextIO) -> Log | None:
    if hasattr(verbose, "write"):
        return Log(verbose)  # type: ignore[arg-type]
    if verbose not in (True, False):
        raise TypeError(f"verbose must be True, False or a text stream, not {verbose!r}")
    return Log(sys.stdout) if verbose else None
