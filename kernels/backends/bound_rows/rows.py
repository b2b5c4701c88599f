"""Rows that bound their columns, in the one form that covers Todd's three kinds.

A bound row reads Σⱼ fⱼ·xⱼ + a·x_p = b. Its members j are in no other bound row. Its parent p, if it
has one, is no row's member, and the rows that share a parent are a family. With a parent the row is
a variable upper bound, and without one a simple or generalised upper bound.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed, line_of_entries, take_lines
from dikin.kernels.runtime.array_types import Floats, Indices, Offsets

NO_PARENT = -1


class BoundRows(NamedTuple):
    """Family by family, and then the rows that have no parent."""

    row: Indices  # of A
    members: Compressed  # j and fⱼ
    parent: Indices
    link: Floats  # a, or zero without a parent
    family_start: Offsets

    @property
    def parents(self) -> Indices:
        """One for each family."""
        return self.parent[self.family_start[:-1]]


def gather_bound_rows(by_row: Compressed, row: Indices, parent: Indices) -> BoundRows:
    """The given rows of a matrix, each with the given parent."""
    order = np.argsort(parent.astype(np.uint32), kind="stable")  # unsigned, NO_PARENT comes last
    row = row[order]
    parent = parent[order]
    lines = take_lines(by_row, row)
    has_parent = parent != NO_PARENT
    is_member = lines.index != parent[line_of_entries(lines)]
    link = np.zeros(len(row))
    link[has_parent] = lines.value[~is_member]
    start = lines.start - np.append(0, np.cumsum(has_parent))
    family_start = np.flatnonzero(np.diff(parent[has_parent], prepend=NO_PARENT, append=NO_PARENT))
    members = Compressed(start, lines.index[is_member], lines.value[is_member])
    return BoundRows(
        row, members, parent, link, family_start if has_parent.any() else np.zeros(1, np.int64)
    )
