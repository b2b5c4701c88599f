"""The backend of one interior solve, with its ordering and symbolic factor, kept for the next."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.fallbacks import COUNTS
from dikin.kernels.backends.protocol import Backend
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.operators import SparseOperator
from dikin.solvers.core.context import LinearAlgebra
from dikin.solvers.core.method import IterativeMethod
from dikin.structure.models.standard_form import StandardForm


class _Built(NamedTuple):
    method: IterativeMethod
    A: SparseOperator
    algebra: LinearAlgebra
    backend: Backend
    first_info: Info  # a backend that has moved to a fallback has another

    def serves(self, method: IterativeMethod, A: SparseOperator, algebra: LinearAlgebra) -> bool:
        return (
            self.backend.info is self.first_info
            and (self.method, self.algebra.choice) == (method, algebra.choice)
            and np.array_equal(self.algebra.ordering, algebra.ordering)
            and (self.A.threads, self.A.rows.size) == (A.threads, A.rows.size)
            and np.array_equal(self.A.by_column.start, A.by_column.start)
            and np.array_equal(self.A.by_column.index, A.by_column.index)
            and np.array_equal(self.A.by_column.value, A.by_column.value)
        )


class KeptAnalysis:
    """It serves while the standard form has the same matrix, and the user's choices stay."""

    def __init__(self) -> None:
        self._built: _Built | None = None

    def backend(
        self, method: IterativeMethod, problem: StandardForm, algebra: LinearAlgebra
    ) -> Backend:
        A = problem.operator
        assert isinstance(A, SparseOperator)
        if self._built and self._built.serves(method, A, algebra):
            for name in COUNTS:
                setattr(self._built.first_info, name, 0)
        else:
            self._built = None  # its memory is freed first
            backend = method.backend(problem, algebra)
            self._built = _Built(method, A, algebra, backend, backend.info)
        return self._built.backend
