"""The one layer above every backend, which turns its approximate solves into accurate ones.

A backend factors a nearby system. Its pivots may be shifted or replaced, a free column has a large
finite d, and under `rank-one` the whole scaling is an earlier one. This layer knows the system that
was asked for, and refines towards it. If refinement fails, it asks the backend to recover.
"""

import math

import numpy as np

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.backends.refinement import TINY, Accuracy, Equations, Outcome, Solve, refine
from dikin.kernels.linalg.conjugate_gradients import (
    conjugate_gradients,
    inner_tolerance,
    normal_product,
)
from dikin.kernels.linalg.regularization import FREE_COLUMN_SCALE
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.deadline import checkpoint

__all__ = ["Accuracy", "System"]

# The square of a smaller d underflows, so such a d counts as zero.
NEGLIGIBLE = 1e-150
# The most CG steps on the factor of an earlier scaling. A drift of two needs under a hundred.
LAGGING_STEPS = 200
# Refinement has failed if the residual is over this many times the one wanted.
FAILED_EXCESS = 10.0
# A method that names its accuracy corrects errors in its next step, and so tolerates more.
FAILED_IN_A_METHOD = 50.0
# Refinement has never failed if the residual is below this share of the terms that it sums.
FAILED_RESIDUAL = 1e-13
# The normal equations get this many more rounds of refinement, if y alone does not satisfy them.
NORMAL_ROUNDS = 2


class System:
    """Solves −x/d² + Aᵀy = f and A·x + regularization·y = g, for arguments already checked."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.A = backend.A
        self._zeros = np.zeros(self.A.rows.size)
        # What the last refinement left of g − A·x, or zero if it reached its goal.
        self.row_error = 0.0

    @property
    def d(self) -> Floats:
        """The scaling that was really factored."""
        return self.backend.d

    def factor(
        self, d: Floats, regularization: Floats | None = None, *, free: bool = False
    ) -> None:
        """Factor for d. With `free`, d may have infinite entries.

        The caller must leave the arrays unchanged until the next call.
        """
        self._wanted = self._finite = d
        self._regularization = regularization
        self._free = free
        if free:
            largest = self.A.columns.largest(np.where(np.isinf(d), 0.0, d))
            self._finite = np.minimum(d, FREE_COLUMN_SCALE * (largest or 1.0))
        self.backend.factor(self._finite, self._diagonal)

    def update(self, columns: Offsets, new: Floats, *, free: bool) -> None:
        """Change distinct entries of d, in place."""
        d = self._wanted
        old = self._wanted[columns]
        d[columns] = new
        if free or self._free:
            self.factor(d, self._regularization, free=bool(np.isinf(d).any()))
        else:
            self.backend.update(columns, old, d, self._diagonal)

    def unpenalize(self, columns: Offsets) -> None:
        """Make refinement aim at an infinite d in these columns, where a finite d was factored."""
        self._wanted = self._wanted.copy()
        self._free = True
        self._wanted[columns] = np.inf

    def adopt(self, d: Floats, regularization: Floats | None) -> None:
        """Take note that the user's compiled code has factored the backend's matrix for this d."""
        self._wanted = self._finite = d
        self._regularization = regularization
        self._free = False
        self.backend.adopt(d)

    def solve(self, r: Floats) -> Floats:
        """(A·D²·Aᵀ + regularization)⁻¹r, refined until y itself satisfies that system."""
        if self._free:
            return self.solve_augmented(None, r)[1]
        while True:
            x, y = self.estimate(None, r, None)
            if self._refine_normal(r, x, y) or not self._recover():
                return y

    def solve_augmented(
        self, f: Floats | None, g: Floats, accuracy: Accuracy | None = None
    ) -> tuple[Floats, Floats]:
        """Find x and y to the given accuracy, or by default to rounding. None stands for f = 0."""
        return self.refined(f, g, *self.estimate(f, g, accuracy), accuracy)

    def solve_within(
        self, f: Floats | None, g: Floats, tol: float, *, checked: bool = True
    ) -> tuple[Floats, Floats] | None:
        """Find x and y to a relative residual of `tol` in the normal equations.

        The residual's 2-norm is compared with the right-hand side's largest entry, so `tol` holds
        in either norm. None means that one solve by the backend was not enough.
        """
        if self._free:
            return None  # there are no normal equations
        A = self.A
        squares = self._finite * self._finite
        size = A.rows.largest(g if f is None else g + A.matvec(squares * f))
        x, y = self._approximate(f, g, tol * size)
        if not checked:
            return x, y
        x = squares * (A.rmatvec(y) if f is None else A.rmatvec(y) - f)
        residual = g - A.matvec(x) - self._diagonal * y
        self.backend.info.residual = A.rows.largest(residual) / (size + TINY)
        return (x, y) if math.sqrt(A.rows.dot(residual, residual)) <= tol * size else None

    def solve_as_asked(
        self, f: Floats | None, g: Floats, refine: bool, tol: float | None
    ) -> tuple[Floats, Floats]:
        """`solve_augmented`, under a user's `refine` and `tol`."""
        if tol and (solution := self.solve_within(f, g, tol, checked=refine)):
            return solution
        return (self if refine else self.backend).solve_augmented(f, g)

    def estimate(
        self, f: Floats | None, g: Floats, accuracy: Accuracy | None
    ) -> tuple[Floats, Floats]:
        """Return x and y without refinement, from a backend that at least gives numbers."""
        while True:
            x, y = self._approximate(f, g, accuracy.rows if accuracy else 0.0)
            if math.isfinite(self.A.rows.largest(y)) or not self._recover():
                return x, y

    def surely_meets(self, g: Floats, x: Floats, y: Floats, accuracy: Accuracy) -> bool:
        """Whether an estimate is accurate enough, as far as that can be told without f."""
        equations = self._equations()
        if equations.d is not None:
            return False
        self.row_error = 0.0
        return self.A.rows.largest(equations.residual(None, g, x, y).rows) <= accuracy.rows

    def refined(
        self, f: Floats | None, g: Floats, x: Floats, y: Floats, accuracy: Accuracy | None
    ) -> tuple[Floats, Floats]:
        """Like `solve_augmented`, from an estimate that it may overwrite."""
        while not self._refine(f, g, x, y, accuracy) and self._recover():
            x, y = self.estimate(f, g, accuracy)
        return x, y

    def solve_many(self, R: Floats, refined: bool) -> None:
        """Apply `solve`, in place, to each row of R."""
        if not refined:
            self.backend.solve_many(R)
            return
        given = R.copy()
        self.backend.solve_many(R)
        for g, y in zip(given, R, strict=True):
            is_plain = not (self._free or self.backend.solves_for_x or self._lags())
            if not (is_plain and self._refine_normal(g, self._x_from_y(y), y)):
                y[:] = self.solve(g)

    def project(self, v: Floats, refine: bool = True, tol: float | None = None) -> Floats:
        """Compute v − D·Aᵀ·M⁻¹·A·D·v.

        Unrefined on the factor of an earlier scaling, this is an oblique projection on the null
        space.
        """
        if self._free:
            raise ValueError("there is no projection while d has infinite entries")
        d = self._wanted
        used = self._wanted > NEGLIGIBLE
        # With this f, x is D times the projection, and A·D·v is never formed and rounded.
        f = np.divide(-v, d, out=np.zeros_like(v), where=used)
        x, _ = self.solve_as_asked(f, self._zeros, refine, tol)
        projection = v.copy()
        np.divide(x, d, out=projection, where=used)
        return projection

    @property
    def _diagonal(self) -> Floats:
        return self._zeros if self._regularization is None else self._regularization

    def _lags(self) -> bool:
        """Whether the backend holds the factor of an earlier scaling."""
        return (
            self.backend.d is not self._finite
            and self.A.columns.largest(self.backend.d - self._finite) > 0
        )

    def _approximate(self, f: Floats | None, g: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """Solve by the backend, or by CG with it as the preconditioner if its scaling lags."""
        checkpoint()
        if not self._lags():
            return self.backend.solve_augmented(f, g, tolerance)
        A = self.A
        squares = self._finite * self._finite
        r = g if f is None else g + A.matvec(squares * f)
        multiply = normal_product(A, squares, self._diagonal)
        tolerance = inner_tolerance(r, A.rows, tolerance)
        y, steps, *_ = conjugate_gradients(
            multiply, self.backend.solve, r, A.rows, tolerance, LAGGING_STEPS
        )
        self.backend.info.cg_steps += steps
        return squares * (A.rmatvec(y) if f is None else A.rmatvec(y) - f), y

    def _refine(
        self, f: Floats | None, g: Floats, x: Floats, y: Floats, accuracy: Accuracy | None
    ) -> bool:
        """Improve x and y in place, and return whether they are now accurate enough."""
        outcome = refine(self._equations(), self._approximate, f, g, x, y, accuracy)
        self.row_error = outcome.in_rows if outcome and outcome.excess > 1 else 0.0
        return outcome is None or self._accept(outcome, accuracy)

    def _equations(self) -> Equations:
        checked = self._wanted if self._free or self.backend.solves_for_x else None
        return Equations(self.A, self._regularization, checked, self._finite, self.backend.coupling)

    def _accept(self, outcome: Outcome, accuracy: Accuracy | None) -> bool:
        self.backend.info.residual = outcome.residual
        self.backend.info.refinement_steps += outcome.steps
        tolerated = FAILED_IN_A_METHOD if accuracy else FAILED_EXCESS
        return outcome.excess <= tolerated or outcome.residual <= FAILED_RESIDUAL

    def _refine_normal(self, r: Floats, x: Floats, y: Floats) -> bool:
        """Improve y in place, and return whether it now satisfies the normal equations.

        Refinement corrects x and y together, and can satisfy A·x = r with an x that is not D²·Aᵀy.
        So the residual is computed again from y alone, and if that is large, refinement goes on
        with every x computed from its y.

        The residual that is reported is relative to r. Beside the terms that it sums, it would look
        small whenever y has blown up.
        """
        equations = self._equations()
        solve: Solve = self._approximate
        for _ in range(1 + NORMAL_ROUNDS):
            outcome = refine(equations, solve, None, r, x, y, None)
            assert outcome is not None  # as no accuracy was given
            converged = self._accept(outcome, None)
            residual = outcome.in_rows
            is_from_y = outcome.steps == 0 and equations.d is None
            equations = Equations(self.A, self._regularization, None, self._finite)
            solve = self._solve_for_y
            if not is_from_y:
                x = self._x_from_y(y)
                residual = self.A.rows.largest(equations.residual(None, r, x, y).rows)
            size = self.A.rows.largest(r) + TINY
            self.backend.info.residual = residual / size
            if residual <= FAILED_RESIDUAL * size or residual <= FAILED_RESIDUAL * self._terms(y):
                return converged
        return False

    def _terms(self, y: Floats) -> float:
        """The largest entry of |A|·D²·|Aᵀ|·|y|."""
        A = self.A
        return A.rows.largest(A.abs_matvec(self._finite * self._finite * A.abs_rmatvec(y)))

    def _x_from_y(self, y: Floats) -> Floats:
        return self._finite * self._finite * self.A.rmatvec(y)

    def _solve_for_y(self, f: Floats | None, g: Floats, tolerance: float) -> tuple[Floats, Floats]:
        y = self._approximate(f, g, tolerance)[1]
        return self._x_from_y(y), y

    def _recover(self) -> bool:
        if not self.backend.recover("refinement failed"):
            return False
        self.backend.factor(self._finite, self._diagonal)
        return True
