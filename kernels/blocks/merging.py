"""Joining groups that were factored side by side.

Each group worked on its own copy of the linking columns, with a share of their 1/D². Two are merged
by the rows x_a − x_b = 0, that is, by the LQ factorisation of [[C_a, −C_b], [C_a, 0]].
"""

from functools import partial

import numpy as np

from dikin.kernels.blocks import trapezoid
from dikin.kernels.blocks.ranks import Ranks
from dikin.kernels.runtime.array_types import Floats


class Merges:
    """Some merges of two groups each, with their factors."""

    def __init__(self, count: int, n: int) -> None:
        self.n = n
        self._dense = trapezoid.new_dense(n, n) if count else trapezoid.new_dense(0, 0)
        self._trapezoids = np.empty((count, trapezoid.packed_size(n, n)))
        self._states = np.empty((count, 2 * n))
        self.dropped = np.zeros((count, 2, n), np.bool_)
        self.dependent = self.dropped.copy()

    def rows_dropped(self) -> int:
        """How many of the rows x_a − x_b = 0 the two groups imply already."""
        return int(self.dropped[:, 1].sum())

    def _factor(self, limit: Floats, exact: bool, k: int, first: Floats, second: Floats) -> Floats:
        """Turn the first group's Cᵀ into that of both. If `exact`, `dependent` rows are dropped."""
        n = self.n
        (top, Z, _, limits) = self._dense
        top[:] = 0.0
        for step, columns in enumerate((second, np.tile(first, 2))):
            width = columns.shape[1]
            Z[:, :width] = columns
            Z[:, width:] = 0.0
            limits[:] = np.where(self.dependent[k, step] & exact, np.inf, limit)
            trapezoid.absorb(self._dense, width, self._trapezoids[k])
            self.dropped[k, step] = top.diagonal() == 0
        first[:] = Z[:, n : 2 * n]
        return first

    def _forward(self, k: int, first: Floats, second: Floats) -> Floats:
        """Merge what two groups carry out of a forward sweep."""
        state = self._states[k]
        state[: self.n] = first - second
        state[self.n :] = first
        trapezoid.forward(self._trapezoids[k], self.n, state)
        return np.array(state[self.n :])

    def _backward(self, k: int, merged: Floats) -> tuple[Floats, Floats]:
        """What each of the two carries into the backward sweep."""
        state = self._states[k]
        state[self.n :] = merged
        trapezoid.backward(self._trapezoids[k], self.n, state)
        return merged + state[: self.n], -state[: self.n]


class GroupMerges(Merges):
    """Merges one rank's groups in pairs, level by level, into the first."""

    def __init__(self, groups: int, n: int) -> None:
        steps = [1 << level for level in range((groups - 1).bit_length())]
        self.pairs = [(a, a + step) for step in steps for a in range(0, groups - step, 2 * step)]
        super().__init__(len(self.pairs), n)

    def factor(self, roots: Floats, limit: Floats, exact: bool) -> Floats:
        for k, (a, b) in enumerate(self.pairs):
            self._factor(limit, exact, k, roots[a], roots[b])
        return np.asarray(roots[0])

    def forward(self, carried: Floats) -> Floats:
        for k, (a, b) in enumerate(self.pairs):
            carried[a] = self._forward(k, carried[a], carried[b])
        return np.asarray(carried[0])

    def backward(self, merged: Floats) -> Floats:
        carried = np.empty((len(self.pairs) + 1, self.n))
        carried[0] = merged
        for k, (a, b) in reversed(list(enumerate(self.pairs))):
            carried[a], carried[b] = self._backward(k, carried[a])
        return carried


class RankMerges(Merges):
    """Merges the ranks likewise. Each holds only the merges with its own children in their tree."""

    def __init__(self, ranks: Ranks, n: int) -> None:
        self.ranks = ranks
        super().__init__(len(ranks.tree.children), n)

    def factor(self, root: Floats, limit: Floats, exact: bool) -> Floats:
        return self.ranks.downward(self.ranks.upward(root, partial(self._factor, limit, exact)))

    def forward(self, carried: Floats) -> Floats:
        return self.ranks.downward(self.ranks.upward(carried, self._forward))

    def backward(self, merged: Floats) -> Floats:
        return self.ranks.downward(merged, self._backward)
