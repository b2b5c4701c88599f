"""The seam through which every sum and extremum over a vector passes."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from dikin.kernels.arrays import Floats, Indices
from dikin.kernels.compiler import kernel

Partial = TypeVar("Partial")

_double: Any = np.float64  # in compiled code, scalars whose bits can be viewed
_integer: Any = np.int64


class Space:
    """The vectors of one length. Here they are whole; a space spread over processes would combine its ranks.

    A loop is a compiled ``loop(first, end, *args)`` that returns a partial result, or a tuple of
    them, for that range of entries.
    """

    def __init__(self, size: int) -> None:
        self.size = size

    @property
    def dimension(self) -> int:
        """The entries on all processes together. Decisions rest on this; `size` is only the local length."""
        return self.size

    def sum(self, loop: Callable[..., Partial], *args: Any) -> Partial:
        return loop(0, self.size, *args)

    def min(self, loop: Callable[..., Partial], *args: Any) -> Partial:
        return loop(0, self.size, *args)

    def max(self, loop: Callable[..., Partial], *args: Any) -> Partial:
        return loop(0, self.size, *args)

    def selection(self, entries: Indices) -> "Space":
        """The space of ``v[entries]``, for entries in ascending order."""
        return Space(len(entries))

    def extended(self, count: int) -> "Space":
        """This space with ``count`` more entries in front, of which every process would hold a copy."""
        return Space(count + self.size)

    def dot(self, u: Floats, v: Floats) -> float:
        return self.sum(_dot, u, v)

    def total(self, v: Floats) -> float:
        return self.sum(_total, v)

    def largest(self, v: Floats) -> float:
        """The largest magnitude, or NaN if there is one."""
        return self.max(_largest, v)


@kernel(reassociate=True)
def _dot(first: int, end: int, u: Floats, v: Floats) -> float:
    total = 0.0
    for k in range(first, end):
        total += u[k] * v[k]
    return total


@kernel(reassociate=True)
def _total(first: int, end: int, v: Floats) -> float:
    total = 0.0
    for k in range(first, end):
        total += v[k]
    return total


@kernel
def _largest(first: int, end: int, v: Floats) -> float:
    """Magnitudes are in the order of their bits, with NaN last, and a maximum of integers vectorises."""
    largest = 0
    for k in range(first, end):
        largest = max(largest, _double(abs(v[k])).view(np.int64))
    return float(_integer(largest).view(np.float64))
