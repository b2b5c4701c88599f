"""The one layer above every backend, which turns its approximate solves into accurate ones.

A backend factors a nearby system: pivots are shifted or mended, a free column has a large finite d,
or the whole scaling lags behind. This layer knows the system that was asked for, refines towards
it, and moves to a safer backend if there is one and refinement fails.
"""

import numpy as np

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.backends.refinement import Accuracy, Equations, refine
from dikin.kernels.linalg.conjugate_gradients import (
    conjugate_gradients,
    inner_tolerance,
    normal_product,
)
from dikin.kernels.linalg.regularization import FREE_COLUMN_SCALE
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.deadline import checkpoint

__all__ = ["Accuracy", "System"]

NEGLIGIBLE = 1e-150  # the square of a smaller d underflows, and it counts as zero
LAGGING_STEPS = 200  # of CG; a scaling that lags by a factor of two needs under a hundred
# Refinement has failed if the residual is this many times the one wanted, and also this share of its
# terms. A method that names its accuracy corrects errors in its next step, and so bears more.
FAILED_EXCESS, FAILED_IN_A_METHOD, FAILED_RESIDUAL = 10.0, 50.0, 1e-13


class System:
    """Solves −x/d² + Aᵀy = f, A·x + regularization·y = g. Arguments have been checked."""

    def __init__(self, backend: Backend) -> None:
        self.backend, self.A = backend, backend.A
        self._zeros = np.zeros(self.A.rows.size)

    @property
    def d(self) -> Floats:
        """The scaling that was really factored."""
        return self.backend.d

    def factor(
        self, d: Floats, regularization: Floats | None = None, *, free: bool = False
    ) -> None:
        """The arrays must stay untouched until the next call. With `free`, d may have infinite entries."""
        self._wanted = self._finite = d
        self._regularization, self._free = regularization, free
        if free:
            self._finite = np.minimum(
                d,
                FREE_COLUMN_SCALE * (self.A.columns.largest(np.where(np.isinf(d), 0.0, d)) or 1.0),
            )
        self.backend.factor(self._finite, self._diagonal)

    def update(self, columns: Offsets, new: Floats, *, free: bool) -> None:
        """Change distinct entries of d, in place."""
        d, old = self._wanted, self._wanted[columns]
        d[columns] = new
        if free or self._free:
            self.factor(d, self._regularization, free=bool(np.isinf(d).any()))
        else:
            self.backend.update(columns, old, d, self._diagonal)

    def unpenalize(self, columns: Offsets) -> None:
        """Refine towards an infinite d in these columns, from the finite one that was just factored."""
        self._wanted, self._free = self._wanted.copy(), True
        self._wanted[columns] = np.inf

    def adopt(self, d: Floats, regularization: Floats | None) -> None:
        """Compiled code has factored the backend's matrix for this d."""
        self._wanted = self._finite = d
        self._regularization, self._free = regularization, False
        self.backend._set_scaling(d)

    def solve(self, r: Floats, accuracy: Accuracy | None = None) -> Floats:
        """(A·D²·Aᵀ + regularization)⁻¹r."""
        return self.solve_augmented(None, r, accuracy)[1]

    def solve_augmented(
        self, f: Floats | None, g: Floats, accuracy: Accuracy | None = None
    ) -> tuple[Floats, Floats]:
        """x and y to the given accuracy, or by default to rounding. None is a zero f."""
        return self.refined(f, g, *self.estimate(f, g, accuracy), accuracy)

    def estimate(
        self, f: Floats | None, g: Floats, accuracy: Accuracy | None
    ) -> tuple[Floats, Floats]:
        """x and y as the backend gives them, unchecked."""
        return self._approximate(f, g, accuracy.rows if accuracy else 0.0)

    def refined(
        self, f: Floats | None, g: Floats, x: Floats, y: Floats, accuracy: Accuracy | None
    ) -> tuple[Floats, Floats]:
        """`solve_augmented`, from an estimate that it may overwrite."""
        while not self._refine(f, g, x, y, accuracy) and self._move_on():
            x, y = self.estimate(f, g, accuracy)
        return x, y

    def solve_many(self, R: Floats, refined: bool) -> None:
        """`solve`, in place, for each row of R."""
        given = R.copy() if refined else ()
        self.backend.solve_many(R)
        for g, y in zip(given, R, strict=False):
            by_formula = not (self.backend.bordered or self._lags())
            if not (
                by_formula and self._refine(None, g, self.d * self.d * self.A.rmatvec(y), y, None)
            ):
                y[:] = self.solve(g)

    def project(self, v: Floats, refine: bool = True) -> Floats:
        """v − D·Aᵀ·M⁻¹·A·D·v. Unrefined on a lagging scaling it is oblique, but still into the null space."""
        if self._free:
            raise ValueError("there is no projection while d has infinite entries")
        d, used = self._wanted, self._wanted > NEGLIGIBLE
        f = np.divide(
            -v, d, out=np.zeros_like(v), where=used
        )  # then x = D·p, and A·D·v is never rounded on its own
        solve = (self if refine else self.backend).solve_augmented
        projection = v.copy()
        np.divide(solve(f, self._zeros)[0], d, out=projection, where=used)
        return projection

    @property
    def _diagonal(self) -> Floats:
        return self._zeros if self._regularization is None else self._regularization

    def _lags(self) -> bool:
        return (
            self.backend.d is not self._finite
            and self.A.columns.largest(self.backend.d - self._finite) > 0
        )

    def _approximate(self, f: Floats | None, g: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """The backend's solve; or, if its scaling lags, conjugate gradients preconditioned by it."""
        checkpoint()
        if not self._lags():
            return self.backend.solve_augmented(f, g, tolerance)
        A, squares = self.A, self._finite * self._finite
        r = g if f is None else g + A.matvec(squares * f)
        multiply, tolerance = (
            normal_product(A, squares, self._diagonal),
            inner_tolerance(r, A.rows, tolerance),
        )
        y, steps, *_ = conjugate_gradients(
            multiply, self.backend.solve, r, A.rows, tolerance, LAGGING_STEPS
        )
        self.backend.info.cg_steps += steps
        return squares * (A.rmatvec(y) if f is None else A.rmatvec(y) - f), y

    def _refine(
        self, f: Floats | None, g: Floats, x: Floats, y: Floats, accuracy: Accuracy | None
    ) -> bool:
        """Returns whether x and y are now good enough."""
        checked = self._wanted if self._free or self.backend.bordered else None
        outcome = refine(
            Equations(self.A, self._regularization, checked),
            self._approximate,
            f,
            g,
            x,
            y,
            accuracy,
        )
        if outcome is None:
            return True
        self.backend.info.residual = outcome.residual
        self.backend.info.refinement_steps += outcome.steps
        bearable = FAILED_IN_A_METHOD if accuracy else FAILED_EXCESS
        return outcome.excess <= bearable or outcome.residual <= FAILED_RESIDUAL

    def _move_on(self) -> bool:
        safer = self.backend.safer()
        if safer is None:
            return False
        safer.info = self.backend.info._continued_by(safer.info)
        self.backend = safer
        safer.factor(self._finite, self._diagonal)
        return True
