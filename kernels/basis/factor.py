"""A basis chosen from the columns of [A −I], with its LU factors."""

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.basis.elimination import new_elimination, peel
from dikin.kernels.basis.lu import LU, assemble, new_lu
from dikin.kernels.basis.markowitz import eliminate, new_search
from dikin.kernels.basis.pool import new_pool
from dikin.kernels.basis.solves import btran, ftran
from dikin.kernels.basis.update import is_stale, update
from dikin.kernels.basis.vector import Vector, add, add_line, clear, new_vector, relist
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import kernel, unchecked

# Of its column's largest entry: the least pivot. The usual compromise between fill and growth.
THRESHOLD = 0.1
SINGULAR = 1e-10  # in a matrix scaled to order one, the least pivot of all
ROOM = 8  # a pool starts with this many times the entries that it must hold


class BasisFactor:
    """B, of as many columns of [A −I] as A has rows. A should be scaled to entries of order one.

    Attributes
    ----------
    matrix : Compressed
        [A −I], by columns.
    basic : array
        B's columns. Entry i of ``solve``'s result, and of ``solve_transposed``'s argument, belongs
        to ``basic[i]``.
    lu : LU
        For compiled code. `factor` may put another in its place.
    threshold : float
        Raise it for more accuracy, at the price of fill.
    """

    def __init__(self, A: Compressed, rows: int) -> None:
        self._first_unit = len(A.start) - 1
        units = np.arange(rows, dtype=np.int32)
        self.matrix = Compressed(
            np.concatenate([A.start, A.start[-1] + 1 + units]),
            np.concatenate([A.index, units]),
            np.concatenate([A.value, np.full(rows, -1.0)]),
        )
        self.basic = units + self._first_unit
        self.threshold = THRESHOLD
        self._sizes = self.matrix.start[1:] - self.matrix.start[:-1]
        self._vector = new_vector(rows)
        self._columns = -1
        self._room = 0
        self.lu = new_lu(rows, 0)

    def factor(self, candidates: ArrayLike, tiny: float = SINGULAR) -> Indices:
        """Make a basis of independent candidates, of which there may be any number, and of unit
        columns for the rest.

        A candidate whose pivot would be below `tiny` counts as dependent. Returns `basic`, changed
        in place.
        """
        chosen = np.array(candidates, np.int32)
        m = len(self.basic)
        self._reserve(len(chosen), 2 * int(self._sizes[chosen].sum()) + 1)
        while not self._eliminate(chosen, tiny):
            self._reserve(len(chosen), 2 * self._room)
        entries = int(self._done.tally["entries"])
        work = int(self._done.tally["work"])
        if self.lu.pool.tally["full"] or len(self.lu.pool.index) < ROOM * (entries + m):
            self.lu = new_lu(m, 2 * max(len(self.lu.pool.index), ROOM * (entries + m + 500)))
        assemble(self._done, chosen, self._first_unit, self.lu, self.basic)
        self.lu.tally["growth"] = 0.0
        self.lu.tally["credit"] = _cost_in_entries(m, entries, work, self.matrix)
        return self.basic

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
        if not _replace(self.lu, self.matrix, self._vector, int(i), int(column)):
            self.factor(self.basic)

    @property
    def nonzeros(self) -> int:
        """Of L and U, as last factored."""
        return int(self.lu.tally["entries"]) + len(self.basic)

    def _solve(self, rhs: Floats, transposed: bool) -> Floats:
        """The solves drop what is negligible beside one, so a small right-hand side is scaled up."""
        size = min(float(np.abs(rhs).max(initial=0.0)), 1.0) or 1.0
        np.divide(rhs, size, out=self._vector.value)
        _solve(self.lu, self._vector, transposed)
        return self._vector.value * size

    def _eliminate(self, chosen: Indices, tiny: float) -> bool:
        done = self._done
        pool = self._pool
        peel(self.matrix, chosen, tiny, done, pool, self._search.after)
        if done.tally["pivots"] < min(len(self.basic), len(chosen)):
            eliminate(self.matrix, chosen, self.threshold, tiny, done, pool, self._search)
        return not pool.tally["full"] and done.tally["entries"] <= len(done.entries)

    def _reserve(self, columns: int, entries: int) -> None:
        if columns > self._columns or entries > self._room:
            m = len(self.basic)
            self._columns = max(columns, self._columns, m)
            self._room = max(2 * entries, self._room)
            self._done = new_elimination(m, self._columns, self._room)
            self._search = new_search(m, self._columns)
            self._pool = new_pool(m + self._columns, ROOM * self._room)


def _cost_in_entries(rows: int, entries: int, work: int, matrix: Compressed) -> float:
    """What a factorisation and the caller's fresh start cost, in entries that each pivot's solves
    read.

    The terms are rough counts. Their common scale is from timing three choices of it on eight
    public models.
    """
    return (
        4000.0 + 4.0 * rows + 3.0 * entries + 0.2 * (work + len(matrix.index)) + len(matrix.start)
    )


@unchecked
@kernel
def _solve(lu: LU, v: Vector, transposed: bool) -> None:
    relist(v)
    if transposed:
        btran(lu, v, False)
    else:
        ftran(lu, v, False)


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
    update(lu, i, v.value[i], v.tally["density"])
    return not is_stale(lu)
