"""Telling the user that the wait is the compiler's."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

NOTICE = "Compiling dikin's kernels for this machine. This happens once, and takes about a minute."


@contextmanager
def compile_notices(quiet: bool = False) -> Iterator[list[float]]:
    """Name each part of dikin as it is compiled, on standard error.

    Yields the seconds of each compilation.
    """
    from dikin.kernels.runtime.events import on_compile

    seconds: list[float] = []
    starts: list[float] = []
    named: set[str] = set()

    def started(module: str) -> None:
        if not (quiet or starts or module in named):
            print(
                f"{'' if named else NOTICE + chr(10)}  compiling {module}",
                file=sys.stderr,
                flush=True,
            )
            named.add(module)
        starts.append(time.perf_counter())

    def ended() -> None:
        start = starts.pop()
        if not starts:
            seconds.append(time.perf_counter() - start)

    with on_compile(started, ended):
        yield seconds
