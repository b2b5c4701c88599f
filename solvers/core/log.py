"""The log of a solve: plain lines, and on a terminal a live line of progress under them."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO, cast

from dikin.solvers.core.result import Record

HEADER = f"{'iter':>5} {'objective':>17} {'primal':>9} {'dual':>9} {'gap':>9} {'seconds':>8}"

# The progress bar stops just short of full while the solve is still running.
MOST_PROGRESS = 0.99

Log = Callable[[Record | str], None]


def check_verbose(verbose: object) -> None:
    if not hasattr(verbose, "write") and verbose not in (True, False):
        raise TypeError(f"verbose must be True, False or a text stream, not {verbose!r}")


@contextmanager
def open_log(verbose: bool | TextIO, tol: float) -> Iterator[Log | None]:
    check_verbose(verbose)
    stream = cast(TextIO, verbose) if hasattr(verbose, "write") else sys.stdout
    if stream is not verbose and not verbose:
        yield None
    elif hasattr(stream, "isatty") and stream.isatty():
        with _live(stream, tol) as log:
            yield log
    else:
        yield _Table(lambda text: print(text, file=stream, flush=True))


class _Table:
    def __init__(self, write: Callable[[str], None]) -> None:
        self.write = write
        self.in_table = False

    def __call__(self, entry: Record | str) -> None:
        if isinstance(entry, str):
            line = entry
        else:
            residuals = " ".join(f"{residual:9.1e}" for residual in entry.residuals)
            line = f"{entry.number:5} {entry.objective:17.9e} {residuals} {entry.seconds:8.2f}"
            line = line if self.in_table else f"{HEADER}\n{line}"
        self.in_table = not isinstance(entry, str)
        self.write(line)


@contextmanager
def _live(stream: TextIO, tol: float) -> Iterator[Log]:
    """Log to a terminal, with a progress bar below the lines.

    The bar shows how many of the digits that `tol` asks for have been gained. The rich library
    honours NO_COLOR.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

    console = Console(file=stream)
    # Redirecting the standard streams puts a callback's output above the progress bar.
    on_main_thread = threading.current_thread() is threading.main_thread()
    progress = Progress(
        SpinnerColumn(),
        "{task.description}",
        BarColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_interactive,
        redirect_stdout=on_main_thread and stream is sys.stdout,
        redirect_stderr=on_main_thread and sys.stderr.isatty(),
    )
    task = progress.add_task("Preparing", total=1.0)
    table = _Table(lambda text: console.out(text, highlight=False))

    def log(entry: Record | str) -> None:
        table(entry)
        if isinstance(entry, Record):
            gained = math.log(min(max(entry.residuals.worst, tol), 1.0)) / math.log(tol)
            progress.update(
                task,
                description=f"Iteration {entry.number:,}",
                completed=min(gained, MOST_PROGRESS),
            )

    with progress:
        yield log
