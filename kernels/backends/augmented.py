"""The `augmented` backend: LDLᵀ of the quasi-definite system

    ⎡ R    A   ⎤ ⎡y⎤   ⎡g⎤
    ⎣ Aᵀ  −D⁻² ⎦ ⎣x⎦ = ⎣f⎦.

There is no pivoting, so the rows get a small regularisation, which refinement removes. Short
columns may be eliminated in advance. The others form a border around the short columns' A·D²·Aᵀ.
"""

import math
from dataclasses import dataclass

import numpy as np

from dikin.kernels.backends.direct import FactoredBackend
from dikin.kernels.backends.formulation import Formulation, columns_from, formulate
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.parameters import check_count
from dikin.kernels.linalg.regularization import AUGMENTED_ROW_SHIFT
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import without_lines
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.bits import as_bits
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.symbolic.ordering import Order


def row_floor(A: SparseOperator, columns: Indices, d: Floats) -> Floats:
    """The rows' least regularisation, for a row with a tiny diagonal that precedes these columns.

    It is a share of the row's terms, with d capped at its geometric mean.
    """
    exponents, used = A.columns.sum(sum_exponents, d)
    capped = np.zeros(len(d))
    cap = 2.0 ** (exponents / used) if used else 0.0
    Space(len(columns), A.threads).each(_cap, columns, d, cap, capped)
    return A.normal_diagonal(capped)


@kernel
def _cap(first: int, end: int, columns: Indices, d: Floats, cap: float, capped: Floats) -> None:
    for j in columns[first:end]:
        capped[j] = math.sqrt(AUGMENTED_ROW_SHIFT) * min(d[j], cap)


@kernel
def sum_exponents(first: int, end: int, d: Floats) -> tuple[float, float]:
    """Sum log₂ d over the positive entries, and count them.

    Each logarithm is read from the float's bits, to within 0.09.
    """
    total = count = 0
    for j in range(first, end):
        total += ((as_bits(d[j]) >> 42) - (1023 << 10)) * (d[j] > 0)
        count += d[j] > 0
    return total / 1024, float(count)


class AugmentedBackend(FactoredBackend):
    solves_for_x = True
    takes_single = True

    def __init__(self, formulation: Formulation) -> None:
        super().__init__("augmented", formulation)
        m = self.A.rows.size
        border = len(self.dense)
        self._border = Space(border, self.A.threads)
        self._scale = np.empty(border)
        self._weights = np.empty(self.A.columns.size)
        self._diagonal = np.empty(m + border)
        self._eliminated = self._without_border()

    def _without_border(self) -> SparseOperator:
        """The matrix of the eliminated columns.

        A copy pays only if the border holds a third of A.
        """
        A = self.A
        if 3 * A.column_sizes[self.dense].sum() < len(A.by_column.index):
            return A
        return SparseOperator(without_lines(A.by_column, self.dense), A.rows.size, A.threads)

    def values_changed(self) -> None:
        super().values_changed()
        self._eliminated = self._without_border()

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        m = self.A.rows.size
        np.maximum(regularization, row_floor(self.A, self.dense, d), out=self._diagonal[:m])
        self._factor_sparse(self._weights, self._diagonal)

    def set_scaling(self, d: Floats) -> None:
        super().set_scaling(d)
        self._weights[:] = self.squares
        self._scale_border(d, self._diagonal[self.A.rows.size :])

    def _scale_border(self, d: Floats, corner: Floats) -> None:
        self._border.each(
            _scale_border, self.dense, d, self._scale, self._weights, self.squares, corner
        )

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        both = np.concatenate([r, np.zeros(len(self.dense))])
        self.sparse.solve(both, both)
        out[:] = both[: len(r)]

    def solve_augmented(
        self, f: Floats | None, g: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        f = np.zeros(len(self.d)) if f is None else f
        both = np.empty(len(self._diagonal))
        y = both[: len(g)]
        border = both[len(g) :]
        self._right_hand_side(self._eliminated, f, g, y)
        self._border.each(_gather, self.dense, self._scale, f, border)
        self.sparse.solve(both, both)
        x = self._x_from_y(self._eliminated, f, y)
        self._border.each(_scatter, self.dense, self._scale, border, x)
        return x, y


@kernel
def _scale_border(
    first: int,
    end: int,
    dense: Indices,
    d: Floats,
    scale: Floats,
    weights: Floats,
    squares: Floats,
    corner: Floats,
) -> None:
    """Scale each border column by its d, which makes its diagonal entry −1 for any d."""
    for k in range(first, end):
        j = dense[k]
        scale[k] = weights[j] = d[j]
        squares[j] = 0.0
        corner[k] = -1.0


@kernel
def _gather(first: int, end: int, dense: Indices, scale: Floats, v: Floats, border: Floats) -> None:
    for k in range(first, end):
        border[k] = scale[k] * v[dense[k]]


@kernel
def _scatter(
    first: int, end: int, dense: Indices, scale: Floats, border: Floats, v: Floats
) -> None:
    for k in range(first, end):
        v[dense[k]] = scale[k] * border[k]


@dataclass(frozen=True)
class Augmented(Choice):
    """The quasi-definite system, by supernodal LDLᵀ.

    Parameters
    ----------
    dense_from : int
        Columns with at least this many entries are left to the ordering. Shorter ones are
        eliminated first.
    """

    dense_from: int = 2
    takes_free_columns = True

    def __post_init__(self) -> None:
        check_count(self.dense_from, "dense_from")

    def _build(self, A: SparseOperator, ordering: Order) -> AugmentedBackend:
        formulation = formulate(A, columns_from(A, self.dense_from), ordering, bordered=True)
        return AugmentedBackend(formulation.improved(ordering))
