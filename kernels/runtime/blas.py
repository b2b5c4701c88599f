"""A limit on the threads of the BLAS that NumPy, SciPy and CHOLMOD call."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Guard:
    """The limit is process-wide, so the first user sets it and the last restores it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.controller: Any = None
        # Imported when the controller looked for libraries; a later one may bring its own BLAS.
        self.modules = 0

    @contextmanager
    def limit(self, threads: int) -> Iterator[None]:
        with self.lock:
            if self.modules != len(sys.modules):
                from threadpoolctl import ThreadpoolController

                self.controller = ThreadpoolController()
                self.modules = len(sys.modules)
            if self.users == 0:
                self.limiter = self.controller.limit(limits=threads, user_api="blas")
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if self.users == 0:
                    self.limiter.restore_original_limits()


_guard = _Guard()
blas_threads = _guard.limit
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: setattr(_guard, "lock", threading.Lock()))
