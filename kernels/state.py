"""A factor as one value that compiled code can take."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.numeric.factor import Factor
from dikin.kernels.numeric.factorize import Work
from dikin.kernels.numeric.substitute import Solver
from dikin.kernels.pivoting.workspace import Workspace
from dikin.kernels.runtime.array_types import Floats, Offsets

# The slots of `State.flags`.
READY = 0  # whether there is a factor
BY_JIT = 1  # whether the user's compiled code made it
WATCHED = 2  # whether its growth has been measured
FLAGS = 3


class State(NamedTuple):
    work: Work
    solver: Solver
    given: int  # how many of the weights `jit.factor` is given; the others are zero
    weights: Floats  # the matrix's entries
    diagonal: Floats
    vector: Floats
    flags: Offsets


class PivotedState(NamedTuple):
    work: Workspace
    solver: Solver
    values: Floats  # the matrix's entries
    vector: Floats
    flags: Offsets


def new_state(factor: Factor, given: int, weights: Floats, diagonal: Floats) -> State:
    return State(
        work=factor.work,
        solver=factor.solver,
        given=given,
        weights=weights,
        diagonal=diagonal,
        vector=np.zeros(len(diagonal)),
        flags=np.zeros(FLAGS, np.int64),
    )


def new_pivoted_state(work: Workspace, values: Floats) -> PivotedState:
    vector = np.zeros(len(work.scale))
    return PivotedState(work, work.solver, values, vector, np.zeros(FLAGS, np.int64))
