"""Compiling every kernel in advance, for `dikin compile` and for a wheel."""

from contextlib import suppress
from pathlib import Path

from numba.core.compiler_lock import global_compiler_lock

from dikin.kernels.runtime.compilation import files
from dikin.kernels.runtime.compilation.catalogue import every_entry
from dikin.kernels.runtime.compilation.folders import (
    BESIDE_PACKAGE,
    IN_WHEEL,
    cache_folders,
    can_write,
)
from dikin.kernels.runtime.compilation.workers import compile_together
from dikin.kernels.runtime.cores import default_threads
from dikin.kernels.runtime.interruption import holding_ctrl_c, pause


def compile_everything() -> list[Path]:
    """Compile whatever is missing, and return the cache's file for each kernel that it holds."""
    with global_compiler_lock, holding_ctrl_c():
        entries = every_entry()
        compile_together(entries, default_threads(), pause, everything=True)
    return [path for kernel, signature in entries if (path := kernel.cache.find(signature))]


def keep_beside_package(paths: list[Path]) -> None:
    """Copy kernels to where every user of this installation finds them, if that is possible.

    The files there that an earlier source left are removed.
    """
    paths = [path for path in paths if path.parent != IN_WHEEL]
    if not (paths and BESIDE_PACKAGE in cache_folders() and can_write(BESIDE_PACKAGE)):
        return
    present = {_kernel_and_source(path) for path in paths}
    with suppress(OSError):
        for path in BESIDE_PACKAGE.glob(f"*{files.SUFFIX}"):
            if _kernel_and_source(path) not in present:
                path.unlink()
        for path in paths:
            if not files.read(BESIDE_PACKAGE / path.name) and (record := files.read(path)):
                files.write(BESIDE_PACKAGE / path.name, record)


def _kernel_and_source(path: Path) -> str:
    return path.stem.rsplit(".", 2)[0]
