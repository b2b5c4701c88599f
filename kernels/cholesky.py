"""`Cholesky`, for any sparse positive definite matrix."""

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.arrays import as_csc, as_floats
from dikin.kernels.linalg.errors import FactorizationError
from dikin.kernels.linalg.sparse import Compressed, from_scipy, to_scipy
from dikin.kernels.numeric.inspection import columns_of, copy_panels, mark_paths
from dikin.kernels.numeric.modify import SUCCESS
from dikin.kernels.runtime.array_types import Matrix
from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.state import BY_JIT, READY
from dikin.kernels.symbolic.ordering import Ordering
from dikin.kernels.symmetric import SymmetricFactor

# A pivot that a downdate takes below this share of its largest earlier value is rounding error.
CANCELLED_PIVOT = 1e-15
# This many modifications are kept as they came, before they are summed into one matrix.
MOST_PENDING = 1000


class Cholesky(SymmetricFactor):
    """The factorisation M[p][:, p] = L·Lᵀ of a sparse positive definite matrix.

    Parameters
    ----------
    M : sparse or dense matrix
        Read from its lower triangle. Explicit zeros stay in the pattern.
    ordering : name, or a permutation
        ``"auto"``, ``"minimum-degree"``, ``"minimum-fill"`` or ``"nested-dissection"``.
    threads : int, optional

    Raises
    ------
    FactorizationError
        If M is not positive definite. Its ``pivot`` is the row at which that showed.
    MemoryError
        If the factor cannot fit. Nothing of its size has been allocated by then.
    """

    _name = "M"
    _property = "positive definite"
    _pending: list[tuple[sp.csc_array, float]]

    def __init__(
        self, M: Matrix, *, ordering: Ordering = "auto", threads: int | None = None
    ) -> None:
        self._read(M, ordering, threads)
        self._analyse(self._triangle.data, np.zeros(self._order))
        self._forget_changes()

    def refactor(self, matrix: Matrix, /) -> None:
        """Factor another matrix with the pattern of the first, in the same memory.

        Earlier updates are forgotten.
        """
        with self._lock:
            super().refactor(matrix)
            self._forget_changes()

    @property
    def L(self) -> sp.csc_array:
        """The lower triangular factor, as a new matrix."""
        with self._lock:
            self._require_factor()
            layout = self._factor.work.layout
            values = self._factor.work.values
            return to_scipy(columns_of(layout, values.L, np.sqrt(values.D)), self._order)

    def logdet(self) -> float:
        """The natural logarithm of M's determinant."""
        with self._lock:
            self._require_factor()
            return float(np.log(self._factor.work.values.D).sum())

    def update(self, V: Matrix) -> None:
        """M becomes M + V·Vᵀ, for a vector or a matrix V.

        If V·Vᵀ has entries outside the factor's pattern, the sum is analysed and factored anew, and
        `permutation` and `state` change.
        """
        self._change(V, 1.0)

    def downdate(self, V: Matrix) -> None:
        """M becomes M − V·Vᵀ.

        If that is not positive definite, `FactorizationError` is raised and nothing changes.
        """
        self._change(V, -1.0)

    def _change(self, V: Matrix, sign: float) -> None:
        V = V if sp.issparse(V) else as_floats(V, "V")
        V = as_csc(V.reshape((-1, 1)) if V.ndim == 1 else V, "V")
        if V.shape[0] != self._order:
            raise ValueError(f"V must have {self._order} rows, not {V.shape[0]}")
        V.eliminate_zeros()
        with self._lock:
            self._require_factor()
            if self._state.flags[BY_JIT]:
                self._forget_changes()
            if not self._modify(from_scipy(V), sign):
                weights = self._state.weights[: len(self._state.values)]
                self._analyse(
                    weights, self._state.diagonal, self._sum([*self._pending, (V, sign)]).tocoo()
                )
            self._updates += V.shape[1]
            self._pending.append((V, sign))
            if len(self._pending) > MOST_PENDING:
                self._summed = self._sum(self._pending)
                self._pending = []

    def _modify(self, V: Compressed, sign: float) -> bool:
        """Modify the factor along the elimination tree, or return False if V adds fill.

        The panels that this touches are saved, and put back on failure.
        """
        factor = self._factor
        rank = len(V.start) - 1
        layout = factor.work.layout
        values = factor.work.values
        paths = factor.paths
        touched = np.zeros(len(paths.above), bool)
        if (entries := mark_paths(layout, paths, V, touched)) < 0:
            return False
        saved = np.empty(entries)
        diagonals = [(part, part.copy()) for part in (values.D, values.inverse, paths.peak)]
        copy_panels(layout, values.L, touched, saved, False)
        self._state.flags[READY] = 0
        failed = factor.modify(
            V, np.arange(rank, dtype=np.int64), np.full(rank, sign), CANCELLED_PIVOT, np.inf
        )
        if failed != SUCCESS:
            copy_panels(layout, values.L, touched, saved, True)
            for part, copy in diagonals:
                part[:] = copy
        self._state.flags[READY] = 1
        if failed != SUCCESS:
            pivot = int(layout.order[failed])
            raise FactorizationError(
                f"M would not be positive definite: the pivot of row {pivot} fails", pivot
            )
        return True

    def _forget_changes(self) -> None:
        """Changes are remembered only so that the matrix can be analysed again if one adds fill."""
        self._summed = sp.csc_array((self._order, self._order))
        self._pending = []
        self._state.flags[BY_JIT] = 0

    def _sum(self, changes: list[tuple[sp.csc_array, float]]) -> sp.csc_array:
        V = sp.hstack([V for V, _ in changes], format="csc")
        require_memory(40.0 * float(np.diff(V.indptr).max(initial=0)) ** 2, "the fill that V adds")
        signs = np.concatenate([np.full(V.shape[1], sign) for V, sign in changes])
        return sp.csc_array(self._summed + sp.tril(V @ sp.diags_array(signs) @ V.T))
