"""A basis B of [A −I] that holds the columns of large d.

With N for the other columns, the scaled tableau is W = D_B⁻¹·B⁻¹N·D_N. A pivot on one of its
entries multiplies |det B·D_B| by that entry. So pivots on large entries come to an end, and they
leave a W for which I + W·Wᵀ and I + WᵀW are well-conditioned, whatever d is.

A regularised row is a unit column whose d² is the regularisation.
"""

import numpy as np

from dikin.kernels.basis.factor import BasisFactor
from dikin.kernels.basis.lu import LU
from dikin.kernels.basis.solves import ftran
from dikin.kernels.basis.vector import Vector, add_line, clear, new_vector
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.runtime.deadline import checkpoint

# An entry of W may be this large.
LARGEST_ENTRY = 2.0
# An entry of B⁻¹N below this share of its column's largest, or of one, may be rounding error.
LEAST_EXCHANGE_PIVOT = 1e-7
# This many columns are tried between two looks at the clock.
BATCH = 256
# The norms of W's columns are estimated from its products with this many random vectors.
PROBES = 2
# A pass by those estimates ends when this many columns in a row have had no large entry.
MOST_MISSES = 12
# Another pass follows one that has made at least this many exchanges, or met so large an estimate.
MANY_EXCHANGES = 10
HUGE_ESTIMATE = 1e3


class WeightedBasis:
    """The basis starts with the unit columns. `M` is [A −I], and `factor` holds B's LU factors."""

    def __init__(self, A: SparseOperator) -> None:
        m = A.rows.size
        self.factor = BasisFactor(A.by_column, m)
        self.factor.factor(self.factor.basic)
        self.M = SparseOperator(self.factor.matrix, m, A.threads)
        self._column = new_vector(m)
        self._random = np.random.default_rng(0)

    def try_all(self, scale: Floats) -> int:
        """Pass once over the nonbasic columns, largest d first. Return the number of exchanges."""
        weights = scale.copy()
        weights[self.factor.basic] = 0.0
        return self._exchange(_descending(weights, 0.0), scale, BATCH, is_patient=True)

    def try_likely(self, scale: Floats) -> int:
        """Try only the columns of W that seem longest. Return the number of exchanges."""
        total = 0
        while True:
            norms = self._estimated_norms(scale)
            likely = _descending(norms, LARGEST_ENTRY)
            exchanges = self._exchange(likely, scale, MOST_MISSES, is_patient=False)
            total += exchanges
            if exchanges < (1 if norms.max(initial=0.0) > HUGE_ESTIMATE else MANY_EXCHANGES):
                return total

    def _estimated_norms(self, scale: Floats) -> Floats:
        basic = self.factor.basic
        squares = np.zeros(len(scale))
        for _ in range(PROBES):
            probe = self._random.standard_normal(len(basic)) / scale[basic]
            squares += (scale * self.M.rmatvec(self.factor.solve_transposed(probe))) ** 2
        squares[basic] = 0.0
        norms: Floats = np.sqrt(squares / PROBES)
        return norms

    def _exchange(self, waiting: Indices, scale: Floats, batch: int, *, is_patient: bool) -> int:
        """Bring in each column that has a large entry. Unless patient, stop at a batch of none."""
        factor = self.factor
        exchanges = 0
        while len(waiting):
            checkpoint()
            k, i = _first_large_entry(
                factor.lu, factor.matrix, waiting[:batch], factor.basic, scale, self._column
            )
            if i >= 0:
                factor.replace(i, int(waiting[k]))
                exchanges += 1
            elif not is_patient:
                break
            waiting = waiting[k + 1 :]
        return exchanges


def _descending(values: Floats, least: float) -> Indices:
    """The places of the values above `least`, the largest first."""
    places = np.flatnonzero(values > least)
    return places[np.argsort(-values[places], kind="stable")].astype(np.int32)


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
