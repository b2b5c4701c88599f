"""A lock for a factor, which a forked child can still take."""

import os
import threading
import time
import weakref

# While a fork collects the locks, it and the other threads each give way after this many seconds.
# So a thread that needs two locks cannot be in a deadlock with it.
PATIENCE = 0.05


class FactorLock:
    """A reentrant lock that `fork` waits for.

    A child has none of its parent's other threads. So a lock that one of them held would never be
    released, and the factor behind it would be half updated.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        _locks.add(weakref.ref(self, _locks.discard))

    def __enter__(self) -> None:
        if _forks:  # a busy thread would otherwise take its lock again before the fork had a turn
            time.sleep(PATIENCE)
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


_locks: set["weakref.ref[FactorLock]"] = set()
_forks: dict[int, list[FactorLock]] = {}  # for each thread that is forking, the locks that it holds


def _before_fork() -> None:
    held = _forks[threading.get_ident()] = []
    while missing := {reference() for reference in _locks.copy()} - {None, *held}:
        for lock in filter(None, missing):
            if not lock._lock.acquire(timeout=PATIENCE):
                _release(held)
                break
            held.append(lock)


def _release(held: list[FactorLock]) -> None:
    while held:
        held.pop()._lock.release()


def _after_fork() -> None:
    _release(_forks.pop(threading.get_ident(), []))


def _after_fork_in_child() -> None:
    _after_fork()
    _forks.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork_in_child
    )
