"""Projections through a basis of the null space (Goldfarb and Todd, (9.36)).

A·D²·Aᵀ is never formed.

With A = [B N], the columns of Z = [−B⁻¹N; I] span the null space. Then x = B⁻¹g + Z·w keeps the
rows whatever w is, and conjugate gradients find w from ẐᵀẐ, where Ẑ = D⁻¹·Z·D_N. That matrix is I +
WᵀW, for the scaled tableau W = D_B⁻¹·B⁻¹N·D_N, so the basis is kept such that no entry of W is
large.

A regularised row is a unit column whose d² is the regularisation, so all of this is done on [A −I].
"""

import numpy as np

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.basis.factor import BasisFactor
from dikin.kernels.basis.lu import LU
from dikin.kernels.basis.solves import ftran
from dikin.kernels.basis.vector import Vector, add_line, clear, new_vector
from dikin.kernels.linalg.conjugate_gradients import conjugate_gradients, inner_tolerance
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.regularization import NULL_SPACE_ROW_SCALE
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.runtime.deadline import checkpoint

# An entry of W may be this large. A pivot on a larger one multiplies |det B·D_B| by as much, so
# there can only be finitely many exchanges.
LARGEST_ENTRY = 2.0
# An entry of B⁻¹N below this share of its column's largest, or of one, may be rounding error.
LEAST_EXCHANGE_PIVOT = 1e-7
# This many columns are tried between two looks at the clock.
BATCH = 256


class NullSpaceBackend(Backend):
    solves_for_x = True

    def __init__(self, A: SparseOperator) -> None:
        m = A.rows.size
        super().__init__(A, Info(method="null-space", order=m))
        self._factor = BasisFactor(A.by_column, m)
        self._column = new_vector(m)
        self._factor.factor(self._factor.basic)
        self._M = SparseOperator(self._factor.matrix, m, A.threads)

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        scale = np.append(d, np.maximum(np.sqrt(regularization), NULL_SPACE_ROW_SCALE))
        self._exchange(scale)
        basic = self._factor.basic
        self._basic_weights = scale[basic] ** -2.0
        self._scale = scale
        scale[basic] = 0.0
        self.info.factorizations += 1
        self.info.nonzeros = self._factor.nonzeros

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        out[:] = self.solve_augmented(None, r, tolerance)[1]

    def solve_augmented(
        self, f: Floats | None, g: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        """The rows and the basic columns' equations hold however early CG stops."""
        M = self._M
        factor = self._factor
        n = self.A.columns.size
        costs = np.zeros(M.columns.size)
        costs[:n] = 0.0 if f is None else f

        def completed(x: Floats) -> Floats:
            x[factor.basic] = factor.solve(g - M.matvec(x))
            return factor.solve_transposed(
                costs[factor.basic] + self._basic_weights * x[factor.basic]
            )

        rhs = self._scale * (M.rmatvec(completed(np.zeros(len(costs)))) - costs)
        wanted = inner_tolerance(rhs, M.columns, 0.0)
        w, steps, *_ = conjugate_gradients(
            self._multiply, _unchanged, rhs, M.columns, wanted, len(rhs)
        )
        self.info.cg_steps += steps
        x = self._scale * w
        y = completed(x)
        return x[:n], y

    def _multiply(self, w: Floats) -> Floats:
        """ẐᵀẐ·w, for a w that is zero on the basis."""
        basic_part = self._basic_weights * self._factor.solve(self._M.matvec(self._scale * w))
        return w + self._scale * self._M.rmatvec(self._factor.solve_transposed(basic_part))

    def _exchange(self, scale: Floats) -> None:
        """Pass once over the nonbasic columns, largest d first.

        A column enters the basis if that makes |det B·D_B| much larger.
        """
        factor = self._factor
        weights = scale.copy()
        weights[factor.basic] = 0.0
        waiting = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)].astype(np.int32)
        while len(waiting):
            checkpoint()
            k, i = _first_large_entry(
                factor.lu, factor.matrix, waiting[:BATCH], factor.basic, scale, self._column
            )
            if i >= 0:
                factor.replace(i, int(waiting[k]))
                self.info.updates += 1
            waiting = waiting[k + 1 :]


def _unchanged(r: Floats, out: Floats) -> None:
    out[:] = r


@kernel
def _first_large_entry(
    lu: LU, matrix: Compressed, columns: Indices, basic: Indices, scale: Floats, v: Vector
) -> tuple[int, int]:
    """Find the first of the columns that has a large entry in W, and the row of its largest.

    If none has one, return the last column and −1.
    """
    for k in range(len(columns)):
        clear(v)
        add_line(v, matrix, columns[k], 1.0)
        ftran(lu, v, False)
        size = 1.0
        row = -1
        largest = LARGEST_ENTRY / scale[columns[k]]
        for p in range(v.scalars["count"]):
            size = max(size, abs(v.value[v.index[p]]))
        for p in range(v.scalars["count"]):
            i = v.index[p]
            if abs(v.value[i]) > max(LEAST_EXCHANGE_PIVOT * size, largest * scale[basic[i]]):
                row = i
                largest = abs(v.value[i]) / scale[basic[i]]
        if row >= 0:
            return k, row
    return len(columns) - 1, -1
