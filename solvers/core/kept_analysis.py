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
            and _have_one_pattern(self.A, A)
            and np.array_equal(self.A.by_column.value, A.by_column.value)
        )


class KeptAnalysis:
    """It serves while A, the pattern of Q and the user's choices stay the same."""

    def __init__(self) -> None:
        self._built: _Built | None = None

    def backend(
        self, method: IterativeMethod, problem: StandardForm, algebra: LinearAlgebra
    ) -> Backend:
        A = problem.operator
        assert isinstance(A, SparseOperator)
        coupling = problem.Q.coupling if problem.Q else None
        built = self._built
        if (
            built
            and built.serves(method, A, algebra)
            and _have_one_pattern(built.backend.coupling, coupling)
        ):
            for name in COUNTS:
                setattr(built.first_info, name, 0)
            if coupling:
                built.backend.coupling = coupling
                built.backend.values_changed()
            return built.backend
        built = self._built = None  # its memory is freed first
        backend = method.backend(problem, algebra)
        self._built = _Built(method, A, algebra, backend, backend.info)
        return backend


def _have_one_pattern(A: SparseOperator | None, B: SparseOperator | None) -> bool:
    if A is None or B is None:
        return A is B
    return (
        (A.threads, A.rows.size) == (B.threads, B.rows.size)
        and np.array_equal(A.by_column.start, B.by_column.start)
        and np.array_equal(A.by_column.index, B.by_column.index)
    )
