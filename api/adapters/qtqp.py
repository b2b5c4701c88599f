"""dikin as the linear solver of qtqp.

::

    from dikin.adapters.qtqp import LinearSolver

    solution = qtqp.QTQP(a=a, b=b, c=c, z=z, p=p).solve(linear_solver=LinearSolver)
"""

import numpy as np

from dikin.adapters.extras import requires_extra
from dikin.kernels.engines import FixedOrder, Requirement, order_pattern
from dikin.kernels.ldl import BAD_PIVOTS
from dikin.kernels.linalg.arrays import as_vector
from dikin.kernels.numeric.refinement import residual
from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.kernels.runtime.cores import thread_count

with requires_extra("qtqp"):
    from qtqp import direct

__all__ = ["LinearSolver"]

# Only a pivot that is zero or has the wrong sign is replaced.
# Replacing a tiny one would perturb the matrix by more than qtqp's iterative refinement corrects.
PIVOTS = BAD_PIVOTS["replace"]._replace(weak=0.0)


class LinearSolver(direct.LinearSolver):  # type: ignore[misc]
    """qtqp's KKT systems, factored without pivoting.

    qtqp builds the matrix, refines the solves and checks their results.
    On a small system, the checks in `LDL` would take longer than the arithmetic.
    So this class calls the engine of `LDL` directly.
    """

    # qtqp takes a member of an enumeration, and reads these two from it.
    name = "DIKIN"

    @classmethod
    def value(cls) -> "LinearSolver":
        return cls()

    def __init__(self, threads: int | None = None) -> None:
        self._threads = thread_count(threads)
        self._engine: FixedOrder | None = None

    def format(self) -> str:
        return "csr"

    def set_kkt(self, kkt: Matrix) -> None:
        super().set_kkt(kkt)
        self._engine = None

    def factorize(self) -> None:
        if self._engine is None:
            self._engine = self._analyse()
        self._engine.refactor(self._kkt.data)

    def solve(self, rhs: Floats) -> Floats:
        if self._engine is None:
            raise ValueError("there is no factor yet: call factorize before solve")
        x = np.empty(len(self._kkt_diag))
        self._engine.factor.solve(as_vector(rhs, "rhs", len(x)), x)
        return x

    def __matmul__(self, x: Floats) -> Floats:
        if self._engine is None:
            return np.asarray(super().__matmul__(x))
        product = np.zeros(len(self._kkt_diag))
        # The residual for a right-hand side of zero is −K·x.
        residual(self._engine.matrix, product, as_vector(x, "x", len(product)), product)
        return np.negative(product, product)

    def free(self) -> None:
        self._engine = None

    def _analyse(self) -> FixedOrder:
        """The engine shares the matrix's data, and so it sees each new diagonal."""
        upper = self._kkt
        order = upper.shape[0]
        rows = np.arange(order, dtype=np.int32).repeat(np.diff(upper.indptr))
        lower = (upper.indices.astype(np.int32), rows, np.arange(len(rows), dtype=np.int32))
        pattern = order_pattern(order, lower, "auto", self._threads)
        signs = np.where(self._kkt_diag < 0, -1.0, 1.0)
        requirement = Requirement("K is not quasi-definite", signs, PIVOTS)
        return FixedOrder(pattern, requirement, upper.data, len(rows), np.zeros(order))
