"""`NormalEquations`, the public interface to the backends."""

from numpy.typing import ArrayLike

from dikin.kernels.backends.choices import as_choice
from dikin.kernels.backends.fallbacks import Fallbacks
from dikin.kernels.backends.foreign import LinearSolver
from dikin.kernels.backends.nopython import NormalState, new_normal_state
from dikin.kernels.backends.protocol import Backend
from dikin.kernels.backends.system import System
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.pattern import Pattern
from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.kernels.runtime.cores import thread_count
from dikin.kernels.scaled_factorization import ScaledSystem
from dikin.kernels.state import BY_JIT, FLAGS, READY
from dikin.kernels.symbolic.ordering import Ordering, check_ordering


class NormalEquations(ScaledSystem):
    """Systems with M = A·diag(d)²·Aᵀ + diag(regularization), for one pattern of A and many d.

    Dependent rows are allowed: a system that has solutions gets one of them.

    Parameters
    ----------
    A : sparse or dense matrix, m × n
    method : name, backend parameters such as ``SMW(dense_from=500)``, or your own linear solver
    ordering : name, or a permutation of the rows
        ``"auto"``, ``"minimum-degree"``, ``"minimum-fill"`` or ``"nested-dissection"``.
    threads : int, optional
        By default, the cores available to the process.

    Raises
    ------
    MemoryError
        If the factor cannot fit. Nothing of its size has been allocated by then.
    """

    def __init__(
        self,
        A: Matrix,
        method: str | LinearSolver = "auto",
        ordering: Ordering = "auto",
        threads: int | None = None,
    ) -> None:
        choice = as_choice(method, "method")
        self._pattern = Pattern(A, "A")
        rows = self._pattern.shape[0]
        order = check_ordering(ordering, rows)
        self._A = SparseOperator(self._pattern.columns, rows, thread_count(threads))
        super().__init__(System(choice._build(self._A, order)), choice.takes_free_columns)
        self._regularization: Floats | None = None
        self._state: NormalState | None = None
        self._backend_of_state: Backend | None = None

    @property
    def state(self) -> NormalState:
        """The opaque first argument of the functions in `dikin.kernels.jit`.

        It must be read again after `factor` is given new `values`, and after ``auto`` has changed
        its method.
        """
        with self._lock:
            if self._state is None or self._backend_of_state is not self._backend:
                self._adopt_compiled_factor()
                self._state = new_normal_state(self._backend, FLAGS)
                self._backend_of_state = self._backend
                self._mark(self._factored)
            return self._state

    def factor(
        self, d: ArrayLike, regularization: ArrayLike = 0.0, values: Matrix | None = None
    ) -> None:
        """Factor M for this d, which is not squared yet.

        Parameters
        ----------
        d : array of length n
            A zero drops a column. An infinite entry makes it free, under ``augmented`` and
            ``auto``.
        regularization : scalar or array of length m
        values : optional
            New entries for A, kept from now on: an array like the ``A.data`` of the CSC, CSR or COO
            matrix first given, or a matrix with no entry outside that one's pattern.
        """
        d, diagonal, free = self._checked(d, regularization)
        entries = None if values is None else self._pattern.values(values, "values")
        with self._lock:
            self._regularization = diagonal
            self._mark(False)
            if entries is not None:
                self._state = None
                self._A.set_values(entries)
                self._system.backend.values_changed()
            self._system.factor(d, diagonal, free=free)
            self._mark(True)

    def __repr__(self) -> str:
        return f"<NormalEquations: {self._order:,} × {self._columns:,}, {self.info.method}>"

    @property
    def _backend(self) -> Backend:
        backend = self._system.backend
        return backend.current if isinstance(backend, Fallbacks) else backend

    def _mark(self, factored: bool) -> None:
        """Record whether there is a factor, for compiled code too."""
        self._factored = factored
        state = self._state
        if state is None:
            return
        state.flags[READY] = factored and self._backend_of_state is self._backend
        state.flags[BY_JIT] = 0
        state.regularization[:] = 0.0 if self._regularization is None else self._regularization
        state.next_regularization[:] = state.regularization
        if state.flags[READY]:
            state.d[:] = self._system.d

    def _adopt_compiled_factor(self) -> None:
        """Catch up with whatever the user's compiled code has done to the state."""
        state = self._state
        if state is None or not state.flags[BY_JIT]:
            return
        self._regularization = state.regularization.copy() if state.regularization.any() else None
        if self._backend_of_state is self._backend:
            self._system.adopt(state.d.copy(), self._regularization)
        else:
            self._system.factor(state.d.copy(), self._regularization)
        self._factored = True
        state.flags[BY_JIT] = 0

    def _require_factor(self, action: str) -> None:
        self._adopt_compiled_factor()
        super()._require_factor(action)
