"""Python-level jobs on threads of their own, for work that releases the GIL."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextvars import copy_context
from itertools import count
from typing import TypeVar

from dikin.kernels.runtime.deadline import checkpoint

Value = TypeVar("Value")

POLL = 0.1  # seconds between looks at the deadline


def side_by_side(jobs: Sequence[Callable[[], Value]], threads: int) -> list[Value]:
    """The jobs' results, with up to `threads` of them running at a time."""
    if min(threads, len(jobs)) < 2:
        return [job() for job in jobs]
    numbers = count()
    results = {}

    def work() -> None:
        while (k := next(numbers)) < len(jobs):
            results[k] = jobs[k]()

    others = [_start(work) for _ in range(min(threads, len(jobs)) - 1)]
    work()
    for other in others:
        _finish(other)
    return [results[k] for k in range(len(jobs))]


def _start(job: Callable[[], Value]) -> "Future[Value]":
    future: Future[Value] = Future()

    def run() -> None:
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)

    try:
        threading.Thread(
            target=copy_context().run, args=(run,), name="dikin-job", daemon=True
        ).start()
    except RuntimeError:  # the system allows no more threads
        run()
    return future


def _finish(future: "Future[Value]") -> Value:
    while not wait([future], POLL).done:
        checkpoint()
    return future.result()
