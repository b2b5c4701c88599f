"""Telling the user of a command that the wait is the compiler's."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def compile_notices(quiet: bool = False) -> Iterator[Callable[[], float]]:
    """Print the notice of compiling on standard error, unless `quiet`.

    This yields a function that gives the seconds spent compiling since the block began.
    """
    from dikin.kernels.runtime.compilation.progress import logger, report

    handler = logging.NullHandler() if quiet else logging.StreamHandler()
    before = report.seconds
    on_terminal = report.on_terminal
    report.on_terminal = not quiet
    logger.addHandler(handler)
    try:
        yield lambda: report.seconds - before
    finally:
        logger.removeHandler(handler)
        report.on_terminal = on_terminal
