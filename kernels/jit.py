"""Factoring and solving from inside a caller's own nopython function.

The functions take the ``state`` of a `Cholesky`, an `LDL` or a `NormalEquations`. They run on one
thread, allocate nothing, and may be called from a function compiled with ``cache=True``.
A right-hand side is a vector, or a matrix with a column for each system.
"""

from typing import Any, TypeVar

import numpy as np

from dikin.kernels.backends.nopython import NormalState, follow, refactor, solve_in_place
from dikin.kernels.backends.system import NEGLIGIBLE
from dikin.kernels.linalg.vectors import LARGEST, LARGEST_SCALING
from dikin.kernels.numeric.factorize import factorize
from dikin.kernels.numeric.pivots import SOUND
from dikin.kernels.numeric.substitute import BOTH, substitute
from dikin.kernels.pivoting.multifrontal import FINISHED, advance, unfinished_row
from dikin.kernels.pivoting.workspace import RUNNING
from dikin.kernels.runtime.array_types import Floats, Floats2D, Offsets
from dikin.kernels.runtime.compiler import by_type, inner, kernel
from dikin.kernels.state import BY_JIT, READY, WATCHED, PivotedState, State

__all__ = ["factor", "inertia", "project", "regularize", "solve", "solve_augmented", "update"]

AnyState = State | PivotedState | NormalState
Sides = TypeVar("Sides", Floats, Floats2D)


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
def _require_factor(flags: Offsets) -> None:
    if not flags[READY]:
        raise ValueError("there is no factor: none was computed, or the last one failed")


@inner
def _factor_in_order(state: State, values: Floats) -> int:
    _check(values, state.given, -LARGEST, LARGEST)
    for k in range(len(values)):
        state.weights[k] = values[k]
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


@inner
def _factor_normal(state: NormalState, d: Floats) -> int:
    _check(d, len(state.d), 0.0, LARGEST_SCALING)
    for j in range(len(d)):
        state.d[j] = d[j]
    refactor(state)
    return 0


_factor = by_type(
    {State: _factor_in_order, PivotedState: _factor_with_pivoting, NormalState: _factor_normal}
)


@kernel
def factor(state: AnyState, values: Floats) -> int:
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
def _is_replaced(state: State | NormalState, j: int) -> int:
    return int(state.work.rule.replaced[j] != SOUND)


@inner
def _is_dropped(state: PivotedState, j: int) -> int:
    return int(state.solver.values.D[j] == 0)


_is_zero = by_type({State: _is_replaced, PivotedState: _is_dropped, NormalState: _is_replaced})


@kernel
def inertia(state: AnyState) -> tuple[int, int, int]:
    """The numbers of positive, negative and zero pivots. Replaced pivots count as zeros."""
    _require_factor(state.flags)
    D = state.solver.values.D
    positive = negative = 0
    for j in range(len(D)):
        if not _is_zero(state, j):
            positive += D[j] > 0
            negative += D[j] < 0
    return positive, negative, len(D) - positive - negative


@inner
def _count(sides: Any, answers: Any) -> int:
    """The number of systems."""
    if sides.shape[1:] != answers.shape[1:]:
        raise ValueError("all the arrays must have equally many columns")
    return 1 if sides.ndim == 1 else int(sides.shape[1])


@inner
def _copy(source: Floats, target: Floats) -> int:
    if len(source) != len(target):
        raise ValueError(
            "r, out, g and y must have the order of the matrix as their length, "
            "and f, x and v the length of d"
        )
    for k in range(len(source)):
        target[k] = source[k]
    return 0


@inner
def _read_column(sides: Any, k: int, target: Floats) -> int:
    if sides.ndim == 1:
        return _copy(sides, target)
    return _copy(sides[:, k], target)


@inner
def _write_column(source: Floats, answers: Any, k: int) -> int:
    if answers.ndim == 1:
        return _copy(source, answers)
    return _copy(source, answers[:, k])


@inner
def _solve_symmetric(state: State | PivotedState, system: tuple[Any, Any, int]) -> int:
    r, out, k = system
    _read_column(r, k, state.vector)
    substitute(state.flags, 1, state.solver, state.vector, state.vector, BOTH)
    return _write_column(state.vector, out, k)


@inner
def _solve_normal(state: NormalState, system: tuple[Any, Any, int]) -> int:
    r, out, k = system
    _read_column(r, k, state.g)
    solve_in_place(state, False)
    return _write_column(state.y, out, k)


_solve = by_type(
    {State: _solve_symmetric, PivotedState: _solve_symmetric, NormalState: _solve_normal}
)


@kernel
def solve(state: AnyState, r: Sides, out: Sides) -> None:
    """Write the solution for the right-hand side r to `out`. The two may be one array."""
    _require_factor(state.flags)
    for k in range(_count(r, out)):
        _solve(state, (r, out, k))


@kernel
def solve_augmented(state: NormalState, f: Sides, g: Sides, x: Sides, y: Sides) -> None:
    """Write to x and y the solution of −x/d² + Aᵀy = f and A·x + regularization·y = g.

    x may be f, and y may be g.
    """
    _require_factor(state.flags)
    for k in range(min(_count(f, g), _count(f, x), _count(f, y))):
        _read_column(f, k, state.f)
        _read_column(g, k, state.g)
        solve_in_place(state, True)
        _write_column(state.x, x, k)
        _write_column(state.y, y, k)


@kernel
def project(state: NormalState, v: Sides, out: Sides) -> None:
    """Write to `out` the projection of v onto the null space of A·diag(d). It may be v."""
    _require_factor(state.flags)
    d = state.d
    projection = state.weights
    for k in range(_count(v, out)):
        _read_column(v, k, projection)
        for j in range(len(d)):
            state.f[j] = -projection[j] / d[j] if d[j] > NEGLIGIBLE else 0.0
        for i in range(len(state.g)):
            state.g[i] = 0.0
        solve_in_place(state, True)
        for j in range(len(d)):
            if d[j] > NEGLIGIBLE:
                projection[j] = state.x[j] / d[j]
        _write_column(projection, out, k)


@kernel
def update(state: NormalState, columns: Offsets, new_d: Floats) -> None:
    """Set ``d[columns] = new_d``, by rank-one updates if they cost less than a new factor."""
    _require_factor(state.flags)
    d = state.d
    if len(columns) != len(new_d) or len(columns) > len(d):
        raise ValueError("columns and new_d must have the same length, at most that of d")
    _check(new_d, len(columns), 0.0, LARGEST_SCALING)
    for k in range(len(columns)):
        if not 0 <= columns[k] < len(d):
            raise ValueError("columns must be between 0 and the last column of A")
    for k in range(len(columns)):
        j = state.chosen[k] = columns[k]
        state.f[k] = (new_d[k] - d[j]) * (new_d[k] + d[j])
        d[j] = new_d[k]
    follow(state, len(columns))
    state.flags[BY_JIT] = 1


@inner
def _fill(number: float, target: Floats) -> int:
    for k in range(len(target)):
        target[k] = number
    return 0


_spread = by_type({float: _fill, np.ndarray: _copy})


@kernel
def regularize(state: NormalState, regularization: float | Floats) -> None:
    """Set the regularization, a number or a vector, for the next `factor` or `update`."""
    m = len(state.next_regularization)
    _spread(regularization, state.y)
    for i in range(m):
        if not 0 <= state.y[i] <= LARGEST:
            raise ValueError("regularization must be finite and not negative")
    _copy(state.y, state.next_regularization)
