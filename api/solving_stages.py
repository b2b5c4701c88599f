"""What `dikin.solve` does differently for a two-stage program, alone or under MPI."""

import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dikin.kernels.backends.foreign import LinearSolver
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.blocks.choices import as_block_choice
from dikin.kernels.blocks.ranks import Ranks
from dikin.kernels.runtime.cores import thread_count
from dikin.structure.stages.original import StagedOriginal
from dikin.structure.stages.program import TwoStageProgram


class StagedJob:
    def __init__(self, program: TwoStageProgram, ranks: Ranks) -> None:
        self.program = program
        self.ranks = ranks
        self.writes_log = ranks.rank == 0

    def choice(self, linear_solver: str | LinearSolver) -> Choice:
        return as_block_choice(linear_solver)

    def original(self, threads: int | None) -> StagedOriginal:
        program = self.program
        share = self._share_of_cores()
        sizes = (repr(program), program.T.nnz, program.second.A.nnz)
        if len(set(self.ranks.objects(sizes))) > 1:
            raise ValueError(
                "all ranks must be given the same program, but the sizes of theirs differ"
            )
        threads = share if threads is None else thread_count(threads)
        return StagedOriginal(program, threads, self.ranks)

    def _share_of_cores(self) -> int:
        """This process's cores, divided among the ranks on its host that may also use them."""
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
        places = self.ranks.objects((platform.node(), cores))
        sharing = sum(host == platform.node() and bool(cores & theirs) for host, theirs in places)
        return max(1, thread_count(None) // sharing)


@contextmanager
def staged_job(program: object, comm: Any) -> Iterator[StagedJob]:
    """Set up a two-stage solve. An error on one rank inside the block is raised on all ranks."""
    if comm is not None and not hasattr(comm, "Allgather"):
        raise TypeError(
            f"comm must be an mpi4py communicator, such as MPI.COMM_WORLD, "
            f"not {type(comm).__name__}"
        )
    ranks = Ranks(comm)
    with ranks.together():
        if not isinstance(program, TwoStageProgram):
            kind = type(program).__name__
            raise TypeError(
                f"lp must be a LinearProgram or a TwoStageProgram, not {kind}; "
                "for a file, use dikin.read"
            )
        yield StagedJob(program, ranks)
