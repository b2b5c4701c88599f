"""The backends `cholesky`, `smw` and `augmented`, for a user's own compiled code.

All three have one type of state, so a function that was compiled for one runs on the others.
The state shares the factor's arrays with its backend. The callers have checked their arguments.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.augmented import AugmentedBackend, row_floor
from dikin.kernels.backends.direct import LEAST_DOWNDATED_PIVOT, CholeskyBackend
from dikin.kernels.backends.protocol import Backend
from dikin.kernels.backends.smw import SMWBackend
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.numeric.factorize import Work, factorize
from dikin.kernels.numeric.modify import SUCCESS, Paths, modify
from dikin.kernels.numeric.product_form import factor_product, new_sums, solve_product
from dikin.kernels.numeric.substitute import BACKWARD, BOTH, FORWARD, Solver, substitute
from dikin.kernels.runtime.array_types import Flags, Floats, Floats2D, Indices, Offsets
from dikin.kernels.runtime.compiler import inner

# The factor of a bordered matrix has its rows shifted by about 1e-8. Each solve after the first
# multiplies that error by as much again, so the answer is as good as that of `cholesky`.
BORDERED_SOLVES = 3


class LowRank(NamedTuple):
    """The dense columns of `smw`, in product form. Under the other backends it is empty."""

    inverse: Floats
    V: Floats2D
    P: Floats2D
    beta: Floats2D
    sums: Floats2D
    alpha: Floats


class NormalState(NamedTuple):
    work: Work
    solver: Solver
    paths: Paths
    cost: float  # of a factorisation, in the entries that an update passes
    A: Compressed
    dense: Indices  # the columns in the border, or in the low-rank term
    in_border: Flags
    low_rank: LowRank
    d: Floats
    regularization: Floats  # that of the factor
    next_regularization: Floats
    flags: Offsets
    # The rest is workspace. `solve_in_place` reads f and g, and writes x and y.
    f: Floats
    g: Floats
    x: Floats
    y: Floats
    weights: Floats
    chosen: Offsets
    diagonal: Floats
    vector: Floats


def new_normal_state(backend: Backend, flags: int) -> NormalState:
    if not isinstance(backend, CholeskyBackend | SMWBackend | AugmentedBackend):
        raise ValueError(
            "only the methods 'auto', 'cholesky', 'smw' and 'augmented' have a state for "
            f"compiled code, not {backend.info.method!r}"
        )
    factor = backend.sparse
    m = backend.A.rows.size
    n = backend.A.columns.size
    order = len(factor.work.layout.order)
    in_border = np.zeros(n, np.bool_)
    in_border[backend.dense] = order > m
    return NormalState(
        work=factor.work,
        solver=factor.solver,
        paths=factor.paths,
        cost=float(factor.cost),
        A=backend.A.by_column,
        dense=backend.dense,
        in_border=in_border,
        low_rank=_low_rank(backend),
        d=np.zeros(n),
        regularization=np.zeros(m),
        next_regularization=np.zeros(m),
        flags=np.zeros(flags, np.int64),
        f=np.zeros(n),
        g=np.zeros(m),
        x=np.zeros(n),
        y=np.zeros(m),
        weights=np.zeros(n),
        chosen=np.zeros(n, np.int64),
        diagonal=np.zeros(order),
        vector=np.zeros(order),
    )


def _low_rank(backend: Backend) -> LowRank:
    if not isinstance(backend, SMWBackend):
        empty = np.empty((0, 0))
        return LowRank(np.empty(0), empty, empty, empty, empty, np.empty(0))
    rank = len(backend.dense)
    arrays = backend.inverse, backend.V, backend.P, backend.beta
    return LowRank(*arrays, new_sums(rank), np.empty(rank))


@inner
def refactor(state: NormalState) -> None:
    """Factor for the state's d and its next regularization."""
    d = state.d
    m = len(state.y)
    for j in range(len(d)):
        state.weights[j] = d[j] if state.in_border[j] else d[j] * d[j]
    for i in range(len(state.diagonal)):
        state.diagonal[i] = 0.0 if i < m else -1.0
    if len(state.diagonal) > m:
        row_floor(state.A, state.dense, d, state.diagonal[:m])
    for i in range(m):
        state.regularization[i] = state.next_regularization[i]
        state.diagonal[i] = max(state.diagonal[i], state.regularization[i])
    for i in range(len(state.paths.peak)):
        state.paths.peak[i] = 0.0
    tasks = len(state.work.schedule.task_start) - 1
    unused_board = state.flags
    factorize(unused_board, 1, state.work, state.weights, state.diagonal, 0, tasks)
    if len(state.low_rank.inverse):
        _factor_low_rank(state)


@inner
def _factor_low_rank(state: NormalState) -> None:
    A = state.A
    inverse, V, P, beta, sums, alpha = state.low_rank
    for k in range(len(alpha)):
        v = V[k]
        j = state.dense[k]
        for i in range(len(v)):
            v[i] = 0.0
        for p in range(A.start[j], A.start[j + 1]):
            v[A.index[p]] = state.d[j] * A.value[p]
        substitute(state.flags, 1, state.solver, v, v, FORWARD)
        alpha[k] = 1.0
        for lane in range(sums.shape[1]):
            sums[k, lane] = 0.0
    for i in range(len(inverse)):
        inverse[i] = state.work.values.D[i]
    factor_product(inverse, V, P, beta, sums, alpha)


@inner
def follow(state: NormalState, count: int) -> None:
    """Bring the factor up to d, whose first `count` chosen entries have changed.

    `f` holds the change in the square of each. Like `CholeskyBackend.update`, this takes the
    updates before the downdates, and factors anew if that is cheaper or a pivot loses its digits.
    """
    is_plain = len(state.dense) + len(state.low_rank.inverse) == 0
    for i in range(len(state.y)):
        is_plain &= state.regularization[i] == state.next_regularization[i]
    if is_plain:
        chosen = state.chosen[:count]
        weight = state.f[:count]
        updates = 0
        for k in range(count):
            if weight[k] >= 0:
                chosen[k], chosen[updates] = chosen[updates], chosen[k]
                weight[k], weight[updates] = weight[updates], weight[k]
                updates += 1
        layout = state.work.layout
        values = state.work.values
        least = LEAST_DOWNDATED_PIVOT
        status = modify(layout, values, state.paths, state.A, chosen, weight, least, state.cost)
        if status == SUCCESS:
            return
    refactor(state)


@inner
def solve_in_place(state: NormalState, wants_x: bool) -> None:
    """Set x and y so that −x/d² + Aᵀy = f and A·x + regularization·y = g. This spoils f and g.

    Without `wants_x`, f counts as zero, and x is left undefined.
    """
    is_bordered = len(state.vector) > len(state.y)
    if not (wants_x or is_bordered):
        _apply_inverse(state, state.g, state.y)
        return
    for j in range(len(state.x)):
        state.x[j] = 0.0
        state.f[j] = state.f[j] if wants_x else 0.0
    for i in range(len(state.y)):
        state.y[i] = 0.0
    for _ in range(BORDERED_SOLVES if is_bordered else 1):
        _add_correction(state)


@inner
def _apply_inverse(state: NormalState, r: Floats, out: Floats) -> None:
    inverse, _, P, beta, _, alpha = state.low_rank
    if len(inverse) == 0:
        substitute(state.flags, 1, state.solver, r, out, BOTH)
        return
    substitute(state.flags, 1, state.solver, r, out, FORWARD)
    solve_product(inverse, P, beta, alpha, out)
    substitute(state.flags, 1, state.solver, out, out, BACKWARD)


@inner
def _add_correction(state: NormalState) -> None:
    """Solve for f and g, add the answer to x and y, and leave the residuals in f and g."""
    A = state.A
    d = state.d
    f = state.f
    g = state.g
    vector = state.vector  # y, and then x/d for each column of the border
    m = len(g)
    for i in range(m):
        vector[i] = g[i]
    place = m
    for j in range(len(d)):
        if state.in_border[j]:
            vector[place] = d[j] * f[j]
            place += 1
        else:
            _add_column(A, j, d[j] * d[j] * f[j], vector)
    _apply_inverse(state, vector, vector)
    place = m
    for j in range(len(d)):
        if state.in_border[j]:
            change = d[j] * vector[place]
            place += 1
        else:
            change = -f[j]
            for p in range(A.start[j], A.start[j + 1]):
                change += A.value[p] * vector[A.index[p]]
            change *= d[j] * d[j]
        state.x[j] += change
        f[j] = 0.0
        _add_column(A, j, -change, g)
    for i in range(m):
        state.y[i] += vector[i]
        g[i] -= state.regularization[i] * vector[i]


@inner(inline=True)
def _add_column(A: Compressed, j: int, weight: float, out: Floats) -> None:
    for p in range(A.start[j], A.start[j + 1]):
        out[A.index[p]] += weight * A.value[p]
