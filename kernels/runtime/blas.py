"""A cap on the threads of the BLAS that NumPy, SciPy and CHOLMOD call.

A library's limit is shared by the whole process, so calls that overlap get the least of their caps.
The user's own limit is never exceeded, and is what the last call leaves behind.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from dikin.kernels.runtime.interruption import holding_ctrl_c


class _Cap(NamedTuple):
    thread: int
    threads: int


class _Limits(NamedTuple):
    users: int
    imposed: int


class _Guard:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.caps: list[_Cap] = []
        self.lowered: dict[tuple[str, int | None], _Limits] = {}  # by library, and by thread
        self.libraries: list[Any] = []
        self.modules = 0  # how many were imported at the last search, as each may bring a BLAS

    @contextmanager
    def cap(self, threads: int) -> Iterator[None]:
        cap = _Cap(threading.get_ident(), threads)
        with self.lock:
            self._search()
            self.caps.append(cap)
        try:
            self._apply()
            yield
        finally:
            with self.lock:
                self.caps.remove(cap)
            self._apply()

    def after_fork(self) -> None:
        """The child lacks the threads that would have removed their caps."""
        self.lock = threading.Lock()
        self.caps = [cap for cap in self.caps if cap.thread == threading.get_ident()]
        if self.lowered:
            self._apply()

    def _search(self) -> None:
        if self.modules != len(sys.modules):
            with holding_ctrl_c():
                from threadpoolctl import ThreadpoolController

            self.libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            self.modules = len(sys.modules)

    def _apply(self) -> None:
        with self.lock:
            for library in self.libraries:
                # A BLAS that is built on OpenMP has a limit for each calling thread.
                is_local = getattr(library, "threading_layer", None) == "openmp"
                self._limit(library, threading.get_ident() if is_local else None)

    def _limit(self, library: Any, thread: int | None) -> None:
        current = users = library.num_threads
        if current is None:
            return
        key = library.filepath, thread
        earlier = self.lowered.pop(key, None)
        if earlier and earlier.imposed == current:  # otherwise the user has set a new limit
            users = earlier.users
        wanted = min([users, *(cap.threads for cap in self.caps if thread in (None, cap.thread))])
        if wanted < users:
            self.lowered[key] = _Limits(users, wanted)
        if wanted != current:
            # From threadpoolctl 3.8 on, the first thread to call OpenBLAS's `set_num_threads` owns
            # the limit, and all others are ignored. A guest must neither take that nor wait for it.
            getattr(library, "_real_set_num_threads", library.set_num_threads)(wanted)


_guard = _Guard()
blas_threads = _guard.cap
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_guard.after_fork)
