"""`NormalEquations`, the public interface to the backends."""

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.backends.choices import as_choice
from dikin.kernels.backends.direct import CholeskyBackend
from dikin.kernels.backends.fallbacks import Fallbacks
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.linalg.arrays import as_array, as_vector, require
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.pattern import Pattern
from dikin.kernels.linalg.vectors import (
    finite_vector,
)
from dikin.kernels.runtime.array_types import Floats, Matrix, Offsets
from dikin.kernels.runtime.cores import thread_count
from dikin.kernels.scaled_factorization import ScaledFactorization
from dikin.kernels.state import BY_JIT, READY, State, new_state
from dikin.kernels.symbolic.ordering import Ordering, check_ordering


class NormalEquations(ScaledFactorization):
    """Systems with M = A·diag(d)²·Aᵀ + diag(regularization), for one pattern of A and many d.

    Dependent rows are allowed: a system that has solutions gets one of them.

    Parameters
    ----------
    A : sparse or dense matrix, m × n
    method : name, or backend parameters such as ``SMW(dense_from=500)``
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
        method: str | Choice = "auto",
        ordering: Ordering = "auto",
        threads: int | None = None,
    ) -> None:
        choice = as_choice(method, "method")
        self._pattern = Pattern(A, "A")
        rows = self._pattern.shape[0]
        order = check_ordering(ordering, rows)
        self._A = SparseOperator(self._pattern.columns, rows, thread_count(threads))
        super().__init__(choice._build(self._A, order), choice.takes_free_columns)
        self._regularization: Floats | None = None
        self._state: State | None = None

    @property
    def state(self) -> State:
        """The opaque first argument of the functions in `dikin.kernels.jit`.

        After `factor` is given new `values`, it must be read again.
        """
        with self._lock:
            backend = self._system.backend
            if isinstance(backend, Fallbacks):
                backend = backend.current
            if not isinstance(backend, CholeskyBackend):
                raise ValueError(
                    "only the method 'cholesky' has a state for compiled code, "
                    f"not {backend.info.method!r}"
                )
            if self._state is None:
                weights = np.zeros(self._columns)
                diagonal = np.zeros(self._order)
                self._state = new_state(
                    backend.sparse, self._columns, weights, diagonal, scaling=True
                )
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

    def update(self, columns: ArrayLike, new_d: ArrayLike) -> None:
        """Set ``d[columns] = new_d``, by rank-one updates if they cost less than a new factor."""
        chosen = _distinct_columns(columns, self._columns)
        new = as_vector(new_d, "new_d", len(chosen), scalar=True)
        free = self._has_free(new, "new_d")
        with self._lock:
            self._require_factor("update")
            self._mark(False)
            self._system.update(chosen, new, free=free)
            self._mark(True)

    def solve(self, r: ArrayLike, out: Floats | None = None, refine: bool = True) -> Floats:
        """M⁻¹r, for a vector or for a matrix of right-hand sides."""
        return self._solve(r, out, refine)

    def solve_augmented(self, f: ArrayLike, g: ArrayLike) -> tuple[Floats, Floats]:
        """Find x and y with −x/d² + Aᵀy = f and A·x + regularization·y = g."""
        f = finite_vector(f, "f", self._columns)
        g = finite_vector(g, "g", self._order)
        with self._lock:
            self._require_factor("solve_augmented")
            return self._system.solve_augmented(f, g)

    def __repr__(self) -> str:
        return f"<NormalEquations: {self._order:,} × {self._columns:,}, {self.info.method}>"

    def _mark(self, factored: bool) -> None:
        """Record whether there is a factor, for compiled code too."""
        self._factored = factored
        if self._state is not None:
            self._state.flags[READY] = factored
            self._state.flags[BY_JIT] = 0
            self._state.diagonal[:] = 0.0 if self._regularization is None else self._regularization

    def _require_factor(self, action: str) -> None:
        if self._state is not None and self._state.flags[BY_JIT]:
            self._system.adopt(self._state.values.copy(), self._regularization)
            self._mark(True)
        super()._require_factor(action)


def _distinct_columns(columns: ArrayLike, count: int) -> Offsets:
    chosen = np.atleast_1d(as_array(columns, "columns"))
    if chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "iu"):
        raise TypeError(
            f"columns must be a vector of integers, not {chosen.dtype} of shape {chosen.shape}"
        )
    listed = chosen.tolist()  # a list is quicker to check for the usual one or two columns
    if listed and not 0 <= min(listed) <= max(listed) < count:
        require((chosen >= 0) & (chosen < count), chosen, "columns", f"between 0 and {count - 1}")
    if len(set(listed)) < len(listed):
        once = np.bincount(chosen.astype(np.intp))[chosen] == 1
        require(once, chosen, "columns", "there only once")
    return chosen.astype(np.int64)
