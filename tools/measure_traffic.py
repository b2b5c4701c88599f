"""Count the bytes that a rank sends and holds for one factorisation of a two-stage program.

    mpiexec -n 8 python -m tools.measure_traffic

Each rank has the same number of scenarios, whatever the number of ranks. The figures are the
greatest on any rank, in units of one dense matrix of the linking columns.
"""

import tracemalloc

import numpy as np
from mpi4py import MPI

from dikin.kernels.blocks.choices import BlockChoice
from dikin.kernels.blocks.ranks import Ranks
from dikin.structure.stages.original import StagedOriginal
from tools.stochastic_models import cvar

LINKING = 300
SCENARIOS = 8  # on each rank


class Counting:
    """A communicator that counts the bytes that it sends."""

    def __init__(self, comm):
        self.comm = comm
        self.bytes = 0

    def Isend(self, values, rank):
        self.bytes += values.nbytes
        return self.comm.Isend(values, rank)

    def __getattr__(self, name):
        return getattr(self.comm, name)


def measure(backend: str) -> tuple[float, float]:
    comm = Counting(MPI.COMM_WORLD)
    ranks = Ranks(comm)
    program = cvar(SCENARIOS * ranks.size, LINKING - 1)
    A = StagedOriginal(program, 1, ranks).reformulate(presolved=False).form.operator
    arguments = np.ones(A.columns.size), np.zeros(A.rows.size)
    BlockChoice(backend)._build(A, "auto").factor(*arguments)  # this loads the kernels
    tracemalloc.start()
    factor = BlockChoice(backend)._build(A, "auto")
    comm.bytes = 0
    factor.factor(*arguments)
    figures = comm.bytes, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return tuple(ranks.max(figures) / (8 * LINKING**2))


if __name__ == "__main__":
    for name in ("block-cholesky", "block-qr"):
        sent, held = measure(name)
        if MPI.COMM_WORLD.rank == 0:
            print(f"{name} on {MPI.COMM_WORLD.size} ranks: sends {sent:.2f}, holds {held:.2f}")
