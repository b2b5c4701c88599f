"""What `NormalEquations` and `BlockQR` share: systems with A·D²·Aᵀ, for one A and many d."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.backends.system import System
from dikin.kernels.factorization import Factorization
from dikin.kernels.linalg.arrays import as_vector, require
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.vectors import (
    check_out,
    check_scaling,
    deliver,
    finite_vector,
    nonnegative,
    right_hand_side,
)
from dikin.kernels.runtime.array_types import Floats


class ScaledFactorization(Factorization):
    """It checks the arguments and takes the lock, and `System` does the rest."""

    def __init__(self, backend: Backend, takes_free_columns: bool) -> None:
        super().__init__()
        self._system = System(backend)
        self._order = backend.A.rows.size
        self._columns = backend.A.columns.size
        self._takes_free_columns = takes_free_columns
        self._factored = False

    @property
    def info(self) -> Info:
        """The method in use, the size of the factor, and counts of the work so far."""
        return replace(self._system.backend.info)

    def project(self, v: ArrayLike, refine: bool = True) -> Floats:
        """The orthogonal projection of v onto the null space of A·diag(d).

        With a regularization it is v − D·Aᵀ·M⁻¹·A·D·v, for that M.
        """
        v = finite_vector(v, "v", self._columns)
        with self._lock:
            self._require_factor("project")
            return self._system.project(v, refine)

    def _solve(self, r: ArrayLike, out: Floats | None, refine: bool) -> Floats:
        r = right_hand_side(r, "r", self._order)
        if out is not None:
            check_out(out, r.shape)
        with self._lock:
            self._require_factor("solve")
            if r.ndim == 2:
                rows = r.T.copy()
                self._system.solve_many(rows, refine)
                y = rows.T
            elif refine:
                y = self._system.solve(r)
            else:
                y = np.empty(self._order)
                self._system.backend.solve(r, y)
        return deliver(y, out)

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

    def _require_factor(self, action: str) -> None:
        if not self._factored:
            raise ValueError(f"there is no factor yet: call factor(d) before {action}")
