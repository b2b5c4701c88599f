"""Todd's Ĥ = H·P_M for a backend: a matrix B and a scaling δ with B·δ²·Bᵀ = Ĥ·Ĥᵀ.

Let gⱼ = hⱼ/fⱼ for a member's column hⱼ of H. A bound row replaces Σⱼ wⱼ·gⱼgⱼᵀ by the scatter of the
gⱼ about their weighted mean (5.14). Subtracting the mean's outer product would cancel as d spreads,
so the scatter is written as a sum of positive terms, one for each pair of members:

    Σⱼ<ₗ (wⱼ·wₗ/σ)·(gⱼ − gₗ)(gⱼ − gₗ)ᵀ.

A slack has g = 0, and so has the regularisation, so a pair with either is the member's own column
with a smaller d. A parent is the dense column T of (4.2), and by (4.5) its family adds one more
term: the column h_p − Σᵢ aᵢ·(row i's mean). Only those columns have entries that change with d.
"""

import math

import numpy as np
import scipy.sparse as sp

from dikin.kernels.backends.bound_rows.elimination import Pivots
from dikin.kernels.backends.bound_rows.rows import NO_PARENT, BoundRows
from dikin.kernels.linalg.arrays import MAX_ORDER
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import Compressed, line_of_entries, take_lines
from dikin.kernels.runtime.array_types import Flags, Floats, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.memory import require_memory

# An entry below this share of its terms is rounding error, which would hide a dependent row.
CANCELLED = 1e-15


class ProjectedRows:
    """The matrix B and its scaling δ.

    B's columns come in four groups: the `lone` columns, which are in no bound row; the parents; the
    members that are not slacks; and the pairs of members.
    """

    def __init__(self, A: SparseOperator, rows: BoundRows) -> None:
        is_general = np.ones(A.rows.size, bool)
        is_lone = np.ones(A.columns.size, bool)
        is_general[rows.row] = is_lone[rows.members.index] = is_lone[rows.parents] = False
        self.general = np.flatnonzero(is_general)
        self.lone = np.flatnonzero(is_lone)
        self.H = H = SparseOperator(
            _only_rows(A.by_column, is_general), len(self.general), A.threads
        )

        self._members = rows.members
        self._lengths = H.column_sizes[rows.members.index]
        not_slacks = rows.members.index[self._lengths > 0]
        self._own = np.concatenate([self.lone, rows.parents, not_slacks])
        lone = take_lines(H.by_column, self.lone.astype(np.int32))
        self._parents, self._mixing = _parent_columns(H, rows)
        self._parent_entries = slice(len(lone.value), len(lone.value) + len(self._parents.value))
        parts = (
            lone,
            self._parents,
            take_lines(H.by_column, not_slacks),
            _pair_columns(H, rows.members, self._lengths),
        )
        self.B = SparseOperator(_side_by_side(*parts), H.rows.size, A.threads)

    def scaling(self, shrunk: Floats, pivots: Pivots) -> Floats:
        """δ, from the d that `factor_rows` and `factor_families` leave."""
        delta = np.empty(self.B.columns.size)
        delta[: len(self._own)] = shrunk[self._own]
        _scale_pairs(self._members, self._lengths, pivots, delta[len(self._own) :])
        return delta

    def move_parents(self, pivots: Pivots) -> bool:
        """Bring the parents' columns up to date. Returns whether B has any entries that move."""
        if self._mixing.nnz == 0:
            return False
        values = self.B.by_column.value
        own = self._parents.value
        moved = own - self._mixing @ pivots.share
        values[self._parent_entries] = moved * (np.abs(moved) > CANCELLED * np.abs(own))
        self.B.set_values(values)
        return True


def _only_rows(by_column: Compressed, wanted: Flags) -> Compressed:
    entries = wanted[by_column.index]
    number = np.cumsum(wanted, dtype=np.int32) - 1
    before = np.append(0, np.cumsum(entries))
    return Compressed(
        before[by_column.start], number[by_column.index[entries]], by_column.value[entries]
    )


def _side_by_side(*parts: Compressed) -> Compressed:
    starts, indices, values = zip(*parts, strict=True)
    sizes = np.concatenate([[0], *map(np.diff, starts)])
    return Compressed(np.cumsum(sizes), np.concatenate(indices), np.concatenate(values))


def _parent_columns(H: SparseOperator, rows: BoundRows) -> tuple[Compressed, sp.csc_array]:
    """Return the parents' own columns, and the map from shares to Σᵢ aᵢ·(row i's mean).

    Both are on the pattern that the whole family gives a parent's column.
    """
    members = rows.members
    m = max(H.rows.size, 1)
    owner = line_of_entries(members)
    owner = owner[rows.parent[owner] != NO_PARENT]  # these members come first
    family = np.repeat(np.arange(len(rows.parents)), np.diff(rows.family_start))
    own = take_lines(H.by_column, rows.parents)
    children = take_lines(H.by_column, members.index[: len(owner)])
    child = line_of_entries(children)
    keys = np.append(
        line_of_entries(own) * np.int64(m) + own.index, family[owner[child]] * m + children.index
    )
    pattern, place = np.unique(keys, return_inverse=True)
    start = np.searchsorted(pattern, np.arange(len(rows.parents) + 1) * m)
    columns = Compressed(start, (pattern % m).astype(np.int32), np.zeros(len(pattern)))
    columns.value[place[: len(own.index)]] = own.value
    terms = children.value * rows.link[owner[child]] / members.value[child]
    return columns, sp.csc_array(
        (terms, (place[len(own.index) :], child)), shape=(len(pattern), len(members.index))
    )


def _pair_columns(H: SparseOperator, members: Compressed, lengths: Offsets) -> Compressed:
    """gⱼ − gₗ for each two members of a row, slacks aside.

    `lengths` counts each member's entries in H.
    """
    count, entries = (
        np.add.reduceat(v, members.start[:-1], dtype=np.int64) for v in (lengths > 0, lengths)
    )
    pairs = int(count @ (count - 1)) // 2
    room = int(entries @ (count - 1))
    require_memory(8 * pairs + 12 * room, "keeping the bound rows out of the factor")
    out = Compressed(np.zeros(pairs + 1, np.int64), np.empty(room, np.int32), np.empty(room))
    end = _subtract_pairs(H.by_column, members, lengths, out)
    return Compressed(out.start, out.index[:end], out.value[:end])


@unchecked
@kernel
def _subtract_pairs(H: Compressed, members: Compressed, lengths: Offsets, out: Compressed) -> int:
    pair = end = 0
    for i in range(len(members.start) - 1):
        for p in range(members.start[i], members.start[i + 1]):
            for q in range(p + 1, members.start[i + 1] if lengths[p] else p):
                if lengths[q]:
                    j = members.index[p]
                    k = members.index[q]
                    end = _subtract(H, j, members.value[p], k, members.value[q], out, end)
                    pair += 1
                    out.start[pair] = end
    return end


@inner(inline=True)
def _subtract(
    H: Compressed, j: int, f_j: float, k: int, f_k: float, out: Compressed, end: int
) -> int:
    """Merge hⱼ/fⱼ − hₖ/fₖ into `out` from `end` on."""
    p = H.start[j]
    q = H.start[k]
    while p < H.start[j + 1] or q < H.start[k + 1]:
        left = H.index[p] if p < H.start[j + 1] else MAX_ORDER
        right = H.index[q] if q < H.start[k + 1] else MAX_ORDER
        a = H.value[p] / f_j if left <= right else 0.0
        b = H.value[q] / f_k if right <= left else 0.0
        out.index[end] = min(left, right)
        out.value[end] = a - b
        end += abs(a - b) > CANCELLED * abs(a)
        p += left <= right
        q += right <= left
    return end


@unchecked
@kernel
def _scale_pairs(members: Compressed, lengths: Offsets, pivots: Pivots, delta: Floats) -> None:
    pair = 0
    for i in range(len(members.start) - 1 if len(delta) else 0):
        for p in range(members.start[i], members.start[i + 1]):
            w = pivots.squares[p] * members.value[p] ** 2
            for q in range(p + 1, members.start[i + 1] if lengths[p] else p):
                if lengths[q]:
                    delta[pair] = math.sqrt(w * pivots.share[q])
                    pair += 1
