"""A time limit that long kernels honour between their compiled stretches."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("dikin_deadline", default=math.inf)


class OutOfTimeError(Exception):
    """The deadline has passed."""


@contextmanager
def deadline(moment: float) -> Iterator[None]:
    """Within the block, `checkpoint` raises once ``time.perf_counter()`` has passed `moment`."""
    token = _deadline.set(moment)
    try:
        yield
    finally:
        _deadline.reset(token)


def checkpoint() -> None:
    if time.perf_counter() > _deadline.get():
        raise OutOfTimeError
