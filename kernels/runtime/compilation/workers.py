"""Compiling a list of kernels on all cores.

This process and its workers each go through the list, and skip any kernel that another process has
claimed. The locks and the cache's files are all that they share. So processes that have nothing
else in common, such as MPI ranks, also split the work. If no worker starts, this process does it
all.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numba

from dikin.kernels.runtime.compilation import files, progress
from dikin.kernels.runtime.compilation.catalogue import Entry, entries_of, every_entry
from dikin.kernels.runtime.compilation.folders import writable_folder

# Each process takes some 400 MB, and beyond this many the largest kernel sets the time.
MOST_PROCESSES = 8
# A worker takes a second to start, and is not worth that for fewer kernels.
KERNELS_PER_PROCESS = 2
EVERYTHING = "everything"


def compile_together(
    entries: list[Entry], cores: int, pause: Callable[[], None], *, everything: bool = False
) -> None:
    """Compile the entries that the cache lacks. `pause` may raise an exception to stop the work."""
    missing = [entry for entry in entries if _is_missing(entry)]
    if not missing:
        return
    processes = min(cores, MOST_PROCESSES, len(missing) // KERNELS_PER_PROCESS)
    names = [EVERYTHING] if everything else [entry.name for entry in missing if entry.is_listed]
    with progress.compiling(len(missing)) as show, _workers(names, processes):
        for wait in (None, pause):  # only the second pass waits for other processes
            for entry in filter(_is_missing, missing):
                show(len(missing) - sum(map(_is_missing, missing)))
                _compile(entry, wait)
    if folder := writable_folder():
        files.prune(folder)


def _is_missing(entry: Entry) -> bool:
    kernel, signature = entry
    return signature not in kernel.overloads and not kernel.cache.find(signature)


def _compile(entry: Entry, wait: Callable[[], None] | None) -> None:
    with files.claim(entry.kernel.cache.destination(entry.signature), wait) as mine:
        if mine and _is_missing(entry):
            entry.kernel.load_or_compile(entry.signature)


@contextmanager
def _workers(names: list[str], processes: int) -> Iterator[None]:
    """Run workers for the length of the block, unless another process's workers are running."""
    folder = writable_folder()
    with ExitStack() as stack:
        wanted = processes > 1 and _can_start_python()
        if folder and wanted and stack.enter_context(files.claim(folder / "workers")):
            with suppress(OSError):  # the system allows no more processes
                for number in range(1, processes):
                    stack.callback(_stop, _start([str(number), str(processes), *names]))
        yield


def _can_start_python() -> bool:
    """In a frozen or embedding application, `sys.executable` would start that application."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and not getattr(sys, "frozen", False)


def _start(arguments: list[str]) -> "subprocess.Popen[bytes]":
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    if numba.config.CACHE_DIR:
        environment["NUMBA_CACHE_DIR"] = str(Path(str(writable_folder())).parent)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *arguments],
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _stop(worker: "subprocess.Popen[bytes]") -> None:
    worker.kill()
    worker.wait()


def _work(number: int, processes: int, names: list[str]) -> None:
    """Start far from the other processes, as neighbouring kernels share their callees."""
    entries = every_entry() if names == [EVERYTHING] else entries_of(names)
    start = len(entries) * (2 * ((number + 1) // 2)) // processes
    entries = entries[start:] + entries[:start]
    for entry in filter(_is_missing, entries[::-1] if number % 2 else entries):
        _compile(entry, None)


if __name__ == "__main__":
    _work(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
