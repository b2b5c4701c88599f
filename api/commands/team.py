"""The processes that run one command. The first speaks for all."""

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
    except (ImportError, RuntimeError) as error:  # the second if it finds no MPI library
        raise ImportError(
            f"--mpi needs mpi4py and an MPI library: pip install mpi4py mpich ({error})"
        ) from None
    return Ranks(MPI.COMM_WORLD)


@contextmanager
def following() -> Iterator[None]:
    """Print nothing, and end quietly on the errors that the first rank also gets, and reports."""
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


def collected(program: "TwoStageProgram", result: "Result", comm: Any) -> "Result | None":
    """On the first rank, the result with every rank's scenarios."""
    m0, n0 = program.first.A.shape
    heads = {
        "x": n0,
        "y": m0,
        "reduced_costs": n0,
        "ray": m0 if result.status == "infeasible" else n0,
    }
    own = {name: vector for name in heads if (vector := getattr(result, name)) is not None}
    parts = comm.gather({name: vector[heads[name] :] for name, vector in own.items()})
    if parts is None:
        return None
    whole: dict[str, Any] = {
        name: np.concatenate([v[: heads[name]], *(part[name] for part in parts)])
        for name, v in own.items()
    }
    return replace(result, scenarios=range(len(program.probabilities)), **whole)
