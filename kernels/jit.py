"""Factoring and solving from inside a caller's own nopython function.

Both functions take the ``state`` of a `Cholesky`, an `LDL`, or a `NormalEquations` with
``method="cholesky"``. They run on one thread, allocate nothing, and may be called from a function
compiled with ``cache=True``.
"""

from dikin.kernels.linalg.vectors import LARGEST, LARGEST_SCALING
from dikin.kernels.numeric.factorize import factorize
from dikin.kernels.numeric.pivots import SOUND
from dikin.kernels.numeric.substitute import BOTH, substitute
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.state import BY_JIT, READY, State

__all__ = ["factor", "solve"]


@kernel
def factor(state: State, values: Floats) -> int:
    """Factor again. Returns 0, or one more than the index of the pivot that failed.

    `values` is an array like the ``data`` of the matrix first given. For normal equations it is d;
    their small pivots are replaced, so the status is always 0, and the last regularization still
    applies.
    """
    if len(values) != len(state.values):
        raise ValueError(
            "values must have the length of the matrix's data, or for normal equations that of d"
        )
    for k in range(len(values)):
        low, high = (0.0, LARGEST_SCALING) if state.scaling else (-LARGEST, LARGEST)
        if not low <= values[k] <= high:
            raise ValueError("values must be finite, and a d must not be negative")
    for k in range(len(values)):
        value = state.values[k] = float(values[k])
        state.weights[k] = value * value if state.scaling else value
    for k in range(len(values), len(state.weights)):
        state.weights[k] = 0.0
    work = state.work
    unused_board = state.flags
    replaced = factorize(
        unused_board, 1, work, state.weights, state.diagonal, 0, len(work.schedule.task_start) - 1
    )
    state.flags[READY] = state.scaling or replaced == 0
    state.flags[BY_JIT] = 1
    if not state.flags[READY]:
        for j in range(len(work.layout.order)):
            if work.rule.replaced[j] != SOUND:
                return 1 + int(work.layout.order[j])
    return 0


@kernel
def solve(state: State, r: Floats, out: Floats) -> None:
    """Write the solution for the right-hand side r to `out`, without refinement.

    The two may be one array.
    """
    if not state.flags[READY]:
        raise ValueError("there is no factor: none was computed, or the last one failed")
    if len(r) != len(state.vector) or len(out) != len(state.vector):
        raise ValueError("r and out must have the order of the matrix as their length")
    for k in range(len(r)):
        state.vector[k] = r[k]
    substitute(state.flags, 1, state.solver, state.vector, state.vector, BOTH)
    for k in range(len(r)):
        out[k] = state.vector[k]
