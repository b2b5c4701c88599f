"""How many threads a call uses."""

import math
import os
from functools import cache

import numpy as np

from dikin.kernels.runtime.cgroups import cpu_quota

MAX_THREADS = 256
# Other libraries read these too. joblib sets them to limit its workers.
SHARED_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")

_quota = cache(cpu_quota)


def thread_count(threads: int | None) -> int:
    """Turn a user's ``threads`` argument into a number.

    More threads than cores would only wait for one another, so they are not used.
    """
    if threads is None:
        return default_threads()
    if not isinstance(threads, int | np.integer) or isinstance(threads, bool):
        raise TypeError(f"threads must be an integer or None, not {threads!r}")
    if threads < 1:
        raise ValueError(f"threads must be at least 1, not {threads}")
    return min(int(threads), available_cores(), MAX_THREADS)


def default_threads() -> int:
    """DIKIN_NUM_THREADS if it is set, and otherwise the least of all other limits."""
    if own := os.environ.get("DIKIN_NUM_THREADS", "").strip():
        if not (own.isdecimal() and int(own) > 0):
            raise ValueError(f"DIKIN_NUM_THREADS must be a positive integer, not {own!r}")
        return thread_count(int(own))
    limit = min(MAX_THREADS, _quota())
    for name in SHARED_LIMITS:
        value = os.environ.get(name, "").partition(",")[0].strip()  # OpenMP allows a list
        if value.isdecimal() and int(value) > 0:
            limit = min(limit, int(value))
    return thread_count(math.ceil(limit))


def available_cores() -> int:
    """The cores on which the system may run this process."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
