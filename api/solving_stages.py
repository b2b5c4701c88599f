"""What `dikin.solve` does differently for a stochastic program, alone or under MPI."""

import os
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.foreign import LinearSolver
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.blocks.choices import as_block_choice
from dikin.kernels.blocks.ranks import Ranks
from dikin.kernels.runtime.cores import thread_count
from dikin.kernels.symbolic.ordering import is_auto
from dikin.solvers.choices import INTERIOR_METHODS, as_linear_solver
from dikin.solving import check_no_ranks
from dikin.structure.reformulation.original import OriginalModel
from dikin.structure.stages.equivalent import OriginalEquivalent, reason_to_assemble
from dikin.structure.stages.multistage import MultiStageProgram
from dikin.structure.stages.original import StagedOriginal
from dikin.structure.stages.program import TwoStageProgram


class StagedJob:
    def __init__(self, program: TwoStageProgram, ranks: Ranks, may_assemble: bool) -> None:
        self.program = program
        self.ranks = ranks
        self.writes_log = ranks.rank == 0
        self._may_assemble = may_assemble and ranks.size == 1

    def prepare(
        self, linear_solver: str | LinearSolver, threads: int | None
    ) -> tuple[OriginalModel, Choice]:
        program = self.program
        choice = as_block_choice(linear_solver)
        if self._may_assemble and choice.is_auto and (why := reason_to_assemble(program)):
            remark = f"the deterministic equivalent is assembled, as {why}"
            return OriginalEquivalent(program._tree(), thread_count(threads), remark), Auto()
        share = self._share_of_cores()
        sizes = (repr(program), program.T.nnz, program.second.A.nnz)
        if len(set(self.ranks.objects(sizes))) > 1:
            raise ValueError(
                "all ranks must be given the same program, but the sizes of theirs differ"
            )
        threads = share if threads is None else thread_count(threads)
        return StagedOriginal(program, threads, self.ranks), choice

    def _share_of_cores(self) -> int:
        """This process's cores, divided among the ranks on its host that may also use them."""
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
        places = self.ranks.objects((platform.node(), cores))
        sharing = sum(host == platform.node() and bool(cores & theirs) for host, theirs in places)
        return max(1, thread_count(None) // sharing)


class TreeJob:
    writes_log = True

    def __init__(self, program: MultiStageProgram) -> None:
        self.program = program

    def prepare(
        self, linear_solver: str | LinearSolver, threads: int | None
    ) -> tuple[OriginalModel, Choice]:
        choice = as_linear_solver(linear_solver)
        return OriginalEquivalent(self.program._tree(), thread_count(threads)), choice


def runs_on_blocks(options: Mapping[str, Any]) -> bool:
    """Whether the block backends could serve these keywords of `solve`.

    If not, the solve is refused whatever the program's size, and so it is never assembled.
    """
    method = options["method"]
    is_interior = (
        method in ("auto", *INTERIOR_METHODS)
        if isinstance(method, str)
        else type(method) in map(type, INTERIOR_METHODS.values())
    )
    is_plain = options["crossover"] is False and options["start"] is None
    return is_interior and is_plain and is_auto(options["ordering"])


@contextmanager
def staged_job(
    program: object, comm: Any, options: Mapping[str, Any]
) -> Iterator[StagedJob | TreeJob]:
    """Set up the solve. An error on one rank inside the block is raised on all ranks."""
    if isinstance(program, MultiStageProgram):
        check_no_ranks(comm)
        yield TreeJob(program)
        return
    if not (comm is None or isinstance(comm, Ranks) or hasattr(comm, "Allgather")):
        raise TypeError(
            f"comm must be an mpi4py communicator, such as MPI.COMM_WORLD, "
            f"not {type(comm).__name__}"
        )
    ranks = comm if isinstance(comm, Ranks) else Ranks(comm)
    with ranks.together():
        if not isinstance(program, TwoStageProgram):
            kind = type(program).__name__
            raise TypeError(
                f"lp must be a LinearProgram or a TwoStageProgram, a QuadraticProgram or a "
                f"MultiStageProgram, not {kind}; for a file, use dikin.read"
            )
        yield StagedJob(program, ranks, runs_on_blocks(options))
