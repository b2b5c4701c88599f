"""Finding the rows that are simple, generalised or variable upper bounds (Todd 1987, §5).

Scaling leaves no coefficient at ±1, so a row is known by its pattern and signs. A column with one
entry counts as a slack, and a row may have any number of those. Its other columns decide:

    none or one           a simple upper bound
    more, of one sign     a generalised upper bound
    two, of both signs    a variable upper bound

A child that is in no other row looks like a second slack. Such rows are told from simple bounds by
the parent that they share.

Rows compete for columns. The shortest are served first, which tends to leave the fewest general
rows.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.bound_rows.rows import NO_PARENT, BoundRows, gather_bound_rows
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked

GENERAL, SIMPLE, GENERALIZED, VARIABLE = range(4)  # kinds of row
UNCLAIMED, MEMBER, PARENT = range(3)  # roles of a column
# Longer rows are served in the model's order, so that one pass of a radix sort will do.
LONG_ROW = 255


class RowKinds(NamedTuple):
    """What each row of A is. The counts are meaningful for bound rows only."""

    kind: Indices
    parent: Indices
    members: Indices  # how many of its members are not slacks
    outside_entries: Indices  # how many entries those members have in other rows

    def gather(self, A: SparseOperator, chosen: Indices | None = None) -> BoundRows:
        """The chosen bound rows, or all of them."""
        row = np.flatnonzero(self.kind).astype(np.int32) if chosen is None else chosen
        return gather_bound_rows(A.by_row, row, self.parent[row])


def classify_rows(A: SparseOperator, lower: Floats) -> RowKinds:
    """Bound rows that fit together, in time linear in the size of A.

    None of them has a free column.
    """
    kinds = RowKinds(*np.zeros((4, A.rows.size), np.int32))
    order = np.argsort(np.diff(A.by_row.start).clip(max=LONG_ROW).astype(np.uint8), kind="stable")
    pairings, role = np.zeros((2, A.columns.size), np.int32)
    _classify(A.by_row, A.column_sizes, lower, order, kinds, pairings, role)
    return kinds


@unchecked
@kernel
def _classify(
    A: Compressed,
    sizes: Offsets,
    lower: Floats,
    order: Offsets,
    kinds: RowKinds,
    pairings: Indices,
    role: Indices,
) -> None:
    for i in range(len(order)):
        kinds.kind[i] = _shape(A, sizes, lower, i)
        kinds.parent[i] = NO_PARENT
        if _may_have_parent(A, kinds, i):
            for p in range(A.start[i], A.start[i + 1]):
                pairings[A.index[p]] += 1
    for k in range(len(order)):
        i = order[k]
        parent = NO_PARENT
        if _may_have_parent(A, kinds, i):
            parent = _likelier_parent(A, sizes, pairings, i)
        if kinds.kind[i] == SIMPLE and parent != NO_PARENT:
            if pairings[parent] > 1:
                kinds.kind[i] = VARIABLE
            else:
                parent = NO_PARENT
        if kinds.kind[i] != GENERAL and not _claim(A, sizes, role, kinds, i, parent):
            kinds.kind[i] = GENERAL


@inner(inline=True)
def _may_have_parent(A: Compressed, kinds: RowKinds, i: int) -> bool:
    kind = kinds.kind[i]
    return bool(kind == VARIABLE or (kind == SIMPLE and A.start[i + 1] - A.start[i] > 2))


@inner
def _shape(A: Compressed, sizes: Offsets, lower: Floats, i: int) -> int:
    """The kind that row i would be, if no other row wanted its columns."""
    positive = negative = 0
    for p in range(A.start[i], A.start[i + 1]):
        if lower[A.index[p]] < 0 or A.value[p] == 0:
            return GENERAL
        if sizes[A.index[p]] > 1:
            positive += A.value[p] > 0
            negative += A.value[p] < 0
            if positive * negative > 1:
                return GENERAL
    if positive * negative == 1:
        return VARIABLE
    if positive + negative > 1:
        return GENERALIZED
    return SIMPLE if A.start[i] < A.start[i + 1] else GENERAL


@inner
def _likelier_parent(A: Compressed, sizes: Offsets, pairings: Indices, i: int) -> int:
    """The column that is in more rows of this shape, or in a tie the one opposing the slacks."""
    slacks = 0.0
    for p in range(A.start[i], A.start[i + 1]):
        slacks += A.value[p] * (sizes[A.index[p]] == 1)
    parent = NO_PARENT
    best = 0
    for p in range(A.start[i], A.start[i + 1]):
        j = A.index[p]
        score = 2 * pairings[j] + (A.value[p] * slacks < 0)
        if sizes[j] > 1 and score > best:
            parent = j
            best = score
    return parent


@inner
def _claim(
    A: Compressed, sizes: Offsets, role: Indices, kinds: RowKinds, i: int, parent: int
) -> bool:
    """Give row i its columns, unless one has another role already."""
    for p in range(A.start[i], A.start[i + 1]):
        j = A.index[p]
        if role[j] == MEMBER or (role[j] == PARENT and j != parent):
            return False
    kinds.parent[i] = parent
    for p in range(A.start[i], A.start[i + 1]):
        j = A.index[p]
        role[j] = PARENT if j == parent else MEMBER
        if j != parent and sizes[j] > 1:
            kinds.members[i] += 1
            kinds.outside_entries[i] += sizes[j] - 1
    return True
