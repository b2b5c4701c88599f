"""Telling the user that the wait is the compiler's."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

NOTICE = (
    "Compiling dikin's kernels for this machine. This happens once, and takes up to a minute; "
    "`dikin compile` does it in advance."
)

logger = logging.getLogger("dikin")
logger.addHandler(logging.NullHandler())


@dataclass
class Report:
    announced: bool = False
    on_terminal: bool = True  # whether a terminal is to show the count
    seconds: float = 0.0  # that this process has spent compiling, or waiting for that


report = Report()


@contextmanager
def compiling(total: int) -> Iterator[Callable[[int], None]]:
    """Announce the first compiling in this process, and yield a function that shows a count."""
    if not report.announced:
        report.announced = True
        logger.warning(NOTICE)
    longest = len(_line(total, total))
    started = time.perf_counter()
    try:
        yield lambda done: _draw(_line(done, total))
    finally:
        _draw(" " * longest + "\r")
        report.seconds += time.perf_counter() - started


def _line(done: int, total: int) -> str:
    return f"dikin: compiled {done} of {total} kernels"


def _draw(text: str) -> None:
    # Standard error may be absent, closed or broken, and none of that should stop a solve.
    with suppress(AttributeError, ValueError, OSError):
        if report.on_terminal and sys.stderr.isatty():
            print(f"\r{text}", end="", file=sys.stderr, flush=True)
