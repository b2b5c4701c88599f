"""Refusing work that cannot fit in memory, before the system kills the process for it."""

import os
import sys

from dikin.kernels.runtime.cgroups import memory_limit

ALWAYS_FITS = 1 << 26  # bytes; below this the system is not asked


def usable_memory() -> float:
    """The bytes that the process could ever hold: the machine's memory, or any lower limit."""
    if sys.platform == "win32":
        import psutil

        return float(psutil.virtual_memory().total)
    return min(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), memory_limit())


def require_memory(size: float, what: str) -> None:
    if size > ALWAYS_FITS and size > (usable := usable_memory()):
        raise MemoryError(
            f"{what} needs {size / 1e9:,.2f} GB, and there are {usable / 1e9:,.2f} GB of memory"
        )
