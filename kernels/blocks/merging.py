"""Joining groups that were factored side by side.

Each group worked on its own copy of the linking columns, with a share of their 1/D². Two are merged
by the rows x_a − x_b = 0, that is, by the LQ factorisation of [[C_a, −C_b], [C_a, 0]].
"""

import numpy as np

from dikin.kernels.blocks import trapezoid
from dikin.kernels.runtime.array_types import Floats


class MergeTree:
    """Merges `leaves` groups in pairs, level by level, into the first."""

    def __init__(self, leaves: int, n: int) -> None:
        steps = [1 << level for level in range((leaves - 1).bit_length())]
        self.pairs = [(a, a + step) for step in steps for a in range(0, leaves - step, 2 * step)]
        self.leaves = leaves
        self.n = n
        self._dense = trapezoid.new_dense(n, n) if self.pairs else trapezoid.new_dense(0, 0)
        self._trapezoids = np.empty((len(self.pairs), trapezoid.packed_size(n, n)))
        self._states = np.empty((len(self.pairs), 2 * n))
        self.dropped = np.zeros((len(self.pairs), 2, n), np.bool_)
        self.dependent = self.dropped.copy()

    def factor(self, roots: Floats, limit: Floats, exact: bool) -> Floats:
        """Merge the groups' Cᵀ in `roots`, which is overwritten, and return the result.

        If `exact`, the `dependent` rows are dropped.
        """
        n = self.n
        (top, Z, _, limits) = self._dense
        for k, (a, b) in enumerate(self.pairs):
            top[:] = 0.0
            for step, columns in enumerate((roots[b], np.tile(roots[a], 2))):
                width = columns.shape[1]
                Z[:, :width] = columns
                Z[:, width:] = 0.0
                limits[:] = np.where(self.dependent[k, step] & exact, np.inf, limit)
                trapezoid.absorb(self._dense, width, self._trapezoids[k])
                self.dropped[k, step] = top.diagonal() == 0
            roots[a] = Z[:, n : 2 * n]
        return np.asarray(roots[0])

    def rows_dropped(self) -> int:
        """How many of the rows x_a − x_b = 0 the two groups imply already."""
        return int(self.dropped[:, 1].sum())

    def forward(self, carried: Floats) -> Floats:
        """Merge what the groups carry out of a forward sweep."""
        n = self.n
        for (a, b), packed, s in zip(self.pairs, self._trapezoids, self._states, strict=True):
            s[:n] = carried[a] - carried[b]
            s[n:] = carried[a]
            trapezoid.forward(packed, n, s)
            carried[a] = s[n:]
        return np.asarray(carried[0])

    def backward(self, merged: Floats) -> Floats:
        """What each group carries into the backward sweep."""
        n = self.n
        carried = np.empty((self.leaves, self.n))
        carried[0] = merged
        merges = zip(self.pairs[::-1], self._trapezoids[::-1], self._states[::-1], strict=True)
        for (a, b), packed, s in merges:
            s[n:] = carried[a]
            trapezoid.backward(packed, n, s)
            carried[a] += s[:n]
            carried[b] = -s[:n]
        return carried
