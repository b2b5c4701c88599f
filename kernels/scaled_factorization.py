"""Systems with A·D²·Aᵀ, for one A and many d, behind checks of their arguments."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.backends.system import System
from dikin.kernels.factorization import Factorization
from dikin.kernels.linalg.arrays import as_array, as_vector, require
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.parameters import check_number
from dikin.kernels.linalg.vectors import (
    check_out,
    check_scaling,
    deliver,
    nonnegative,
    right_hand_side,
)
from dikin.kernels.runtime.array_types import Floats, Offsets


class ScaledFactorization(Factorization):
    """What `NormalEquations` and `BlockQR` share.

    It checks the arguments and takes the lock, and `System` does the rest.
    """

    def __init__(self, system: System, takes_free_columns: bool) -> None:
        super().__init__()
        self._system = system
        self._order = system.A.rows.size
        self._columns = system.A.columns.size
        self._takes_free_columns = takes_free_columns
        self._factored = False

    @property
    def info(self) -> Info:
        """The method in use, the size of the factor, and counts of the work so far."""
        return replace(self._system.backend.info)

    def factor(self, d: ArrayLike, regularization: ArrayLike = 0.0) -> None:
        """Factor M = A·diag(d)²·Aᵀ + diag(regularization). A zero in d drops a column."""
        d, diagonal, free = self._checked(d, regularization)
        with self._lock:
            self._mark(False)
            self._system.factor(d, diagonal, free=free)
            self._mark(True)

    def solve_augmented(
        self, f: ArrayLike, g: ArrayLike, *, refine: bool = True, tol: float | None = None
    ) -> tuple[Floats, Floats]:
        """Find x and y with −x/d² + Aᵀy = f and A·x + regularization·y = g.

        f and g are vectors, or matrices with a column for each system.
        `tol` is as in `solve`, for the right-hand side g + A·D²·f of the normal equations.
        """
        f = right_hand_side(f, "f", self._columns)
        g = right_hand_side(g, "g", self._order)
        if f.shape[1:] != g.shape[1:]:
            raise ValueError(
                f"f and g must have equally many columns, but have shapes {f.shape} and {g.shape}"
            )
        _check_tol(tol)
        with self._lock:
            self._require_factor("solve_augmented")
            if f.ndim == 1:
                return self._system.solve_as_asked(f, g, refine, tol)
            x = np.empty(f.shape, order="F")
            y = np.empty(g.shape, order="F")

            def solve_one(k: int) -> None:
                sides = f[:, k].copy(), g[:, k].copy()
                x[:, k], y[:, k] = self._system.solve_as_asked(*sides, refine, tol)

            self._for_each(f.shape[1], solve_one)
        return x, y

    def project(self, v: ArrayLike, refine: bool = True, *, tol: float | None = None) -> Floats:
        """The orthogonal projection of v, or of its columns, onto the null space of A·diag(d).

        With a regularization it is v − D·Aᵀ·M⁻¹·A·D·v, for that M.
        `tol` is as in `solve`, for the right-hand side A·D·v.
        """
        v = right_hand_side(v, "v", self._columns)
        _check_tol(tol)
        with self._lock:
            self._require_factor("project")
            return self._by_column(lambda one: self._system.project(one, refine, tol), v)

    def _solve(
        self, r: ArrayLike, out: Floats | None, refine: bool, tol: float | None = None
    ) -> Floats:
        r = right_hand_side(r, "r", self._order)
        if out is not None:
            check_out(out, r.shape)
        _check_tol(tol)
        with self._lock:
            self._require_factor("solve")
            if tol:
                y = self._by_column(lambda one: self._solve_within(one, refine, tol), r)
            elif r.ndim == 2:
                rows = r.T.copy()
                self._system.solve_many(rows, refine)
                y = rows.T
            else:
                y = self._solve_vector(r, refine)
        return deliver(y, out)

    def _solve_within(self, r: Floats, refine: bool, tol: float) -> Floats:
        solution = self._system.solve_within(None, r, tol, checked=refine)
        return solution[1] if solution else self._solve_vector(r, refine)

    def _solve_vector(self, r: Floats, refine: bool) -> Floats:
        if refine:
            return self._system.solve(r)
        y = np.empty(self._order)
        self._system.backend.solve(r, y)
        return y

    def _by_column(self, solve: Callable[[Floats], Floats], sides: Floats) -> Floats:
        if sides.ndim == 1:
            return solve(sides)
        answers = np.empty(sides.shape, order="F")

        def solve_one(k: int) -> None:
            answers[:, k] = solve(sides[:, k].copy())

        self._for_each(sides.shape[1], solve_one)
        return answers

    def _for_each(self, count: int, solve_one: Callable[[int], None]) -> None:
        """Solve for each right-hand side, and report the largest of their residuals."""
        residuals = []
        for k in range(count):
            solve_one(k)
            if (residual := self._system.backend.info.residual) is not None:
                residuals.append(residual)
        if residuals:
            self._system.backend.info.residual = float(np.max(residuals))

    def _checked(
        self, d: ArrayLike, regularization: ArrayLike
    ) -> tuple[Floats, Floats | None, bool]:
        """Return private copies of the arguments of `factor`, and whether d has a free column."""
        d = as_vector(d, "d", self._columns).copy()
        free = self._has_free(d, "d")
        if isinstance(regularization, float) and regularization == 0:
            return d, None, free
        return d, nonnegative(regularization, "regularization", self._order), free

    def _has_free(self, d: Floats, name: str) -> bool:
        free = check_scaling(d, name)
        if free and not self._takes_free_columns:
            rule = "finite: only the methods 'augmented' and 'auto' take free columns"
            require(np.isfinite(d), d, name, rule)
        return free

    def _mark(self, factored: bool) -> None:
        """Record whether there is a factor."""
        self._factored = factored

    def _require_factor(self, action: str) -> None:
        if not self._factored:
            raise ValueError(f"there is no factor yet: call factor(d) before {action}")


class ScaledSystem(ScaledFactorization):
    """The calls of `NormalEquations`, on any backend. A method of the user's own gets this."""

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

    def solve(
        self,
        r: ArrayLike,
        out: Floats | None = None,
        refine: bool = True,
        *,
        tol: float | None = None,
    ) -> Floats:
        """M⁻¹r, for a vector or for a matrix of right-hand sides.

        `tol` is a relative residual at which to stop. By default the solve goes on to rounding.
        """
        return self._solve(r, out, refine, tol)


def _check_tol(tol: float | None) -> None:
    if tol is not None:
        check_number(tol, "tol", 0.0, 1.0, closed=True)


def _distinct_columns(columns: ArrayLike, count: int) -> Offsets:
    chosen = as_array(columns, "columns")
    chosen = chosen if chosen.ndim else chosen[None]
    if chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "iu"):
        raise TypeError(
            f"columns must be a vector of integers, not {chosen.dtype} of shape {chosen.shape}"
        )
    listed = chosen.tolist()  # a list is quicker to check for the usual one or two columns
    if listed and not 0 <= min(listed) <= max(listed) < count:
        require((chosen >= 0) & (chosen < count), chosen, "columns", f"between 0 and {count - 1}")
    if len(listed) > 1 and len(set(listed)) < len(listed):
        once = np.bincount(chosen.astype(np.intp))[chosen] == 1
        require(once, chosen, "columns", "there only once")
    return chosen.astype(np.int64)
