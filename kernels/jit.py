"""Factoring and solving from inside a caller's own nopython function.

The functions take the ``state`` of a `Cholesky`, an `LDL`, or a `NormalEquations` with
``method="cholesky"``. They run on one thread, allocate nothing, and may be called from a function
compiled with ``cache=True``.
"""

import numpy as np

from dikin.kernels.linalg.vectors import LARGEST, LARGEST_SCALING
from dikin.kernels.numeric.factorize import factorize
from dikin.kernels.numeric.pivots import SOUND
from dikin.kernels.numeric.substitute import BOTH, substitute
from dikin.kernels.pivoting.multifrontal import FINISHED, advance, unfinished_row
from dikin.kernels.pivoting.workspace import RUNNING
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import by_type, inner, kernel
from dikin.kernels.state import BY_JIT, READY, WATCHED, PivotedState, State

__all__ = ["factor", "inertia", "solve"]


@inner
def _check(values: Floats, length: int, low: float, high: float) -> None:
    if len(values) != length:
        raise ValueError(
            "values must have the length of the matrix's data, or for normal equations that of d"
        )
    for k in range(len(values)):
        if not low <= values[k] <= high:
            raise ValueError("values must be finite, and a d must not be negative")


@inner
def _factor_in_order(state: State, values: Floats) -> int:
    low, high = (0.0, LARGEST_SCALING) if state.scaling else (-LARGEST, LARGEST)
    _check(values, len(state.values), low, high)
    for k in range(len(values)):
        value = state.values[k] = float(values[k])
        state.weights[k] = value * value if state.scaling else value
    for k in range(len(values), len(state.weights)):
        state.weights[k] = 0.0
    work = state.work
    unused_board = state.flags
    tasks = len(work.schedule.task_start) - 1
    replaced = factorize(unused_board, 1, work, state.weights, state.diagonal, 0, tasks)
    if replaced and work.rule.replacement == 0:
        for j in range(len(work.layout.order)):
            if work.rule.replaced[j] != SOUND:
                return 1 + int(work.layout.order[j])
    return 0


@inner
def _factor_with_pivoting(state: PivotedState, values: Floats) -> int:
    _check(values, len(state.values), -LARGEST, LARGEST)
    for k in range(len(values)):
        state.values[k] = values[k]
    unused_board = state.flags
    status = RUNNING
    restart = True
    while status == RUNNING:
        status = advance(unused_board, 1, state.work, state.values, restart, np.inf)
        restart = False
    return 0 if status == FINISHED else 1 + unfinished_row(state.work)


_factor = by_type({State: _factor_in_order, PivotedState: _factor_with_pivoting})


@kernel
def factor(state: State | PivotedState, values: Floats) -> int:
    """Factor again. Returns 0, or one more than the index of the pivot that failed.

    `values` is an array like the ``data`` of the matrix first given. For normal equations it is d;
    their small pivots are replaced, so the status is always 0, and the last regularization still
    applies. With pivoting, it fails only if delayed pivots outgrow the memory set aside for them.
    """
    status = _factor(state, values)
    state.flags[READY] = status == 0
    state.flags[BY_JIT] = 1
    state.flags[WATCHED] = 0
    return status


@inner
def _is_replaced(state: State, j: int) -> int:
    return int(state.work.rule.replaced[j] != SOUND)


@inner
def _is_dropped(state: PivotedState, j: int) -> int:
    return int(state.solver.values.D[j] == 0)


_is_zero = by_type({State: _is_replaced, PivotedState: _is_dropped})


@kernel
def inertia(state: State | PivotedState) -> tuple[int, int, int]:
    """The numbers of positive, negative and zero eigenvalues. Replaced pivots count as zeros."""
    if not state.flags[READY]:
        raise ValueError("there is no factor: none was computed, or the last one failed")
    D = state.solver.values.D
    positive = negative = 0
    for j in range(len(D)):
        if not _is_zero(state, j):
            positive += D[j] > 0
            negative += D[j] < 0
    return positive, negative, len(D) - positive - negative


@kernel
def solve(state: State | PivotedState, r: Floats, out: Floats) -> None:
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
