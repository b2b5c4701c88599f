"""Regularisation and iterative refinement: the one layer above every backend.

A backend factors a nearby system: weak pivots are mended, and a free column has a large finite d.
Refinement removes these differences. It works on the augmented form and corrects x and y together,
so A·x = g can hold to rounding even where y is ill-determined. Each correction is made orthogonal
to the earlier ones (the generalised conjugate residual method), so k mended pivots take about k
steps, and the residual never grows.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.arrays import Floats, Indices
from dikin.kernels.backends.protocol import Backend
from dikin.kernels.deadline import checkpoint

ROUNDING = 1e-15  # a residual this small, beside the terms that it sums, cannot be improved
MAX_STEPS = 20
PATIENCE = 3  # steps that may pass without halving the residual
FREE_SCALE = 1e3  # a free column is factored with this times the largest finite d


class Accuracy(NamedTuple):
    """Residuals that are small enough, in the rows A·x = g and in the columns' equations."""

    rows: float
    columns: float


class _Step(NamedTuple):
    """A correction, and what it takes off each part of the residual."""

    x: Floats
    y: Floats
    rows: Floats
    columns: Floats | None


class System:
    """Solves −x/d² + Aᵀy = f, A·x + regularization·y = g. Arguments have been checked."""

    def __init__(self, backend: Backend) -> None:
        self.backend, self.A = backend, backend.A
        self._zeros = np.zeros(self.A.rows.size)

    @property
    def d(self) -> Floats:
        """The scaling that was really factored."""
        return self.backend.d

    def factor(self, d: Floats, regularization: Floats | None = None, *, free: bool = False) -> None:
        """The arrays must stay untouched until the next call. With `free`, d may have infinite entries."""
        self._wanted, self._regularization, self._free = d, regularization, free
        if free:
            finite = np.where(np.isinf(d), 0.0, d)
            d = np.minimum(d, FREE_SCALE * (self.A.columns.largest(finite) or 1.0))
        self.backend.factor(d, self._zeros if regularization is None else regularization)

    def update(self, columns: Indices, new: Floats, *, free: bool) -> None:
        """Change distinct entries of d, in place."""
        d, old = self._wanted, self._wanted[columns]
        d[columns] = new
        if free or self._free:
            self.factor(d, self._regularization, free=True)
        else:
            self.backend.update(columns, old, d, self._zeros if self._regularization is None else self._regularization)

    def solve(self, r: Floats, accuracy: Accuracy | None = None) -> Floats:
        """(A·D²·Aᵀ + regularization)⁻¹r."""
        return self.solve_augmented(None, r, accuracy)[1]

    def solve_augmented(self, f: Floats | None, g: Floats, accuracy: Accuracy | None = None) -> tuple[Floats, Floats]:
        """x and y to the given accuracy, or by default to rounding. None is a zero f."""
        x, y = self.backend.solve_augmented(f, g, accuracy.rows if accuracy else 0.0)
        self.refine(f, g, x, y, accuracy)
        return x, y

    def solve_many(self, R: Floats, refine: bool) -> None:
        """`solve`, in place, for each row of R."""
        given = R.copy() if refine else ()
        self.backend.solve_many(R)
        for g, y in zip(given, R, strict=False):
            if self.backend.bordered:
                y[:] = self.solve(g)
            else:
                self.refine(None, g, self.d * self.d * self.A.rmatvec(y), y)

    def project(self, v: Floats, refine: bool = True, accuracy: Accuracy | None = None) -> Floats:
        """v − D·Aᵀ·M⁻¹·A·D·v."""
        if self._free:
            raise ValueError("there is no projection while d has infinite entries")
        g = self.A.matvec(self._wanted * v)
        x, _ = self.solve_augmented(None, g, accuracy) if refine else self.backend.solve_augmented(None, g)
        return v - np.divide(x, self._wanted, out=np.zeros_like(x), where=self._wanted > 0)

    def refine(self, f: Floats | None, g: Floats, x: Floats, y: Floats, accuracy: Accuracy | None = None) -> int:
        """Improve x and y in place. Returns the number of steps."""
        rows, columns = self._residual(f, g, x, y)
        if accuracy and self._excess(rows, columns, accuracy) <= 1:
            return 0
        sizes = self._sizes(f, g, x, y)
        goal = Accuracy(*(max(ROUNDING * size, enough) for size, enough in zip(sizes, accuracy or (0, 0), strict=True)))
        weight = (goal.rows / goal.columns) ** 2
        steps: list[_Step] = []
        norms = [self._inner(rows, columns, rows, columns, weight)]
        while self._excess(rows, columns, goal) > 1 and len(steps) < MAX_STEPS:
            if len(norms) > PATIENCE and norms[-1] > norms[-1 - PATIENCE] / 4:
                break
            checkpoint()
            step = self._orthonormal_step(rows, columns, steps, weight, goal)
            if step is None:
                break
            _subtract(_Step(x, y, rows, columns), step, self._inner(rows, columns, *step[2:], weight), sign=-1.0)
            steps.append(step)
            norms.append(self._inner(rows, columns, rows, columns, weight))
        if steps:
            rows, columns = self._residual(f, g, x, y)
        self.backend.info.residual = self._excess(rows, columns, sizes)
        self.backend.info.refinement_steps += len(steps)
        return len(steps)

    def _orthonormal_step(
        self, rows: Floats, columns: Floats | None, earlier: list[_Step], weight: float, goal: Accuracy
    ) -> _Step | None:
        x, y = self.backend.solve_augmented(columns, rows, goal.rows)
        step = _Step(x, y, *self._apply(x, y))
        for other in earlier:
            _subtract(step, other, self._inner(*step[2:], *other[2:], weight), sign=1.0)
        norm = self._inner(*step[2:], *step[2:], weight) ** 0.5
        if not 0 < norm < np.inf:
            return None
        for part in step:
            if part is not None:
                part /= norm
        return step

    def _apply(self, x: Floats, y: Floats) -> tuple[Floats, Floats | None]:
        """Both block rows times (x, y). The columns' one is None where x came from y, so that it holds already."""
        rows = self.A.matvec(x)
        if self._regularization is not None:
            rows += self._regularization * y
        if not (self._free or self.backend.bordered):
            return rows, None
        squares = self._wanted * self._wanted
        used = squares > 0
        return rows, self.A.rmatvec(y) * used - np.divide(x, squares, out=np.zeros_like(x), where=used)

    def _residual(self, f: Floats | None, g: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats | None]:
        rows, columns = self._apply(x, y)
        if columns is not None:
            columns = (-columns if f is None else f - columns) * (self._wanted > 0)
        return np.subtract(g, rows, out=rows), columns

    def _sizes(self, f: Floats | None, g: Floats, x: Floats, y: Floats) -> Accuracy:
        """The magnitudes of the terms in each block row."""
        A, tiny = self.A, 1e-150
        rows = A.rows.largest(A.abs_matvec(x)) + A.rows.largest(g) + tiny
        if not (self._free or self.backend.bordered):
            return Accuracy(rows, rows)
        return Accuracy(rows, A.columns.largest(A.abs_rmatvec(y)) + (0 if f is None else A.columns.largest(f)) + tiny)

    def _excess(self, rows: Floats, columns: Floats | None, goal: Accuracy) -> float:
        excess = self.A.rows.largest(rows) / goal.rows
        return excess if columns is None else max(excess, self.A.columns.largest(columns) / goal.columns)

    def _inner(
        self, rows: Floats, columns: Floats | None, other_rows: Floats, other: Floats | None, weight: float
    ) -> float:
        product = self.A.rows.dot(rows, other_rows)
        return product if columns is None or other is None else product + weight * self.A.columns.dot(columns, other)


def _subtract(target: _Step, step: _Step, times: float, sign: float) -> None:
    """Take a multiple of a step off the residual parts, and `sign` times as much off x and y."""
    for part, change, factor in zip(target, step, (sign, sign, 1.0, 1.0), strict=True):
        if part is not None and change is not None:
            part -= (factor * times) * change
