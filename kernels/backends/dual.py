"""The normal equations of the dual model: y is eliminated first, and the matrix is D⁻² + Aᵀ·R⁻¹·A.

R is what the rows' slacks, the columns with one entry, put on the diagonal. With B the transpose of
the other columns, this is an ordinary system for B: its scaling is 1/√R, its regularisation 1/d²,
and its unknowns are y and −x. It pays where inequalities outnumber the columns.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.augmented import row_floor
from dikin.kernels.backends.formulation import Formulation
from dikin.kernels.backends.protocol import Backend
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.regularization import DUAL_ROW_SHIFT_FACTOR
from dikin.kernels.linalg.sparse import Compressed, take_lines, transpose, without_lines
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import kernel, unchecked

LEAST_SQUARE = 1e-200  # stands for a d² of zero, and keeps its inverse finite


class Transposed(NamedTuple):
    A: SparseOperator
    B: SparseOperator
    kept: Indices  # the column of A for each row of B
    slacks: Compressed  # the other columns, by rows


def transposed(A: SparseOperator) -> Transposed:
    kept = np.flatnonzero(A.column_sizes != 1).astype(np.int32)
    B = SparseOperator(transpose(take_lines(A.by_column, kept), A.rows.size), len(kept), A.threads)
    return Transposed(A, B, kept, transpose(without_lines(A.by_column, kept), A.rows.size))


class DualBackend(Backend):
    solves_for_x = True

    def __init__(
        self, parts: Transposed, build: Callable[[Formulation], Backend], formulation: Formulation
    ) -> None:
        self.parts = parts
        self.inner = build(formulation)
        super().__init__(parts.A, self.inner.info)
        self.info.method = "dual"

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        A, _, kept, slacks = self.parts
        scaling = np.empty(A.rows.size)
        row_floor(A.by_column, kept, d, scaling)
        A.rows.each(_row_scaling, slacks, self.squares, regularization, scaling)
        self.inner.factor(scaling, 1 / np.maximum(self.squares[kept], LEAST_SQUARE))

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        out[:] = self.solve_augmented(None, r, tolerance)[1]

    def allow_single(self, is_allowed: bool) -> None:
        self.inner.allow_single(is_allowed)

    def recover(self, cause: str) -> bool:
        return self.inner.recover(cause)

    def solve_augmented(
        self, f: Floats | None, g: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        A, B, kept, slacks = self.parts
        f = np.zeros(len(self.d)) if f is None else f
        x = np.empty(len(f))
        inner_f = np.empty(len(g))
        inner_g = np.empty(len(kept))
        A.rows.each(_eliminate_slacks, slacks, self.squares, f, g, inner_f)
        B.rows.each(_gather, kept, f, inner_g)
        y, negated = self.inner.solve_augmented(inner_f, inner_g)
        A.rows.each(_restore_slacks, slacks, self.squares, f, y, x)
        B.rows.each(_scatter_negated, kept, negated, x)
        return x, y


@unchecked
@kernel
def _row_scaling(
    first: int, end: int, slacks: Compressed, squares: Floats, added: Floats, scaling: Floats
) -> None:
    """Turn `scaling` from the rows' regularisation into 1/√R. An empty row gets zero."""
    for i in range(first, end):
        R = DUAL_ROW_SHIFT_FACTOR * scaling[i] + added[i]
        for p in range(slacks.start[i], slacks.start[i + 1]):
            R += squares[slacks.index[p]] * slacks.value[p] ** 2
        scaling[i] = 1 / np.sqrt(R) if R > LEAST_SQUARE else 0.0


@unchecked
@kernel
def _eliminate_slacks(
    first: int, end: int, S: Compressed, squares: Floats, f: Floats, g: Floats, out: Floats
) -> None:
    for i in range(first, end):
        out[i] = -g[i]
        for p in range(S.start[i], S.start[i + 1]):
            out[i] -= S.value[p] * squares[S.index[p]] * f[S.index[p]]


@unchecked
@kernel
def _restore_slacks(
    first: int, end: int, S: Compressed, squares: Floats, f: Floats, y: Floats, x: Floats
) -> None:
    for i in range(first, end):
        for p in range(S.start[i], S.start[i + 1]):
            x[S.index[p]] = squares[S.index[p]] * (S.value[p] * y[i] - f[S.index[p]])


@kernel
def _gather(first: int, end: int, kept: Indices, v: Floats, out: Floats) -> None:
    for k in range(first, end):
        out[k] = v[kept[k]]


@kernel
def _scatter_negated(first: int, end: int, kept: Indices, v: Floats, out: Floats) -> None:
    for k in range(first, end):
        out[kept[k]] = -v[k]
