"""A solve with what the modelling libraries ask for: a log file, and a warm start if one fits."""

import io
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, TextIO

from dikin.solvers.choices import as_method
from dikin.solvers.core.result import Result, Status
from dikin.solvers.warm_start import as_warm_start
from dikin.solving import solve
from dikin.structure.models.program import LinearProgram

DEFAULTS = solve.__kwdefaults__ or {}


def run(
    lp: LinearProgram,
    options: Mapping[str, Any],
    *,
    print_log: bool,
    log_path: str | None = None,
    earlier: object = None,
) -> Result:
    """Call `solve` with the keywords in `options`, which take precedence over other arguments."""
    with ExitStack() as files:
        verbose: Any = bool(print_log)
        if log_path:
            file = files.enter_context(open(log_path, "w", encoding="utf-8"))
            verbose = _Tee(file) if print_log else file
        warm_start = _usable_warm_start(earlier, lp, options)
        keywords = {"verbose": verbose, "warm_start": warm_start, **options}
        return solve(lp, **keywords)


def _usable_warm_start(
    earlier: object, lp: LinearProgram, options: Mapping[str, Any]
) -> Result | None:
    """Return `earlier` if it suits the model and the method, and otherwise None.

    The modelling libraries treat a warm start as a hint, so an unsuitable one is not an error.
    """
    if not isinstance(earlier, Result) or earlier.status != Status.OPTIMAL:
        return None
    method = as_method(options.get("method", DEFAULTS["method"]))
    try:
        as_warm_start(earlier, method, lp.A.shape)
    except ValueError:
        return None
    return earlier


class _Tee(io.TextIOBase):
    """A stream that writes both to a file and to standard output."""

    def __init__(self, file: TextIO) -> None:
        self.file = file

    def write(self, text: str) -> int:
        print(text, end="", flush=True)
        return self.file.write(text)
