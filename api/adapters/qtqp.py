"""dikin as the linear solver of qtqp.

::

    from dikin.adapters.qtqp import LinearSolver

    solution = qtqp.QTQP(a=a, b=b, c=c, z=z, p=p).solve(linear_solver=LinearSolver)
"""

from typing import Any

import numpy as np

from dikin.adapters.extras import requires_extra
from dikin.kernels import LDL
from dikin.kernels.runtime.array_types import Floats, Matrix

with requires_extra("qtqp"):
    from qtqp import direct

__all__ = ["LinearSolver"]


class LinearSolver(direct.LinearSolver):  # type: ignore[misc]
    """qtqp's KKT systems, factored without pivoting. qtqp refines the solves itself."""

    # qtqp takes a member of an enumeration, and reads these two from it.
    name = "DIKIN"

    @classmethod
    def value(cls) -> "LinearSolver":
        return cls()

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads
        self._factor: LDL | None = None

    def format(self) -> str:
        return "csr"

    def set_kkt(self, kkt: Matrix) -> None:
        super().set_kkt(kkt)
        self._lower: Any = kkt.T  # a view, which sees each new diagonal
        self._factor = None

    def factorize(self) -> None:
        if self._factor is None:
            signs = np.where(self._kkt_diag < 0, -1, 1)
            self._factor = LDL(self._lower, signs, bad_pivots="replace", threads=self._threads)
        else:
            self._factor.refactor(self._lower)

    def solve(self, rhs: Floats) -> Floats:
        if self._factor is None:
            raise ValueError("there is no factor yet: call factorize before solve")
        return self._factor.solve(rhs, refine=False)

    def free(self) -> None:
        self._factor = None
