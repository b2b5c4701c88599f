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


def gather_result(program: "TwoStageProgram", result: "Result", comm: Any) -> "Result | None":
    """Return the result with every rank's scenarios on rank 0, and None on the other ranks."""
    m0, n0 = program.first.A.shape
    first_stage_sizes = {
        "x": n0,
        "y": m0,
        "reduced_costs": n0,
        "ray": m0 if result.status == "infeasible" else n0,
    }
    vectors = {name: getattr(result, name) for name in first_stage_sizes}
    own = {name: vector for name, vector in vectors.items() if vector is not None}
    parts = comm.gather({name: vector[first_stage_sizes[name] :] for name, vector in own.items()})
    if parts is None:
        return None
    whole: dict[str, Any] = {}
    for name, vector in own.items():
        first_stage = vector[: first_stage_sizes[name]]
        whole[name] = np.concatenate([first_stage, *(part[name] for part in parts)])
    return replace(result, scenarios=range(len(program.probabilities)), **whole)
