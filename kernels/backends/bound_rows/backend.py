"""A backend that keeps bound rows out of the factor (Todd 1987, §3 to §5).

A's rows are general ones, H, and bound rows, M. With Ĥ = H·P_M, the projection is P_A = P_Ĥ·P_M
(3.6). P_M has a closed form, so only Ĥ·Ĥᵀ is factored, and any backend can do that. A solve is an
M-solve, an inner solve for the general rows' multipliers s, and another M-solve for the rest, t.
"""

import numpy as np

from dikin.kernels.backends.bound_rows.elimination import (
    factor_families,
    factor_rows,
    new_pivots,
    settle_tightest,
    solve_rows,
)
from dikin.kernels.backends.bound_rows.projection import ProjectedRows
from dikin.kernels.backends.bound_rows.rows import BoundRows, gather_bound_rows
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.runtime.array_types import Floats


class BoundRowsBackend(Backend):
    """`info` is the inner backend's, so it describes the matrix that is really factored."""

    A: SparseOperator

    def __init__(
        self, A: SparseOperator, rows: BoundRows, choice: Choice, ordering: str = "auto"
    ) -> None:
        self.A = A
        self._ordering = ordering
        self._choice = choice
        self._analyse(rows)
        super().__init__(A, self.inner.info)

    def _analyse(self, rows: BoundRows) -> None:
        if not rows.members.value.all():
            raise ValueError(
                "a row with a zero among its members' entries cannot be kept out of the factor"
            )
        self.rows = rows
        self.pivots = new_pivots(rows)
        self.projected = ProjectedRows(self.A, rows)
        self._lone = self.projected.lone
        self._sizes = self.A.column_sizes
        self._use(self._choice._build(self.projected.B, self._ordering))

    def recover(self, cause: str) -> bool:
        """Only the inner backend can do better: the closed forms of the bound rows are stable."""
        recovered = self.inner.recover(cause)
        self._use(self.inner)
        return recovered

    def _use(self, inner: Backend) -> None:
        self.inner = inner
        self.info = inner.info
        self.solves_for_x = inner.solves_for_x

    def values_changed(self) -> None:
        """Analyse the projected rows again, as entries that cancelled may no longer do so."""
        self._analyse(gather_bound_rows(self.A.by_row, self.rows.row, self.rows.parent))

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        shrunk = d.copy()
        factor_rows(self.rows, self._sizes, regularization, self.pivots, shrunk)
        factor_families(self.rows, self.pivots, shrunk)
        self._lone_weights = -self.squares[self._lone]
        if self.projected.move_parents(self.pivots):
            self.inner.values_changed()
        self.inner.factor(
            self.projected.scaling(shrunk, self.pivots), regularization[self.projected.general]
        )

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        out[:] = self.solve_augmented(None, r, tolerance)[1]

    def solve_augmented(
        self, f: Floats | None, g: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        f = np.zeros(len(self.d)) if f is None else f
        x = np.zeros(len(f))
        y = np.empty(len(g))
        if not self.solves_for_x:
            x[self._lone] = self._lone_weights * f[self._lone]
        solve_rows(self.rows, self.pivots, f, g, x, y, self.solves_for_x)
        s = g[self.projected.general] - self.projected.H.matvec(x)
        if self.solves_for_x:
            s = self._solve_through_border(f, s, x, tolerance)
        else:
            self.inner.solve(s, s, tolerance)
        Hts = self.projected.H.rmatvec(s)
        y[self.projected.general] = s
        f = np.subtract(f, Hts, out=Hts)
        if not self.solves_for_x:
            x[self._lone] = self._lone_weights * f[self._lone]
        solve_rows(self.rows, self.pivots, f, g, x, y, self.solves_for_x)
        settle_tightest(self.rows, self.pivots, self.squares, f, x, y)
        return x, y

    def _solve_through_border(self, f: Floats, g: Floats, x: Floats, tolerance: float) -> Floats:
        """Find s with an inner backend that solves for x. This also sets x outside the members."""
        whole = np.concatenate([self._lone, self.rows.parents], dtype=np.intp)
        inner_f = np.zeros(self.inner.A.columns.size)
        inner_f[: len(whole)] = np.append(f[self._lone], self.pivots.cost)
        inner_x, s = self.inner.solve_augmented(inner_f, g, tolerance)
        x[whole] = inner_x[: len(whole)]
        return s
