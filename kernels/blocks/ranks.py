"""The processes that share a program's scenarios, and vectors spread over them.

Every exchange starts with a header of one fixed size. So whichever exchange the others have
reached, a rank that fails can meet them there and say so, and nobody waits for ever. Sums are taken
along a fixed tree and sent back down it, so that all ranks get the same bits and make the same
decisions.
"""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.blocks.rank_tree import Merge, RankTree, Split
from dikin.kernels.linalg.space import Partial, Space, plain
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.interruption import JointInterrupt, noting_ctrl_c

Item = TypeVar("Item")

# A header starts with these numbers, which are merged by their maximum: the length of the message,
# minus that length, one more than the rank if it has failed, and whether it has had a Ctrl-C.
FLAGS = 4
# A message of up to this many numbers follows within the header.
SHORT = 12
# A rank that has finished sends this in place of a length.
FINISHED = -1


class Ranks:
    """The ranks of an mpi4py communicator; without one, this process alone."""

    def __init__(self, comm: Any = None) -> None:
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self.tree = RankTree(comm, self.rank, self.size)
        self._is_together = False
        self._told = False  # whether all ranks know of a failure
        self._has_ctrl_c = False
        self._was_interrupted = False

    def share(self, count: int, rank: int | None = None) -> range:
        """A rank's part of ``range(count)``; by default this one's."""
        rank = self.rank if rank is None else rank
        return range(count * rank // self.size, count * (rank + 1) // self.size)

    def reduce(self, combine: np.ufunc, values: ArrayLike) -> Floats:
        own = np.array(values, np.float64, order="C")
        if self.size == 1:
            return own
        if own.size <= SHORT:
            return self._exchange_headers(own.size, own.ravel(), combine).reshape(own.shape)
        total = self.upward(own, lambda _, mine, theirs: combine(mine, theirs, out=mine))
        return self.tree.downward(total)

    def sum(self, values: ArrayLike) -> Floats:
        return self.reduce(np.add, values)

    def max(self, values: ArrayLike) -> Floats:
        return self.reduce(np.maximum, values)

    def upward(self, own: Floats, merge: Merge) -> Floats:
        """See `RankTree`, for this and the next two."""
        self._exchange_headers(own.size)
        return self.tree.upward(own, merge)

    def downward(self, value: Floats, split: Split | None = None) -> Floats:
        self._exchange_headers(value.size)
        return self.tree.downward(value, split)

    def collect(self, own: Floats, places: list[Floats]) -> None:
        self._exchange_headers(0)
        self.tree.collect(own, places)

    def objects(self, own: Item) -> list[Item]:
        """Every rank's small Python object."""
        if self.size == 1:
            return [own]
        self._exchange_headers(0)
        return list(self.tree.comm.allgather(own))

    @contextmanager
    def together(self) -> Iterator[None]:
        """Within the block, an error on one rank is raised on all, and so is a Ctrl-C.

        Messages go through a copy of the communicator, where they cannot meet the user's own.
        """
        if self.size == 1 or self._is_together:
            yield
            return
        given = self.tree.comm
        with noting_ctrl_c(self._note_ctrl_c):
            self.tree.comm = given.Dup()
            self._is_together = True
            try:
                yield
            except BaseException as error:
                if not (self._told or isinstance(error, JointInterrupt)):
                    self._exchange_headers(0, error=error)
                raise
            else:
                self._exchange_headers(FINISHED)
            finally:
                self.tree.comm.Free()
                self.tree.comm = given
                self._is_together = False

    def _note_ctrl_c(self) -> None:
        """A launcher passes one Ctrl-C to every rank, so only the first to arrive may count."""
        self._has_ctrl_c = not self._was_interrupted

    def _exchange_headers(
        self,
        length: int,
        message: Floats | None = None,
        combine: np.ufunc = np.add,
        error: BaseException | None = None,
    ) -> Floats:
        """Raise what any rank has to report, or else return the combination of the messages."""
        header = np.zeros(FLAGS + SHORT)
        if self.size == 1:
            return header
        header[:FLAGS] = length, -length, 0 if error is None else 1 + self.rank, self._has_ctrl_c
        if message is not None:
            header[FLAGS : FLAGS + length] = message

        def merge(_: int, own: Floats, theirs: Floats) -> Floats:
            np.maximum(own[:FLAGS], theirs[:FLAGS], out=own[:FLAGS])
            combine(own[FLAGS:], theirs[FLAGS:], out=own[FLAGS:])
            return own

        header = self.tree.downward(self.tree.upward(header, merge))
        longest, negated, failed, has_ctrl_c = header[:FLAGS].tolist()
        if failed:
            self._told = True
            theirs = self.tree.comm.bcast(error and _portable(error), root=int(failed) - 1)
            if error is None:
                theirs.add_note(f"This error was raised on rank {int(failed) - 1}.")
                raise theirs
        elif longest != -negated:
            self._told = True
            raise RuntimeError(
                "the ranks are out of step: all must be given the same program and options"
            )
        elif has_ctrl_c:
            self._was_interrupted = True
            self._has_ctrl_c = False
            raise JointInterrupt
        return header[FLAGS : FLAGS + max(length, 0)]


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
        self._is_short = False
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
        return cast(Partial, plain(combine(common, self.ranks.reduce(combine, own))))
