"""The `block-cholesky` backend: the Schur-complement method of Birge and Qi (1988).

S = W·D²·Wᵀ is factored for each scenario. The linking columns' x then solves a dense system with G
= D⁻² + Σ TᵀS⁻¹T, and the first stage's y solves one with S₀ + T₀·G⁻¹·T₀ᵀ. This is quick, but S
becomes nearly singular wherever a linking column is basic, and G then loses digits.
"""

import math

import numpy as np
import scipy.sparse as sp

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.blocks import lane_cholesky
from dikin.kernels.blocks.analysis import Blocks, analyse_stages, column_lengths
from dikin.kernels.blocks.lane_cholesky import Factors, Terms, Work
from dikin.kernels.blocks.lanes import aligned, group_pace
from dikin.kernels.blocks.matrix import TwoStageMatrix
from dikin.kernels.blocks.schur import SPARE_COLUMNS, buffer_size, plan_rows
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.regularization import PERTURBED_PIVOT, PIVOT_SHIFT, WEAK_PIVOT
from dikin.kernels.runtime.array_types import Floats, Floats2D
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.runtime.simd import LANES
from dikin.kernels.runtime.threads import team

NO_CORNER = np.empty((0, 0))


class _Stage:
    """The factors of one stage's blocks."""

    def __init__(self, blocks: Blocks, groups: int, parts: int, schur_order: int) -> None:
        self.blocks = blocks
        self.groups = groups
        self.parts = parts
        self.schur_order = schur_order
        m = len(blocks.order)
        batches = -(-len(blocks.family.values) // LANES)
        kept = len(blocks.L.index), m
        require_memory(8 * LANES * batches * sum(kept), "the block Cholesky factor")
        self.factors = Factors(*(aligned(batches, size * LANES) for size in kept))
        self.rows = plan_rows(blocks.L, schur_order)
        column = max(m + len(blocks.T.start), len(blocks.own))
        sizes = len(blocks.family.shared.value), column, m, buffer_size(self.rows)
        self.work = Work(*(aligned(parts, size * LANES) for size in sizes))
        self.pace = group_pace(groups, len(blocks.family.values), self.rows.batches)

    def release(self) -> None:
        self.factors = Factors(*(aligned(*part.shape) for part in self.factors))

    def factor(self, terms: Terms) -> tuple[Floats, int]:
        """Returns the upper triangle of Σ TᵀS⁻¹T, and the number of pivots replaced."""
        n = self.schur_order
        schur = np.zeros((self.groups, n + 1, n + SPARE_COLUMNS))
        replaced = np.zeros(self.groups, np.int64)
        stage = lane_cholesky.Stage(
            self.blocks, self.factors, self.work, self.rows, schur, replaced
        )
        for first, end in self.pace:
            stretch = first * self.rows.batches, end * self.rows.batches
            lane_cholesky.factor(team(self.parts), self.parts, stretch, stage, terms)
        return schur.sum(axis=0)[:n, :n], int(replaced.sum())

    def forward(self, r: Floats) -> Floats:
        """Σ TᵀS⁻¹r."""
        sums = np.zeros((self.groups, self.schur_order))
        lane_cholesky.sweep(
            team(self.parts), self.parts, self.blocks, self.factors, self.work, r, sums, False
        )
        return np.asarray(sums.sum(axis=0))

    def backward(self, x: Floats, y: Floats) -> None:
        """y = S⁻¹(r − T·x), for the r of the last `forward`."""
        copies = np.tile(x, (self.groups, 1))
        lane_cholesky.sweep(
            team(self.parts), self.parts, self.blocks, self.factors, self.work, y, copies, True
        )


class BlockCholeskyBackend(Backend):
    A: TwoStageMatrix
    solves_for_x = True

    def __init__(self, A: TwoStageMatrix) -> None:
        self.linking, first, second = analyse_stages(A, bordered=True)
        n = len(self.linking)
        self._first = _Stage(first, 1, 1, 0)
        self._second = _Stage(second, A.groups, A.team()[1], n)
        self._touched = first.order[first.inner :]
        T = first.family.shared.value[first.T.source], first.T.index, first.T.start
        self._T = sp.csc_array(T, shape=(len(self._touched), n)).tocsr()
        self._T_transposed = self._T.T
        super().__init__(A, _describe(A, first, second, n))

    def release(self) -> None:
        """Free the memory of the scenarios' factors, until the next `factor` writes to them."""
        self._second.release()
        self.d = self.squares = np.empty(0)

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        self.squares[self.linking] = 0.0
        scale = d[self.linking]
        ranks = self.A.ranks
        schur, replaced = self._second.factor(Terms(d, scale, regularization, NO_CORNER))
        # This is D·G·D, which stays finite where D holds zeros.
        scaled = np.eye(len(scale)) + scale[:, None] * ranks.sum(schur) * scale
        self._root = np.diag(scale)
        replaced_in_root = _inverse_root(scaled, self._root)
        linked = np.ascontiguousarray(self._T @ self._root.T)
        corner = np.empty((len(linked), len(linked)))
        _gram(linked, corner)
        replaced_first = self._first.factor(Terms(d, scale, regularization, corner))[1]
        self.info.replaced_pivots = int(ranks.sum(replaced)) + replaced_in_root + replaced_first
        self.info.factorizations += 1

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        out[:] = r
        self._solve(np.zeros(len(self.linking)), out)

    def solve_augmented(
        self, f: Floats | None, g: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        y = self._right_hand_side(f, g)
        linking_f = np.zeros(len(self.linking)) if f is None else f[self.linking]
        linking_x = self._solve(linking_f, y)
        x = self._x_from_y(f, y)
        x[self.linking] = linking_x
        return x, y

    def _solve(self, f: Floats, y: Floats) -> Floats:
        """Turn a right-hand side into y, and return the linking columns' x."""
        h = self.A.ranks.sum(self._second.forward(y)) - f
        y[self._touched] -= self._T @ self._inverse(h)
        self._first.forward(y)
        self._first.backward(h[:0], y)
        x = self._inverse(h + self._T_transposed @ y[self._touched])
        self._second.backward(x, y)
        return x

    def _inverse(self, h: Floats) -> Floats:
        """G⁻¹h. `einsum` keeps these small products away from BLAS and its threads."""
        return np.asarray(np.einsum("ij,i->j", self._root, np.einsum("ij,j->i", self._root, h)))


def _describe(A: TwoStageMatrix, first: Blocks, second: Blocks, n: int) -> Info:
    count = A.scenarios
    head = column_lengths(first)
    each = column_lengths(second)
    nonzeros = int(head.sum() + count * each.sum()) + n * (n + 1) // 2
    scenario_flops = np.square(each).sum()
    flops = float(np.square(head).sum() + n**3 + count * scenario_flops)
    return Info(
        method="block-cholesky",
        ordering="linking columns last",
        order=A.rows.dimension,
        nonzeros=nonzeros,
        flops=flops,
        bytes=8 * nonzeros,
        dense_columns=n,
    )


@kernel(reassociate=True)
def _inverse_root(G: Floats2D, X: Floats2D) -> int:
    """Factor the upper triangle of G as UᵀU, and turn a diagonal X into U⁻ᵀX.

    Returns the number of pivots that were replaced.
    """
    n = len(G)
    replaced = 0
    for j in range(n):
        size = G[j, j]
        for k in range(j):
            multiplier = G[k, j]
            for i in range(j, n):
                G[j, i] -= multiplier * G[k, i]
            for i in range(k + 1):
                X[j, i] -= multiplier * X[k, i]
        pivot = G[j, j] + PIVOT_SHIFT * size
        if not pivot > WEAK_PIVOT * size:
            pivot = PERTURBED_PIVOT * size
            replaced += 1
        inverse = 1 / math.sqrt(pivot)
        for i in range(n):
            G[j, i] *= inverse
            X[j, i] *= inverse
    return replaced


@kernel(reassociate=True)
def _gram(rows: Floats2D, out: Floats2D) -> None:
    """The upper triangle of the rows' inner products."""
    for i in range(len(rows)):
        for j in range(i, len(rows)):
            product = 0.0
            for k in range(rows.shape[1]):
                product += rows[i, k] * rows[j, k]
            out[i, j] = product
