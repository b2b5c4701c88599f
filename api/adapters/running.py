"""A solve with what the modelling libraries ask for: a log file, and a warm start if one fits."""

import io
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from os import PathLike
from typing import Any, TextIO

from dikin.solvers.choices import as_method
from dikin.solvers.core.result import Result, Status
from dikin.solvers.warm_start import as_warm_start
from dikin.solving import DEFAULTS, solve
from dikin.solving_again import Solver
from dikin.structure.models.quadratic_program import ConvexProgram

# The modelling libraries' users write a flag in any of these ways.
FLAGS = ("presolve", "crossover")
SPELLINGS = {"0": False, "off": False, "false": False, "1": True, "on": True, "true": True}


def run(
    model: ConvexProgram | Solver,
    options: Mapping[str, Any],
    *,
    print_log: bool,
    log_path: str | PathLike[str] | None = None,
    earlier: object = None,
) -> Result:
    """Solve with the keywords in `options`, which take precedence over the other arguments."""
    with ExitStack() as files:
        verbose: Any = bool(print_log)
        if log_path:
            file = files.enter_context(open(log_path, "w", encoding="utf-8"))
            verbose = Tee([sys.stdout, file]) if print_log else file
        keywords = {"verbose": verbose, **options}
        for name in keywords.keys() & FLAGS:
            keywords[name] = SPELLINGS.get(str(keywords[name]).lower(), keywords[name])
        if earlier is not None and "warm_start" not in keywords:
            lp = model.program if isinstance(model, Solver) else model
            keywords["warm_start"] = _usable_warm_start(earlier, lp, options)
        return model.solve(**keywords) if isinstance(model, Solver) else solve(model, **keywords)


def _usable_warm_start(
    earlier: object, lp: ConvexProgram, options: Mapping[str, Any]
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


class Tee(io.TextIOBase):
    """A stream that writes to several."""

    def __init__(self, streams: Sequence[TextIO]) -> None:
        self.streams = streams

    def write(self, text: str) -> int:
        for stream in self.streams:
            stream.write(text)
            stream.flush()
        return len(text)
