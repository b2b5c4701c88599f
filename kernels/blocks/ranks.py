"""The processes that share a program's scenarios, and vectors spread over them.

Every exchange starts with a header of one fixed size. So whichever exchange the others have
reached, a rank that fails can meet them there and say so, and nobody waits for ever. Sums are taken
in rank order from gathered terms, so that all ranks get the same bits and make the same decisions.
"""

import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.linalg.space import Partial, Space, plain
from dikin.kernels.runtime.array_types import Floats, Indices

Item = TypeVar("Item")

# A header has this many doubles: the length of the message, then the message itself if it fits.
HEADER = 8
# A rank that has failed or finished sends one of these in place of a length.
FAILED = -1
FINISHED = -2

_yield_core = getattr(os, "sched_yield", lambda: None)


class Ranks:
    """The ranks of an mpi4py communicator; without one, this process alone."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self._told = False  # whether all ranks know of a failure

    def share(self, count: int) -> range:
        """This rank's part of ``range(count)``."""
        return range(count * self.rank // self.size, count * (self.rank + 1) // self.size)

    def gather(self, values: ArrayLike) -> Floats:
        """Every rank's values, along a new first axis."""
        own = np.array(values, np.float64, order="C")
        if self.size == 1:
            return own[None]
        if own.size < HEADER:
            headers = self._exchange_headers(own.size, own.ravel())
            return headers[:, 1 : 1 + own.size].reshape(self.size, *own.shape)
        self._exchange_headers(own.size)
        gathered = np.empty((self.size, *own.shape))
        self._exchange(own, gathered)
        return gathered

    def sum(self, values: ArrayLike) -> Floats:
        return np.asarray(self.gather(values).sum(axis=0))

    def max(self, values: ArrayLike) -> Floats:
        return np.asarray(self.gather(values).max(axis=0))

    def objects(self, own: Item) -> list[Item]:
        """Every rank's small Python object."""
        if self.size == 1:
            return [own]
        self._exchange_headers(0)
        return list(self.comm.allgather(own))

    @contextmanager
    def together(self) -> Iterator[None]:
        """An error on one rank inside the block is raised on all."""
        try:
            yield
        except BaseException as error:
            if self.size > 1 and not self._told:
                self._exchange_headers(FAILED, error=error)
            raise
        if self.size > 1:
            self._exchange_headers(FINISHED)

    def _exchange(self, own: Floats, gathered: Floats) -> None:
        """Gather from all ranks, and yield the core while waiting.

        A blocking call would spin. With more ranks than cores, that keeps the rank that it waits
        for from running.
        """
        request = self.comm.Iallgather(own, gathered)
        while not request.Test():
            _yield_core()

    def _exchange_headers(
        self, length: int, message: Floats | None = None, error: BaseException | None = None
    ) -> Floats:
        header = np.zeros(HEADER)
        headers = np.empty((self.size, HEADER))
        header[0] = length
        if message is not None:
            header[1 : 1 + length] = message
        self._exchange(header, headers)
        lengths = headers[:, 0].tolist()
        if FAILED in lengths:
            self._told = True
            failed_rank = lengths.index(FAILED)
            theirs = self.comm.bcast(error and _portable(error), root=failed_rank)
            if error is None:
                theirs.add_note(f"This error was raised on rank {failed_rank}.")
                raise theirs
        elif lengths.count(length) < self.size:
            self._told = True
            raise RuntimeError(
                "the ranks are out of step: all must be given the same program and options"
            )
        return headers


def _portable(error: BaseException) -> BaseException:
    """The error itself if it can be pickled for another process, and otherwise its text."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


class SpreadSpace(Space):
    """Vectors whose first `replicated` entries are on every rank, and the others each on one."""

    def __init__(self, size: int, replicated: int, ranks: Ranks, threads: int) -> None:
        super().__init__(size, threads)
        self.replicated = replicated
        self.ranks = ranks
        self._dimension = replicated + int(ranks.sum(size - replicated))

    @property
    def dimension(self) -> int:
        return self._dimension

    def selection(self, entries: Indices) -> "SpreadSpace":
        replicated = int(np.searchsorted(entries, self.replicated))
        return SpreadSpace(len(entries), replicated, self.ranks, self.threads)

    def extended(self, count: int) -> "SpreadSpace":
        return SpreadSpace(count + self.size, count + self.replicated, self.ranks, self.threads)

    def _reduce(
        self, combine: np.ufunc, loop: Callable[..., Partial], first: int, args: tuple[Any, ...]
    ) -> Partial:
        common: Any = loop(first, self.replicated, *args)
        own: Any = super()._reduce(combine, loop, self.replicated, args)
        return cast(Partial, plain(combine(common, combine.reduce(self.ranks.gather(own)))))
