"""Iterative refinement on the augmented form.

x and y are corrected together, so A·x = g can hold to rounding even where y is ill-determined. Each
correction is made orthogonal to the earlier ones (the generalised conjugate residual method), so
k perturbed pivots take about k steps, and the residual never grows.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.operators import Operator
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel

# A residual that is this share of the terms that it sums cannot be improved.
ATTAINABLE_RESIDUAL = 1e-15
# Below this share it is mostly rounding errors. In a singular system these are inconsistent, and a
# step that chases them runs far along a null vector. So no step may then change y by more than y.
ROUNDED_RESIDUAL = 1e-14
MAX_STEPS = 20
# Earlier corrections are kept up to this many entries, about 200 MB, but never fewer than two.
KEPT_ENTRIES = 12_000_000
FEWEST_KEPT = 2
# Refinement ends when this many steps have not halved the residual.
PATIENCE = 3
# This is added to a size so that it can be divided by.
TINY = 1e-140


class Accuracy(NamedTuple):
    """Residuals that are small enough, in the rows A·x = g and in the columns' equations."""

    rows: float
    columns: float


class Sides(NamedTuple):
    """A vector for each block row of the augmented system.

    `columns` is None where x was computed from y, as that block row then holds already.
    """

    rows: Floats
    columns: Floats | None


class Outcome(NamedTuple):
    steps: int
    residual: float  # relative to the terms that it sums
    excess: float  # the residual as a multiple of the accuracy wanted
    in_rows: float  # the largest residual in A·x + regularization·y = g


# A correction, its effect on the residual, and the squared norm of that effect.
Step = tuple[Sides, Sides, float]
# (f, g, tolerance) → (x, y)
Solve = Callable[[Floats | None, Floats, float], tuple[Floats, Floats]]


class Equations(NamedTuple):
    """−x/d² − coupling·x + Aᵀy = f and A·x + regularization·y = g."""

    A: Operator
    regularization: Floats | None
    d: Floats | None  # None if the first equation needs no check
    finite: Floats  # d, with a large number for each infinite entry
    coupling: Operator | None = None  # symmetric

    def apply(self, x: Floats, y: Floats) -> Sides:
        rows = self.A.matvec(x)
        if self.regularization is not None:
            rows += self.regularization * y
        if self.d is None:
            return Sides(rows, None)
        columns = self.A.rmatvec(y)
        if self.coupling:
            columns -= self.coupling.rmatvec(x)
        self.A.columns.each(_subtract_over_squares, x, self.d, columns)
        return Sides(rows, columns)

    def residual(self, f: Floats | None, g: Floats, x: Floats, y: Floats) -> Sides:
        rows, columns = self.apply(x, y)
        if columns is not None and f is None:
            np.negative(columns, out=columns)
        elif columns is not None:
            self.A.columns.each(_subtract_from, f, self.d, columns)
        return Sides(self.A.rows.combine(1.0, g, -1.0, rows, out=rows), columns)

    def sizes(self, f: Floats | None, g: Floats, x: Floats, y: Floats) -> Accuracy:
        """The magnitude of the terms in each block row."""
        A = self.A
        rows = A.rows.largest(A.abs_matvec(x)) + A.rows.largest(g) + TINY
        if self.d is None:
            return Accuracy(rows, rows)
        terms = A.abs_rmatvec(y)
        if self.coupling:
            terms += self.coupling.abs_rmatvec(x)
        A.columns.each(_add_sizes, x, self.d, terms)
        given = 0 if f is None else A.columns.largest(f)
        return Accuracy(rows, A.columns.largest(terms) + given + TINY)

    def final_sizes(
        self, f: Floats | None, g: Floats, x: Floats, y: Floats, first: Accuracy
    ) -> Accuracy:
        """The sizes after refinement, as those of a poor `first` estimate may be far larger.

        Where x = D²·(Aᵀy − f) cancels to nothing, the terms of f still count.
        """
        rows, columns = self.sizes(f, g, x, y)
        if f is not None and rows < first.rows:
            given = self.A.rows.largest(self.A.abs_matvec(self.finite * (self.finite * f)))
            rows = max(rows, min(given, first.rows))
        return Accuracy(rows, columns)

    def excess(self, residual: Sides, goal: Accuracy) -> float:
        """The residual as a multiple of the goal; infinite if it is not a number."""
        rows = self.A.rows.largest(residual.rows) / goal.rows
        columns = 0.0
        if residual.columns is not None:
            columns = self.A.columns.largest(residual.columns) / goal.columns
        return math.inf if math.isnan(rows + columns) else max(rows, columns)

    def inner(self, u: Sides, v: Sides, weight: float) -> float:
        product = self.A.rows.dot(u.rows, v.rows)
        if u.columns is not None and v.columns is not None:
            product += weight * self.A.columns.dot(u.columns, v.columns)
        return product

    def add(self, target: Sides, times: float, change: Sides) -> None:
        for space, mine, other in zip((self.A.rows, self.A.columns), target, change, strict=True):
            if mine is not None and other is not None:
                space.combine(times, other, 1.0, mine, out=mine)


def refine(
    equations: Equations,
    solve: Solve,
    f: Floats | None,
    g: Floats,
    x: Floats,
    y: Floats,
    accuracy: Accuracy | None,
) -> Outcome | None:
    """Improve x and y in place, to the given accuracy or else to rounding.

    Returns None if they met the accuracy already.
    """
    residual = equations.residual(f, g, x, y)
    if accuracy:
        enough = Accuracy(accuracy.rows + TINY, accuracy.columns + TINY)
        if equations.excess(residual, enough) <= 1:
            return None
    sizes = equations.sizes(f, g, x, y)
    goal = _goal(sizes, accuracy)
    weight = min(goal.rows / goal.columns, 1 / TINY) ** 2
    steps: list[Step] = []
    kept = max(FEWEST_KEPT, KEPT_ENTRIES // (equations.A.columns.dimension + 1))
    norms = [equations.inner(residual, residual, weight)]
    while 1 < equations.excess(residual, goal) < math.inf and len(norms) <= MAX_STEPS:
        if len(norms) > PATIENCE and norms[-1] > norms[-1 - PATIENCE] / 4:
            break
        dx, dy = solve(residual.columns, residual.rows, goal.rows)
        correction = Sides(dy, dx)
        effect = equations.apply(dx, dy)
        _orthogonalize(equations, correction, effect, steps, weight)
        square = equations.inner(effect, effect, weight)
        if not 0 < square < math.inf:
            break
        length = equations.inner(residual, effect, weight) / square
        largest = equations.A.rows.largest
        rounded = equations.excess(residual, sizes) <= ROUNDED_RESIDUAL
        if rounded and abs(length) * largest(dy) > largest(y):
            break
        equations.add(Sides(y, x), length, correction)
        equations.add(residual, -length, effect)
        steps.append((correction, effect, square))
        del steps[:-kept]
        norms.append(equations.inner(residual, residual, weight))
    has_moved = bool(steps)
    steps.clear()  # this frees their memory for the final residual
    if has_moved:
        residual = equations.residual(f, g, x, y)
    if has_moved and accuracy is None:
        sizes = equations.final_sizes(f, g, x, y, sizes)
        goal = _goal(sizes, accuracy)
    return Outcome(
        steps=len(norms) - 1,
        residual=equations.excess(residual, sizes),
        excess=equations.excess(residual, goal),
        in_rows=equations.A.rows.largest(residual.rows),
    )


def _orthogonalize(
    equations: Equations, correction: Sides, effect: Sides, steps: list[Step], weight: float
) -> None:
    for earlier, its_effect, square in steps:
        overlap = equations.inner(effect, its_effect, weight) / square
        equations.add(correction, -overlap, earlier)
        equations.add(effect, -overlap, its_effect)


def _goal(sizes: Accuracy, accuracy: Accuracy | None) -> Accuracy:
    wanted = accuracy or Accuracy(0.0, 0.0)
    return Accuracy(
        max(ATTAINABLE_RESIDUAL * sizes.rows, wanted.rows),
        max(ATTAINABLE_RESIDUAL * sizes.columns, wanted.columns),
    )


# A column whose d is zero has no equation.


@kernel
def _subtract_over_squares(first: int, end: int, x: Floats, d: Floats, Aty: Floats) -> None:
    for j in range(first, end):
        square = d[j] * d[j]
        Aty[j] = (Aty[j] if d[j] > 0 else 0.0) - (x[j] / square if square > 0 else 0.0)


@kernel
def _subtract_from(first: int, end: int, f: Floats, d: Floats, side: Floats) -> None:
    for j in range(first, end):
        side[j] = (f[j] if d[j] > 0 else 0.0) - side[j]


@kernel
def _add_sizes(first: int, end: int, x: Floats, d: Floats, terms: Floats) -> None:
    for j in range(first, end):
        square = d[j] * d[j]
        terms[j] += abs(x[j]) / square if square > 0 else 0.0
