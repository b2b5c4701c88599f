"""Refusing work that cannot fit in memory, before the system kills the process for it."""

import os
from pathlib import Path

ALWAYS_FITS = 1 << 26  # bytes; below this the system is not asked
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_memory() -> float:
    """Bytes that the process could ever hold: the machine's memory, or its container's if less."""
    limits = [float("inf")]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):  # no container, or "max"
            continue
    return min(limits)


def require_memory(size: float, what: str) -> None:
    if size > ALWAYS_FITS and size > (usable := usable_memory()):
        raise MemoryError(
            f"{what} needs {size / 1e9:,.2f} GB, and there are {usable / 1e9:,.2f} GB of memory"
        )
