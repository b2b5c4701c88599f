"""Messages along a fixed binomial tree of MPI ranks, with rank 0 as its root.

A rank talks to at most 1 + log₂ P others, and holds one message at a time. The order in which
values are merged depends only on the number of ranks.
"""

import os
import traceback
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from dikin.kernels.runtime.array_types import Floats

Method = TypeVar("Method", bound=Callable[..., Any])
# It gets the child's number among this rank's children, this rank's value and the child's.
Merge = Callable[[int, Floats, Floats], Floats]
# It gets that number and this rank's value, and returns the new value and the child's.
Split = Callable[[int, Floats], tuple[Floats, Floats]]

# No message has more numbers than this, as MPI counts its bytes in 32 bits.
LONGEST_MESSAGE = 2**27

_yield_core = getattr(os, "sched_yield", lambda: None)


def _or_abort(method: Method) -> Method:
    """A rank that leaves an exchange half done cannot tell the others, so it ends the job."""

    @wraps(method)
    def guarded(self: "RankTree", *arguments: Any) -> Any:
        try:
            return method(self, *arguments)
        except BaseException:
            traceback.print_exc()
            self.comm.Abort(1)
            raise

    return cast(Method, guarded)


class RankTree:
    def __init__(self, comm: Any, rank: int, size: int) -> None:
        self.comm = comm
        self.rank = rank
        self.size = size
        lowest_bit = rank & -rank or size
        steps = (1 << level for level in range(size.bit_length()))
        self.parent = rank - lowest_bit if rank else None
        self.children = [rank + step for step in steps if step < lowest_bit and rank + step < size]

    @_or_abort
    def upward(self, own: Floats, merge: Merge) -> Floats:
        """Merge the values of this rank's subtree, and pass the result on to its parent."""
        for k, child in enumerate(self.children):
            own = merge(k, own, self._receive(np.empty(own.shape), child))
        if self.parent is not None:
            self._send(own, self.parent)
        return own

    @_or_abort
    def downward(self, value: Floats, split: Split | None = None) -> Floats:
        """Spread the root's value, by default to all. On other ranks it only gives the shape."""
        if self.parent is not None:
            value = self._receive(np.empty(value.shape), self.parent)
        for k in reversed(range(len(self.children))):
            value, theirs = split(k, value) if split else (value, value)
            self._send(theirs, self.children[k])
        return value

    @_or_abort
    def collect(self, own: Floats, places: list[Floats]) -> None:
        """Put each other rank's array in its place, on the root."""
        if self.rank:
            self._send(own, 0)
        for rank, place in enumerate(places[1:], 1):
            self._receive(place, rank)

    def _send(self, values: Floats, rank: int) -> None:
        self._transfer(self.comm.Isend, np.ascontiguousarray(values), rank)

    def _receive(self, values: Floats, rank: int) -> Floats:
        self._transfer(self.comm.Irecv, values, rank)
        return values

    @staticmethod
    def _transfer(start: Callable[[Floats, int], Any], values: Floats, rank: int) -> None:
        """Yield the core while waiting.

        A blocking call would spin. With more ranks than cores, that keeps the rank that it waits
        for from running.
        """
        flat = values.reshape(-1)
        for first in range(0, len(flat), LONGEST_MESSAGE):
            request = start(flat[first : first + LONGEST_MESSAGE], rank)
            while not request.Test():
                _yield_core()
