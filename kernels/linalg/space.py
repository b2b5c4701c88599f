"""Sums and extrema over vectors. All of them pass through here, so that MPI can replace them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.bits import as_bits, from_bits
from dikin.kernels.runtime.chunks import LONG, in_chunks
from dikin.kernels.runtime.compiler import kernel

Partial = TypeVar("Partial")


class Space:
    """The vectors of one length, held whole by this process.

    A subclass spreads them over processes, and combines the results of its ranks.

    A loop is a compiled ``loop(first, end, *args)`` that returns a partial result, or a tuple of
    them, for that range of entries. Ranges may run at the same time, on threads.
    """

    def __init__(self, size: int, threads: int = 1) -> None:
        self.size = size
        self.threads = threads
        # Whether one plain call does a loop. On a tiny model, further calls would outweigh it.
        self._is_short = size < LONG

    @property
    def dimension(self) -> int:
        """The entries on all processes together.

        Decisions must rest on this, as `size` is only the local length.
        """
        return self.size

    def each(self, loop: Callable[..., None], *args: Any) -> None:
        if self.size < LONG:
            loop(0, self.size, *args)
        else:
            in_chunks(self.threads, loop, 0, self.size, args)

    def sum(self, loop: Callable[..., Partial], *args: Any) -> Partial:
        if self._is_short:
            return loop(0, self.size, *args)
        return self._reduce(np.add, loop, 0, args)

    def min(self, loop: Callable[..., Partial], *args: Any) -> Partial:
        if self._is_short:
            return loop(0, self.size, *args)
        return self._reduce(np.minimum, loop, 0, args)

    def max(self, loop: Callable[..., Partial], *args: Any) -> Partial:
        if self._is_short:
            return loop(0, self.size, *args)
        return self._reduce(np.maximum, loop, 0, args)

    def _reduce(
        self, combine: np.ufunc, loop: Callable[..., Partial], first: int, args: tuple[Any, ...]
    ) -> Partial:
        if self.size - first < LONG:
            return loop(first, self.size, *args)
        return cast(
            Partial, plain(combine.reduce(in_chunks(self.threads, loop, first, self.size, args)))
        )

    def selection(self, entries: Indices) -> "Space":
        """The space of ``v[entries]``, for entries in ascending order."""
        return Space(len(entries), self.threads)

    def extended(self, count: int) -> "Space":
        """This space with `count` more entries in front, of which every process holds a copy."""
        return Space(count + self.size, self.threads)

    def combine(
        self, a: float, u: Floats, b: float, v: Floats, out: Floats | None = None
    ) -> Floats:
        """a·u + b·v. `out` may be v."""
        out = np.empty(self.size) if out is None else out
        if self._is_short:
            _combine(0, self.size, a, u, b, v, out)
        else:
            self.each(_combine, a, u, b, v, out)
        return out

    def multiply(self, u: Floats, v: Floats) -> Floats:
        out = np.empty(self.size)
        self.each(_multiply, u, v, out)
        return out

    def dot(self, u: Floats, v: Floats) -> float:
        return _dot(0, self.size, u, v) if self._is_short else self.sum(_dot, u, v)

    def total(self, v: Floats) -> float:
        return self.sum(_total, v)

    def largest(self, v: Floats) -> float:
        """The largest magnitude, or NaN if there is one."""
        return _largest(0, self.size, v) if self._is_short else self.max(_largest, v)


def plain(result: Any) -> float | tuple[float, ...]:
    """A NumPy scalar or row, as a loop would return it."""
    return tuple(result.tolist()) if result.ndim else float(result)


@kernel
def _combine(first: int, end: int, a: float, u: Floats, b: float, v: Floats, out: Floats) -> None:
    if out.ctypes.data == v.ctypes.data:  # a loop over arrays that overlap is not vectorised
        for k in range(first, end):
            out[k] = a * u[k] + b * out[k]
    else:
        for k in range(first, end):
            out[k] = a * u[k] + b * v[k]


@kernel
def _multiply(first: int, end: int, u: Floats, v: Floats, out: Floats) -> None:
    for k in range(first, end):
        out[k] = u[k] * v[k]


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
    """Compare magnitudes by their bits, which vectorises and makes NaN the largest."""
    largest = 0
    for k in range(first, end):
        largest = max(largest, as_bits(abs(v[k])))
    return float(from_bits(largest))
