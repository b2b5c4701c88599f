"""The `augmented` backend: LDLᵀ of the quasi-definite system

    ⎡ R    A   ⎤ ⎡y⎤   ⎡g⎤
    ⎣ Aᵀ  −D⁻² ⎦ ⎣x⎦ = ⎣f⎦.

There is no pivoting, so the rows get a small regularisation, which refinement removes. Short
columns may be eliminated in advance. The others form a border around the short columns' A·D²·Aᵀ.
"""

from dataclasses import dataclass

import numpy as np

from dikin.kernels.backends.direct import FactoredBackend
from dikin.kernels.backends.elimination import Border, solve_by_elimination
from dikin.kernels.backends.formulation import Formulation, columns_from, formulate
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.parameters import check_count
from dikin.kernels.linalg.regularization import AUGMENTED_ROW_SHIFT
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import Compressed, without_lines
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.bits import as_bits
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.symbolic.ordering import Order


@unchecked
@kernel
def row_floor(A: Compressed, columns: Indices, d: Floats, floor: Floats) -> None:
    """The rows' least regularisation, for a row with a tiny diagonal that precedes these columns.

    It is a share of the row's terms, with d capped at its geometric mean.
    """
    cap = _geometric_mean(d)
    for i in range(len(floor)):
        floor[i] = 0.0
    for j in columns:
        weight = AUGMENTED_ROW_SHIFT * min(d[j], cap) ** 2
        for p in range(A.start[j], A.start[j + 1]):
            floor[A.index[p]] += weight * A.value[p] ** 2


@inner
def _geometric_mean(d: Floats) -> float:
    """The mean of the positive entries. Each log₂ is read from the float's bits, to within 0.09."""
    total = count = 0
    for j in range(len(d)):
        total += ((as_bits(d[j]) >> 42) - (1023 << 10)) * (d[j] > 0)
        count += d[j] > 0
    return float(2.0 ** (total / 1024 / max(count, 1)))


class AugmentedBackend(FactoredBackend):
    solves_for_x = True
    takes_single = True

    def __init__(self, formulation: Formulation) -> None:
        super().__init__("augmented", formulation)
        m = self.A.rows.size
        border = len(self.dense)
        self._border_space = Space(border, self.A.threads)
        self._border = Border(self.dense, np.empty(border))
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
        of_rows = self._diagonal[: self.A.rows.size]
        row_floor(self.A.by_column, self.dense, d, of_rows)
        np.maximum(regularization, of_rows, out=of_rows)
        self._factor_sparse(self._weights, self._diagonal)

    def set_scaling(self, d: Floats) -> None:
        super().set_scaling(d)
        self._weights[:] = self.squares
        corner = self._diagonal[self.A.rows.size :]
        is_scaled = self.coupling is None  # an entry of a coupling would need the d of two columns
        self._border_space.each(
            _scale_border, self._border, is_scaled, d, self._weights, self.squares, corner
        )

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        both = np.concatenate([r, np.zeros(len(self.dense))])
        self.sparse.solve(both, both)
        out[:] = both[: len(r)]

    def solve_augmented(
        self, f: Floats | None, g: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        f = np.zeros(len(self.d)) if f is None else f
        return solve_by_elimination(
            self._eliminated, self.squares, self._border, f, g, self.sparse.solve
        )


@unchecked
@kernel
def _scale_border(
    first: int,
    end: int,
    border: Border,
    is_scaled: bool,
    d: Floats,
    weights: Floats,
    squares: Floats,
    corner: Floats,
) -> None:
    """Scaling a border column by its d makes its diagonal entry −1 for any d."""
    for k in range(first, end):
        j = border.columns[k]
        border.scale[k] = weights[j] = d[j] if is_scaled else 1.0
        corner[k] = -1.0 if is_scaled else -1 / squares[j]
        squares[j] = 0.0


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
