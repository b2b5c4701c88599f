"""Conjugate gradients on A·D²·Aᵀ, preconditioned by a basis (Schork and Gondzio, 2020).

With y = B⁻ᵀ(f_B + u/d_B), the matrix becomes I + W·Wᵀ for the scaled tableau W of `WeightedBasis`.
The basic x are then computed from the rows, so these hold however early CG stops. Its error is left
in the equations of the basic columns, divided by their d, which is large.
"""

import math

import numpy as np

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.backends.weighted_basis import WeightedBasis
from dikin.kernels.linalg.conjugate_gradients import conjugate_gradients, inner_tolerance, unchanged
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.regularization import UNIT_COLUMN_SCALE
from dikin.kernels.runtime.array_types import Floats

# Where the caller allows an error, CG reduces its residual to this share. Refinement asks for more.
# With 1e-2, the primal-dual method stalls on degenerate models.
INEXACT = 1e-4
# A smaller d counts as this, so that it can be divided by.
LEAST_SCALE = 1e-50


class RangeSpaceBackend(Backend):
    A: SparseOperator
    solves_for_x = True

    def __init__(self, A: SparseOperator, max_steps: int) -> None:
        super().__init__(A, Info(method="pcg", order=A.rows.size))
        self._max_steps = max_steps
        self.values_changed()

    def values_changed(self) -> None:
        self._basis = WeightedBasis(self.A)
        self._basis.factor.factor(np.flatnonzero(self.A.column_sizes == 1))

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        floor = UNIT_COLUMN_SCALE * min(1.0, self.A.columns.largest(d) or 1.0)
        scale = np.append(np.maximum(d, LEAST_SCALE), np.maximum(np.sqrt(regularization), floor))
        self.info.updates += self._basis.try_likely(scale)
        factor = self._basis.factor
        if factor.lu.scalars["updates"]:
            factor.factor(factor.basic)
        self._inverse_d = 1 / scale[factor.basic]
        scale[factor.basic] = 0.0
        self._nonbasic_squares = scale * scale
        self.info.factorizations += 1
        self.info.nonzeros = factor.nonzeros

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        out[:] = self.solve_augmented(None, r, tolerance)[1]

    def solve_augmented(
        self, f: Floats | None, g: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        M = self._basis.M
        factor = self._basis.factor
        n = self.A.columns.size
        costs = np.zeros(M.columns.size)
        costs[:n] = 0.0 if f is None else f

        def point(u: Floats | float) -> tuple[Floats, Floats]:
            y = factor.solve_transposed(costs[factor.basic] + self._inverse_d * u)
            x = self._nonbasic_squares * (M.rmatvec(y) - costs)
            x[factor.basic] = factor.solve(g - M.matvec(x))
            return x, y

        rhs = self._inverse_d * point(0.0)[0][factor.basic]
        allowed = INEXACT * math.sqrt(M.rows.dot(rhs, rhs)) if tolerance else 0.0
        wanted = inner_tolerance(rhs, M.rows, allowed)
        u, steps, *_ = conjugate_gradients(
            self._multiply, unchanged, rhs, M.rows, wanted, self._max_steps
        )
        self.info.cg_steps += steps
        x, y = point(u)
        return x[:n], y

    def _multiply(self, u: Floats) -> Floats:
        """(I + W·Wᵀ)·u."""
        M = self._basis.M
        factor = self._basis.factor
        y = factor.solve_transposed(M.rows.multiply(self._inverse_d, u))
        x = M.columns.multiply(self._nonbasic_squares, M.rmatvec(y))
        product = M.rows.multiply(self._inverse_d, factor.solve(M.matvec(x)))
        return M.rows.combine(1.0, u, 1.0, product, out=product)
