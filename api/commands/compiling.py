"""Telling the user that the wait is the compiler's."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

NOTICE = "Compiling dikin's kernels for this machine. This happens once, and takes about a minute."


@contextmanager
def compile_notices(quiet: bool = False) -> Iterator[list[float]]:
    """Name each part of dikin as it is compiled, on standard error. Yields the seconds of each compilation."""
    from numba.core import event

    seconds: list[float] = []
    starts: list[float] = []
    named: set[str] = set()

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            module = happening.data["dispatcher"].py_func.__module__
            if not (quiet or starts or module in named):
                print(f"{'' if named else NOTICE + chr(10)}  compiling {module}", file=sys.stderr, flush=True)
                named.add(module)
            starts.append(time.perf_counter())

        def on_end(self, happening: Any) -> None:
            start = starts.pop()
            if not starts:
                seconds.append(time.perf_counter() - start)

    with event.install_listener("numba:compile", Listener()):
        yield seconds
