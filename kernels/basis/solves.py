"""Solves with a basis and its transpose: with L, the updates' transformations, and U."""

from dikin.kernels.basis.lu import (
    ETAS,
    L_COLUMNS,
    L_ROWS,
    LU,
    U_COLUMNS,
    U_ROWS,
    U,
    next_eta,
    spike,
)
from dikin.kernels.basis.pool import Pool, open_line, put
from dikin.kernels.basis.triangular import solve_lower, solve_upper
from dikin.kernels.basis.vector import NEGLIGIBLE, Vector, add, relist
from dikin.kernels.runtime.compiler import inner

# This is the weight of the earlier solves in a vector's running mean of density.
MEMORY = 0.9


@inner
def ftran(lu: LU, v: Vector, entering: bool) -> None:
    """v ← B⁻¹v. If v is a column that may be `entering` the basis, keep what the update needs."""
    pool = lu.pool
    m = len(lu.diagonal)
    solve_lower(lu, L_COLUMNS, v)
    for t in range(lu.scalars["updates"]):
        line = pool.lines[ETAS * m + t]
        total = 0.0
        for p in range(line["start"], line["end"]):
            total += pool.value[p] * v.value[pool.index[p]]
        if total != 0:
            add(v, lu.order[U, m + t], total)
    if entering:
        _keep(pool, spike(lu), v)
    solve_upper(lu, U_COLUMNS, v)
    _note_density(v)


@inner
def btran(lu: LU, v: Vector, leaving: bool) -> None:
    """v ← B⁻ᵀv.

    If v is the unit vector of a column that may be `leaving`, keep what the update needs.
    """
    pool = lu.pool
    m = len(lu.diagonal)
    if leaving:
        keep_row_transformation(lu, v)
    else:
        solve_upper(lu, U_ROWS, v)
    for t in range(lu.scalars["updates"] - 1, -1, -1):
        line = pool.lines[ETAS * m + t]
        value = v.value[lu.order[U, m + t]]
        if abs(value) > NEGLIGIBLE:
            for p in range(line["start"], line["end"]):
                add(v, pool.index[p], value * pool.value[p])
    solve_lower(lu, L_ROWS, v)
    _note_density(v)


@inner(inline=True)
def keep_row_transformation(lu: LU, v: Vector) -> None:
    """v ← U⁻ᵀv, which is also stored for the next update."""
    solve_upper(lu, U_ROWS, v)
    _keep(lu.pool, next_eta(lu), v)


@inner
def solve_dense(lu: LU, v: Vector, transposed: bool) -> None:
    """Solve for a right-hand side that was written directly to `v.value`.

    A small one is scaled up first, since the solves drop entries far below one.
    """
    size = 0.0
    for i in range(len(v.value)):
        size = max(size, abs(v.value[i]))
    if 0 < size < 1:
        for i in range(len(v.value)):
            v.value[i] /= size
    relist(v)
    if transposed:
        btran(lu, v, False)
    else:
        ftran(lu, v, False)
    if 0 < size < 1:
        for k in range(v.scalars["count"]):
            v.value[v.index[k]] *= size


@inner(inline=True)
def _note_density(v: Vector) -> None:
    latest = (1 - MEMORY) * v.scalars["count"] / max(len(v.value), 1)
    v.scalars["density"] = MEMORY * v.scalars["density"] + latest


@inner
def _keep(pool: Pool, line: int, v: Vector) -> None:
    if open_line(pool, line, v.scalars["count"]):
        for k in range(v.scalars["count"]):
            if abs(v.value[v.index[k]]) > NEGLIGIBLE:
                put(pool, line, v.index[k], v.value[v.index[k]])
