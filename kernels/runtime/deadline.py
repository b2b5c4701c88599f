"""A time limit that long kernels honour between their compiled stretches."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from threading import Event

STRETCH = 0.1  # seconds; a stretch ends up between this and twice as long

_deadline: ContextVar[float] = ContextVar("dikin_deadline", default=math.inf)
_unwanted: ContextVar[Event | None] = ContextVar("dikin_unwanted", default=None)


class UnwantedError(Exception):
    """The work has been done in another way."""


class OutOfTimeError(Exception):
    """The deadline has passed. Its text, if any, is advice for the user."""


@contextmanager
def deadline(moment: float) -> Iterator[None]:
    """Within the block, `checkpoint` raises once ``time.perf_counter()`` has passed `moment`."""
    token = _deadline.set(moment)
    try:
        yield
    finally:
        _deadline.reset(token)


@contextmanager
def abandoned_on(event: Event) -> Iterator[None]:
    """Once the event is set, leave the block at its next `checkpoint`."""
    token = _unwanted.set(event)
    try:
        with suppress(UnwantedError):
            yield
    finally:
        _unwanted.reset(token)


def checkpoint(advice: str = "") -> None:
    if time.perf_counter() > _deadline.get():
        raise OutOfTimeError(advice)
    if (event := _unwanted.get()) and event.is_set():
        raise UnwantedError


class Pace:
    """Cuts a recurring job of like steps into short stretches.

    The job's result must not depend on the cuts.
    """

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.length = 1

    def __iter__(self) -> Iterator[tuple[int, int]]:
        end = 0
        while end < self.steps:
            checkpoint()
            first = end
            end = min(end + self.length, self.steps)
            started = time.perf_counter()
            yield first, end
            if end - first == self.length and time.perf_counter() - started < STRETCH:
                self.length *= 2
