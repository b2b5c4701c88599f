"""Running one command on several MPI ranks, of which only rank 0 prints and writes files."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dikin.commands.exits import Exit
from dikin.kernels.blocks.ranks import Ranks

if TYPE_CHECKING:
    from dikin.solvers.core.result import Result
    from dikin.structure.stages.program import TwoStageProgram


def world() -> Ranks:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # RuntimeError means no MPI library
        raise ImportError(
            f"--mpi needs mpi4py and an MPI library: pip install mpi4py mpich ({error})"
        ) from None
    return Ranks(MPI.COMM_WORLD)


@contextmanager
def silenced() -> Iterator[None]:
    """Print nothing, and exit quietly on the errors that rank 0 also gets and reports."""
    try:
        with (
            redirect_stdout(io.StringIO()),
            redirect_stderr(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            yield
    except (OSError, ValueError, ImportError):
        raise SystemExit(Exit.BAD_INPUT) from None
    except MemoryError:
        raise SystemExit(Exit.UNDECIDED) from None


def gather_result(program: "TwoStageProgram", result: "Result", ranks: Ranks) -> "Result | None":
    """Return the result with every rank's scenarios on rank 0, and None on the other ranks.

    Each vector is received straight into its place.
    """
    count = len(program.probabilities)
    rows, columns = zip(program.first.A.shape, program.second.A.shape, strict=True)
    ray = rows if result.status == "infeasible" else columns
    sizes = {"x": columns, "y": rows, "reduced_costs": columns, "ray": ray}
    whole: dict[str, Any] = {}
    for name, (first, each) in sizes.items():
        if (own := getattr(result, name)) is None:
            continue
        places = []
        if ranks.rank == 0:
            whole[name] = vector = np.empty(first + count * each)
            vector[: len(own)] = own
            shares = (ranks.share(count, rank) for rank in range(ranks.size))
            places = [vector[first + s.start * each : first + s.stop * each] for s in shares]
        ranks.collect(own[first:], places)
    return None if ranks.rank else replace(result, scenarios=range(count), **whole)
