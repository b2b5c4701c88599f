"""`NormalEquations`: the public face of the backends. It checks arguments, and `System` does the rest."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.backends.choices import as_choice
from dikin.kernels.backends.direct import CholeskyBackend
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.backends.system import System
from dikin.kernels.factorization import Factorization
from dikin.kernels.linalg.arrays import as_vector, require
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.pattern import Pattern
from dikin.kernels.linalg.vectors import (
    LARGEST_SCALING,
    all_between,
    check_out,
    deliver,
    finite_vector,
    nonnegative,
    right_hand_side,
)
from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.kernels.runtime.threads import thread_count
from dikin.kernels.state import BY_JIT, READY, State, new_state
from dikin.kernels.symbolic.ordering import Ordering, check_ordering


class NormalEquations(Factorization):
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
        super().__init__()
        self._choice = as_choice(method, "method")
        self._pattern = Pattern(A, "A")
        self._order, self._n = self._pattern.shape
        order = check_ordering(ordering, self._order)
        self._A = SparseOperator(self._pattern.columns, self._order, thread_count(threads))
        self._system = System(self._choice._build(self._A, order))
        self._factored = False
        self._regularization: Floats | None = None
        self._state: State | None = None

    @property
    def state(self) -> State:
        """The opaque first argument of the functions in `dikin.kernels.jit`. New `values` make a new one."""
        with self._lock:
            backend = self._system.backend
            if not isinstance(backend, CholeskyBackend):
                raise ValueError(
                    f"only the method 'cholesky' has a state for compiled code, not {backend.info.method!r}"
                )
            if self._state is None:
                backend.successor = None  # the caller now holds this very factor
                self._state = new_state(
                    backend.sparse, self._n, np.zeros(self._n), np.zeros(self._order), scaling=True
                )
                self._mark(self._factored)
            return self._state

    @property
    def info(self) -> Info:
        """The method chosen, the size of the factor, and counts of the work so far."""
        return replace(self._system.backend.info)

    def factor(
        self, d: ArrayLike, regularization: ArrayLike = 0.0, values: Matrix | None = None
    ) -> None:
        """Factor M for this d, which is not squared yet.

        Parameters
        ----------
        d : array of length n
            A zero drops a column. An infinite entry makes it free, under ``augmented`` and ``auto``.
        regularization : scalar or array of length m
        values : optional
            New entries for A, kept from now on: an array like the ``A.data`` of the CSC, CSR or COO
            matrix first given, or a matrix with no entry outside that one's pattern.
        """
        d = as_vector(d, "d", self._n).copy()
        free = self._has_free(d, "d")
        plain = isinstance(regularization, float) and regularization == 0
        diagonal = None if plain else nonnegative(regularization, "regularization", self._order)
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
        """Set ``d[columns] = new_d``, by rank-one updates where they are cheaper than a new factor."""
        chosen = np.atleast_1d(np.asarray(columns))
        if chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "iu"):
            raise TypeError(
                f"columns must be a vector of integers, not {chosen.dtype} of shape {chosen.shape}"
            )
        listed = chosen.tolist()
        if listed and not 0 <= min(listed) <= max(listed) < self._n:
            require(
                (chosen >= 0) & (chosen < self._n),
                chosen,
                "columns",
                f"between 0 and {self._n - 1}",
            )
        if len(set(listed)) < len(listed):
            require(
                np.bincount(chosen.astype(np.intp))[chosen] == 1,
                chosen,
                "columns",
                "there only once",
            )
        new = as_vector(new_d, "new_d", len(listed), scalar=True)
        free = self._has_free(new, "new_d")
        with self._lock:
            self._require_factor("update")
            self._mark(False)
            self._system.update(chosen.astype(np.int64), new, free=free)
            self._mark(True)

    def solve(self, r: ArrayLike, out: Floats | None = None, refine: bool = True) -> Floats:
        """M⁻¹r, for a vector or for a matrix of right-hand sides."""
        r = right_hand_side(r, "r", self._order)
        if out is not None:
            check_out(out, r.shape)
        with self._lock:
            self._require_factor("solve")
            if r.ndim == 2:
                self._system.solve_many(rows := r.T.copy(), refine)
                y = rows.T
            elif refine:
                y = self._system.solve(r)
            else:
                self._system.backend.solve(r, y := np.empty(self._order))
        return y if out is None else deliver(y, out)

    def solve_augmented(self, f: ArrayLike, g: ArrayLike) -> tuple[Floats, Floats]:
        """x and y with −x/d² + Aᵀy = f and A·x + regularization·y = g."""
        f, g = finite_vector(f, "f", self._n), finite_vector(g, "g", self._order)
        with self._lock:
            self._require_factor("solve_augmented")
            return self._system.solve_augmented(f, g)

    def project(self, v: ArrayLike, refine: bool = True) -> Floats:
        """The orthogonal projection of v onto the null space of A·diag(d).

        With a regularization it is v − D·Aᵀ·M⁻¹·A·D·v, for that M.
        """
        v = finite_vector(v, "v", self._n)
        with self._lock:
            self._require_factor("project")
            return self._system.project(v, refine)

    def __repr__(self) -> str:
        return (
            f"<NormalEquations: {self._order:,} × {self._n:,}, {self._system.backend.info.method}>"
        )

    def _has_free(self, d: Floats, name: str) -> bool:
        if all_between(d, 0.0, LARGEST_SCALING):
            return False
        require(d >= 0, d, name, "a number that is not negative")
        require(
            (d <= LARGEST_SCALING) | np.isinf(d),
            d,
            name,
            f"at most {LARGEST_SCALING:g}, as it is squared",
        )
        if not self._choice.takes_free_columns:
            require(
                np.isfinite(d),
                d,
                name,
                "finite: only the methods 'augmented' and 'auto' take free columns",
            )
        return True

    def _mark(self, factored: bool) -> None:
        self._factored = factored
        if self._state is not None:
            self._state.flags[READY], self._state.flags[BY_JIT] = factored, 0
            self._state.diagonal[:] = 0.0 if self._regularization is None else self._regularization

    def _require_factor(self, action: str) -> None:
        if self._state is not None and self._state.flags[BY_JIT]:
            self._system.adopt(self._state.values.copy(), self._regularization)
            self._mark(True)
        if not self._factored:
            raise ValueError(f"there is no factor yet: call factor(d) before {action}")
