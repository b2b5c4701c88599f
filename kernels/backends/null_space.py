"""Projections through a basis of the null space (Goldfarb and Todd, (9.36)).

A·D²·Aᵀ is never formed.

With A = [B N], the columns of Z = [−B⁻¹N; I] span the null space. Then x = B⁻¹g + Z·w keeps the
rows whatever w is, and conjugate gradients find w from ẐᵀẐ, where Ẑ = D⁻¹·Z·D_N. That matrix is I +
WᵀW, for the scaled tableau W = D_B⁻¹·B⁻¹N·D_N, which `WeightedBasis` keeps small.
"""

import numpy as np

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.backends.weighted_basis import WeightedBasis
from dikin.kernels.linalg.conjugate_gradients import conjugate_gradients, inner_tolerance, unchanged
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.regularization import UNIT_COLUMN_SCALE
from dikin.kernels.runtime.array_types import Floats


class NullSpaceBackend(Backend):
    solves_for_x = True

    def __init__(self, A: SparseOperator) -> None:
        m = A.rows.size
        super().__init__(A, Info(method="null-space", order=m))
        self._basis = WeightedBasis(A)
        self._factor = self._basis.factor
        self._M = self._basis.M

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        scale = np.append(d, np.maximum(np.sqrt(regularization), UNIT_COLUMN_SCALE))
        self.info.updates += self._basis.try_all(scale)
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
            self._multiply, unchanged, rhs, M.columns, wanted, len(rhs)
        )
        self.info.cg_steps += steps
        x = self._scale * w
        y = completed(x)
        return x[:n], y

    def _multiply(self, w: Floats) -> Floats:
        """ẐᵀẐ·w, for a w that is zero on the basis."""
        basic_part = self._basic_weights * self._factor.solve(self._M.matvec(self._scale * w))
        return w + self._scale * self._M.rmatvec(self._factor.solve_transposed(basic_part))
