"""A basis chosen from the columns of [A −I], with its LU factors."""

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.basis.elimination import new_elimination, peel
from dikin.kernels.basis.lu import LU, assemble, new_lu
from dikin.kernels.basis.markowitz import eliminate, new_search
from dikin.kernels.basis.pool import new_pool
from dikin.kernels.basis.solves import btran, ftran, solve_dense
from dikin.kernels.basis.update import is_stale, update
from dikin.kernels.basis.vector import Vector, add, add_line, clear, new_vector
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked

# A pivot is at least this share of its column's largest entry. This is the usual compromise
# between fill and growth.
THRESHOLD = 0.1
# In a matrix scaled to order one, a pivot no larger than this counts as zero.
SINGULAR = 1e-10
# A pool starts with room for this many times the entries that it must hold.
ROOM = 8

# These give the cost of a factorisation and of the caller's restart after it, in entries read by a
# solve. They are rough counts, and their common scale is the best of three that were timed on eight
# public models.
FIXED_COST = 4000.0
COST_PER_ROW = 4.0
COST_PER_FACTOR_ENTRY = 3.0
COST_PER_OPERATION = 0.2  # for each operation of the elimination, and each entry of [A −I]


class BasisFactor:
    """A square basis B of columns of [A −I]. A should be scaled to entries of order one.

    Attributes
    ----------
    matrix : Compressed
        [A −I], by columns.
    basic : array
        B's columns. Entry i of ``solve``'s result, and of ``solve_transposed``'s argument, belongs
        to ``basic[i]``.
    lu : LU
        The factors, for compiled code. `factor` may replace this object.
    repairs : int
        How many unit columns the last factorisation added to its candidates.
    threshold : float
        The pivot threshold. A higher one gives more accuracy and more fill.
    """

    lu: LU

    def __init__(self, A: Compressed, rows: int, spare: int = 0) -> None:
        """There are no factors until `factor` or `inherit` is called.

        The arrays of `matrix` get room for `spare` more entries.
        """
        self._first_unit = len(A.start) - 1
        units = np.arange(rows, dtype=np.int32)
        self.matrix = Compressed(
            np.concatenate([A.start, A.start[-1] + 1 + units]),
            np.concatenate([A.index, units, np.zeros(spare, np.int32)]),
            np.concatenate([A.value, np.full(rows, -1.0), np.zeros(spare)]),
        )
        self.basic = units + self._first_unit
        self.threshold = THRESHOLD
        self.repairs = 0
        self.vector = new_vector(rows)  # room for a dense solve
        self._columns = -1
        self._room = 0
        self._pool_size = 0

    def factor(self, candidates: ArrayLike, tiny: float = SINGULAR) -> Indices:
        """Factor a basis of independent candidates, completed with unit columns.

        There may be any number of candidates. One whose pivot would be below `tiny` counts as
        dependent. Returns `basic`, which is changed in place.
        """
        chosen = np.array(candidates, np.int32)
        m = len(self.basic)
        self._reserve(len(chosen), 2 * _entries(self.matrix.start, chosen) + 1)
        while not self._eliminate(chosen, tiny):
            self._reserve(len(chosen), 2 * self._room)
        entries = int(self._done.scalars["entries"])
        work = int(self._done.scalars["work"])
        self.repairs = m - int(self._done.scalars["pivots"])
        if self._pool_size <= ROOM * (entries + m) or self.lu.pool.scalars["full"]:
            self._pool_size = 2 * max(self._pool_size, ROOM * (entries + m + 500))
            self.lu = new_lu(m, self._pool_size)
        assemble(self._done, chosen, self._first_unit, self.lu, self.basic)
        self.lu.scalars["growth"] = 0.0
        self.lu.scalars["credit"] = _cost_in_entries(m, entries, work, self.matrix)
        return self.basic

    def inherit(self, old: "BasisFactor", basic: Indices) -> None:
        """Take over the factors of the same basis, whose columns now have these numbers."""
        self.basic[:] = basic
        self.lu = old.lu
        self._pool_size = old._pool_size

    def solve(self, b: Floats) -> Floats:
        """B⁻¹b."""
        return self._solve(b, False)

    def solve_transposed(self, c: Floats) -> Floats:
        """B⁻ᵀc."""
        return self._solve(c, True)

    def replace(self, i: int, column: int) -> None:
        """Put a column in the place of ``basic[i]``.

        If that leads to a new factorisation, `basic` is reordered.
        """
        self.basic[i] = column
        if not _replace(self.lu, self.matrix, self.vector, int(i), int(column)):
            self.factor(self.basic)

    @property
    def nonzeros(self) -> int:
        """The number of entries in L and U after the last factorisation."""
        return int(self.lu.scalars["entries"]) + len(self.basic)

    def _solve(self, rhs: Floats, transposed: bool) -> Floats:
        self.vector.value[:] = rhs
        _solve(self.lu, self.vector, transposed)
        return self.vector.value.copy()

    def _eliminate(self, chosen: Indices, tiny: float) -> bool:
        done = self._done
        pool = self._pool
        peel(self.matrix, chosen, tiny, done, pool, self._search.after)
        if done.scalars["pivots"] < min(len(self.basic), len(chosen)):
            eliminate(self.matrix, chosen, self.threshold, tiny, done, pool, self._search)
        return not pool.scalars["full"] and done.scalars["entries"] <= len(done.entries)

    def _reserve(self, columns: int, entries: int) -> None:
        if columns > self._columns or entries > self._room:
            m = len(self.basic)
            self._columns = max(columns, self._columns, m)
            self._room = max(2 * entries, self._room)
            self._done = new_elimination(m, self._columns, self._room)
            self._search = new_search(m, self._columns)
            self._pool = new_pool(m + self._columns, ROOM * self._room)


def _cost_in_entries(rows: int, entries: int, work: int, matrix: Compressed) -> float:
    """The cost of a factorisation and of the caller's restart, in entries read by a solve."""
    return (
        FIXED_COST
        + COST_PER_ROW * rows
        + COST_PER_FACTOR_ENTRY * entries
        + COST_PER_OPERATION * (work + int(matrix.start[-1]))
        + len(matrix.start)
    )


@unchecked
@kernel
def _solve(lu: LU, v: Vector, transposed: bool) -> None:
    solve_dense(lu, v, transposed)


@kernel
def _entries(start: Offsets, columns: Indices) -> int:
    total = 0
    for j in columns:
        total += start[j + 1] - start[j]
    return total


@kernel
def _replace(lu: LU, matrix: Compressed, v: Vector, i: int, column: int) -> bool:
    clear(v)
    add(v, i, 1.0)
    btran(lu, v, True)
    clear(v)
    add_line(v, matrix, column, 1.0)
    ftran(lu, v, True)
    if abs(v.value[i]) <= SINGULAR:
        return False
    update(lu, i, v.value[i], v.scalars["density"])
    return not is_stale(lu)
