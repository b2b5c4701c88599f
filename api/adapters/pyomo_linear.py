"""dikin as the linear solver of `pyomo.contrib.interior_point`.

::

    from dikin.adapters.pyomo_linear import LinearSolver

    status = InteriorPointSolver(LinearSolver()).solve(InteriorPointInterface(model))
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from dikin.adapters.extras import requires_extra
from dikin.kernels import LDL, FactorizationError
from dikin.kernels.linalg.errors import NewEntryError
from dikin.kernels.runtime.array_types import Matrix

with requires_extra("pyomo"):
    from pyomo.contrib.interior_point.linalg.base_linear_solver_interface import (
        IPLinearSolverInterface,
    )
    from pyomo.contrib.pynumero.linalg.base import LinearSolverResults, LinearSolverStatus
    from pyomo.contrib.pynumero.sparse import BlockMatrix, BlockVector

__all__ = ["LinearSolver"]


class LinearSolver(IPLinearSolverInterface):  # type: ignore[misc]
    """Symmetric indefinite systems, with their inertia.

    Pyomo asks for an analysis before every factorisation. Here one is made only when the matrix has
    an entry that the last one analysed did not.
    """

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads
        self._factor: LDL | None = None

    @classmethod
    def getLoggerName(cls) -> str:
        return "dikin"

    def do_symbolic_factorization(self, matrix: Matrix, raise_on_error: bool = True) -> Any:
        """Check the shape. The analysis is left to `do_numeric_factorization`."""
        return _results(partial(_require_square, matrix), raise_on_error)

    def do_numeric_factorization(self, matrix: Matrix, raise_on_error: bool = True) -> Any:
        results = _results(partial(self._factorize, matrix), raise_on_error)
        if results.status == LinearSolverStatus.successful and (zeros := self.get_inertia()[2]):
            if raise_on_error:
                raise RuntimeError(f"the matrix is singular, with {zeros} zero eigenvalues")
            results.status = LinearSolverStatus.singular
        return results

    def do_back_solve(self, rhs: Any, raise_on_error: bool = True) -> tuple[Any, Any]:
        is_blocked = isinstance(rhs, BlockVector)
        x = self._factored().solve(rhs.flatten() if is_blocked else rhs)
        if is_blocked:
            blocked = rhs.copy_structure()
            blocked.copyfrom(x)
            x = blocked
        return x, LinearSolverResults(LinearSolverStatus.successful)

    def get_inertia(self) -> tuple[int, int, int]:
        """The numbers of positive, negative and zero eigenvalues of the last matrix factored."""
        return self._factored().inertia

    def increase_memory_allocation(self, factor: float) -> None:
        """A factorisation takes the memory that it needs, so a shortage is the machine's."""
        raise MemoryError("the factor does not fit in memory, and no allocation can be increased")

    def _factorize(self, matrix: Matrix) -> None:
        matrix = matrix.tocoo() if isinstance(matrix, BlockMatrix) else matrix
        earlier = self._factor
        self._factor = None
        if earlier is not None and len(earlier.permutation) == matrix.shape[0]:
            try:
                earlier.refactor(matrix)
            except NewEntryError:
                del earlier
            else:
                self._factor = earlier
                return
        self._factor = LDL(matrix, threads=self._threads)

    def _factored(self) -> LDL:
        if self._factor is None:
            raise RuntimeError("there is no factor: call do_numeric_factorization first")
        return self._factor


def _require_square(matrix: Matrix) -> None:
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the matrix must be square, not of shape {matrix.shape}")


def _results(job: Callable[[], None], raise_on_error: bool) -> Any:
    try:
        job()
    except (MemoryError, ValueError, FactorizationError) as error:
        if raise_on_error:
            raise
        is_memory = isinstance(error, MemoryError)
        return LinearSolverResults(
            LinearSolverStatus.not_enough_memory if is_memory else LinearSolverStatus.error
        )
    return LinearSolverResults(LinearSolverStatus.successful)
