"""Forrest and Tomlin's update (1972), which replaces one column of the basis.

The new column, solved with all but U, is a spike in U. Its pivot moves to the end of the order, and
a row transformation R, made from U⁻ᵀeᵢ, clears the rest of the pivot's row.
"""

from dikin.kernels.basis.lu import LU, MOST_UPDATES, U_COLUMNS, U_ROWS, U, next_eta, spike
from dikin.kernels.basis.pool import append, length, remove
from dikin.kernels.basis.solves import keep_row_transformation
from dikin.kernels.basis.vector import Vector
from dikin.kernels.runtime.compiler import inner


@inner
def update(lu: LU, i: int, pivot: float, density: float) -> None:
    """Replace column i of the basis.

    This must follow `ftran` of the entering column, whose entry i is `pivot`, and `btran` of eᵢ.
    `density` is the share of U that a solve is expected to read.
    """
    pool = lu.pool
    m = len(lu.diagonal)
    eta = next_eta(lu)
    new = spike(lu)
    column = pool.lines[U_COLUMNS * m + i]
    row = pool.lines[U_ROWS * m + i]
    removed = column["end"] - column["start"] + row["end"] - row["start"]
    for p in range(column["start"], column["end"]):
        remove(pool, U_ROWS * m + pool.index[p], i)
    for p in range(row["start"], row["end"]):
        remove(pool, U_COLUMNS * m + pool.index[p], i)
    row["end"] = row["start"]

    remove(pool, new, i)
    column["start"] = pool.lines[new]["start"]
    column["end"] = pool.lines[new]["end"]
    for p in range(column["start"], column["end"]):
        append(pool, U_ROWS * m + pool.index[p], i, pool.value[p])
    remove(pool, eta, i)
    for p in range(pool.lines[eta]["start"], pool.lines[eta]["end"]):
        pool.value[p] *= lu.diagonal[i]
    lu.diagonal[i] *= pivot

    _move_to_end(lu, i, density * max(length(pool, new) - removed, 0))


@inner
def fill_row(lu: LU, i: int, row: Vector) -> None:
    """Give row i of the basis these entries. So far it has had only that of its unit column.

    That adds the same row r to U, and the transformation made from U⁻ᵀr clears it again.
    """
    pool = lu.pool
    keep_row_transformation(lu, row)
    for p in range(pool.lines[next_eta(lu)]["start"], pool.lines[next_eta(lu)]["end"]):
        pool.value[p] = -pool.value[p]
    _move_to_end(lu, i, 0.0)


@inner(inline=True)
def _move_to_end(lu: LU, i: int, growth_of_u: float) -> None:
    """Count an update, whose pivot i becomes the last of U."""
    at = len(lu.diagonal) + lu.scalars["updates"]
    lu.order[U, at] = i
    lu.place[U, i] = at
    lu.scalars["growth"] += 2 + length(lu.pool, next_eta(lu)) + growth_of_u
    lu.scalars["credit"] -= lu.scalars["growth"]
    lu.scalars["updates"] += 1


@inner(inline=True)
def is_stale(lu: LU) -> bool:
    """Whether the updates have cost as much as a new factorisation would, or have no room left."""
    scalars = lu.scalars
    stale: bool = (
        scalars["credit"] < 0 or scalars["updates"] >= MOST_UPDATES or lu.pool.scalars["full"]
    )
    return stale
