"""Running tasks that give rise to further tasks, the largest first, on several threads."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from dikin.kernels.runtime.background import POLL, side_by_side
from dikin.kernels.runtime.deadline import checkpoint


class Task(NamedTuple):
    size: int
    run: Callable[[], list["Task"]]


def run_tasks(tasks: list[Task], threads: int) -> None:
    """Run these tasks and all that they return. After an error or Ctrl-C, no further one starts."""
    queue = _Queue(tasks)
    side_by_side([queue.serve] * threads, threads)


class _Queue:
    def __init__(self, tasks: list[Task]) -> None:
        self._waiting = list(tasks)
        self._unfinished = len(tasks)
        self._closed = False
        self._changed = threading.Condition()

    def serve(self) -> None:
        try:
            while task := self._take():
                checkpoint()
                self._finish(task.run())
        finally:
            with self._changed:
                self._closed = True
                self._changed.notify_all()

    def _take(self) -> Task | None:
        with self._changed:
            while self._unfinished and not self._closed:
                if self._waiting:
                    self._waiting.sort(key=lambda task: task.size)
                    return self._waiting.pop()
                self._changed.wait(POLL)
                checkpoint()
            return None

    def _finish(self, successors: list[Task]) -> None:
        with self._changed:
            self._waiting += successors
            self._unfinished += len(successors) - 1
            self._changed.notify_all()
