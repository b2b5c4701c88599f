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
    shown: bool,
    log_path: str | None = None,
    earlier: object = None,
) -> Result:
    """`solve` with `options`, which are its own keywords, and overrule the other arguments."""
    with ExitStack() as files:
        verbose: Any = bool(shown)
        if log_path:
            file = files.enter_context(open(log_path, "w", encoding="utf-8"))
            verbose = _Echoed(file) if shown else file
        return solve(
            lp, **{"verbose": verbose, "warm_start": _fitting(earlier, lp, options), **options}
        )


def _fitting(earlier: object, lp: LinearProgram, options: Mapping[str, Any]) -> Result | None:
    """To these libraries a warm start is a hint: one that does not fit the model or the method is
    no error.
    """
    if not isinstance(earlier, Result) or earlier.status != Status.OPTIMAL:
        return None
    method = as_method(options.get("method", DEFAULTS["method"]))
    try:
        as_warm_start(earlier, method, lp.A.shape)
    except ValueError:
        return None
    return earlier


class _Echoed(io.TextIOBase):
    """A file, with a copy to standard output."""

    def __init__(self, file: TextIO) -> None:
        self.file = file

    def write(self, text: str) -> int:
        print(text, end="", flush=True)
        return self.file.write(text)
