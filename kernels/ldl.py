"""`LDL`, for any sparse symmetric matrix."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.engines import FixedOrder, Pivoting, Requirement, order_pattern
from dikin.kernels.linalg.arrays import as_vector, require
from dikin.kernels.linalg.cautions import caution
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.regularization import REQUESTED_PIVOT
from dikin.kernels.linalg.vectors import deliver, nonnegative
from dikin.kernels.numeric import refinement
from dikin.kernels.numeric.null_pivots import ROUNDING, small_pivots
from dikin.kernels.numeric.pivots import SOUND, PivotSizes
from dikin.kernels.numeric.substitute import BOTH
from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.kernels.state import WATCHED
from dikin.kernels.symbolic.ordering import Ordering
from dikin.kernels.symmetric import SymmetricFactor

# Solves are refined if the terms of some pivot are this many times the entries of its row of K.
# Below that, the backward error is at most about this times ε, so half the digits are safe.
LARGEST_GROWTH = 1e8
# A refined solve gives a warning if its backward error stays above this.
INACCURATE = 1e-10

BAD_PIVOTS = {
    "raise": PivotSizes(),
    "replace": PivotSizes(weak=ROUNDING, replacement=REQUESTED_PIVOT, empty=REQUESTED_PIVOT),
}


class Inertia(NamedTuple):
    """The numbers of a matrix's eigenvalues, by their signs."""

    positive: int
    negative: int
    zero: int


class LDL(SymmetricFactor):
    """The factorisation L·D·Lᵀ of a sparse symmetric matrix, which may be indefinite.

    Without `signs`, K is any symmetric matrix, and 1×1 and 2×2 pivots are chosen for stability.
    If K is singular, `inertia` counts its zeros, and a consistent system gets one of its solutions.

    With `signs`, K + diag(signs·regularization) must be quasi-definite: positive definite on the
    rows with sign +1, and negative definite on the others. It can then be factored in any order
    (Vanderbei, 1995), which is quicker.

    Parameters
    ----------
    K : sparse or dense matrix
        Read from its lower triangle. Explicit zeros stay in the pattern.
    signs : array of +1 and −1, optional
    regularization : scalar or array
        Not negative. It needs `signs`, and with them a block of zeros on the diagonal needs it.
    bad_pivots : "raise" or "replace"
        What becomes of a pivot that does not have its sign. ``info`` counts those replaced.
    ordering, threads
        As for `Cholesky`.

    Raises
    ------
    FactorizationError
        If a pivot does not have its sign. Its ``pivot`` is that row.
    """

    _name = "K"

    def __init__(
        self,
        K: Matrix,
        signs: ArrayLike | None = None,
        regularization: ArrayLike = 0.0,
        *,
        bad_pivots: Literal["raise", "replace"] = "raise",
        ordering: Ordering = "auto",
        threads: int | None = None,
    ) -> None:
        super().__init__(K, ordering, threads)
        shift = nonnegative(regularization, "regularization", self._order)
        if bad_pivots not in list(BAD_PIVOTS):
            raise ValueError(f"bad_pivots must be 'raise' or 'replace', not {bad_pivots!r}")
        if signs is None:
            if shift.any():
                raise ValueError("regularization needs signs, as it takes its direction from them")
            if bad_pivots != "raise":
                raise ValueError("bad_pivots needs signs: without them, stable pivots are chosen")
            self._start(None, shift)
        else:
            signs = as_vector(signs, "signs", self._order)
            require(np.abs(signs) == 1, signs, "signs", "1 or -1")
            complaint = "K is not quasi-definite with these signs and this regularization"
            self._start(Requirement(complaint, signs, BAD_PIVOTS[bad_pivots]), signs * shift)

    def _start(self, requirement: Requirement | None, diagonal: Floats) -> None:
        data = self._triangle.data
        pattern = order_pattern(self._order, self._triangle.entries, self._ordering, self._threads)
        if requirement is None:
            self._engine = Pivoting(pattern, len(data))
        else:
            self._engine = FixedOrder(pattern, requirement, data, len(data), diagonal)
        self._residual: float | None = None
        self._refinement_steps = 0
        self._is_doubtful = True
        self._factorize(data)

    @property
    def info(self) -> Info:
        """The size of the factor, the last solve's backward error, and counts of the work."""
        with self._lock:
            steps = self._refinement_steps
            return replace(super().info, residual=self._residual, refinement_steps=steps)

    @property
    def inertia(self) -> Inertia:
        """The numbers of positive, negative and zero eigenvalues. A replaced pivot is a zero."""
        D = self._pivots()
        return Inertia(*(int(np.count_nonzero(kind)) for kind in (D > 0, D < 0, D == 0)))

    def slogdet(self) -> tuple[float, float]:
        """The determinant's sign, and the logarithm of its size, as from NumPy's ``slogdet``."""
        D = self._pivots()
        if not D.all():
            return 0.0, -np.inf
        return float(np.sign(D).prod()), float(np.log(np.abs(D)).sum())

    def solve(
        self, b: ArrayLike, out: Floats | None = None, *, refine: bool | None = None
    ) -> Floats:
        """The solution for a vector, or for a matrix of right-hand sides.

        By default it is refined if pivots were chosen or replaced, or if the entries grew by more
        than 1e8. ``info.residual`` is then its backward error, and above 1e-10 there is a warning.
        """
        b = self._sides(b, "b", out)
        with self._lock:
            x = self._substitute(b, BOTH)
            refined = self._needs_refinement() if refine is None else refine
            error = self._residual = self._refine(b, x) if refined else None
        if error is not None and error > INACCURATE:
            caution(f"the solve has a backward error of {error:.1e}: {self._likely_cause()}")
        return deliver(x, out)

    def _factorize(self, values: Floats) -> None:
        self._residual = None
        super()._factorize(values)
        if isinstance(self._engine, FixedOrder):
            solver = self._engine.factor.solver
            if small_pivots(solver.values)[0]:
                self._warn_of_rounding(ROUNDING * solver.values.magnitude)

    def _pivots(self) -> Floats:
        with self._lock:
            self._require_factor()
            D = self._engine.factor.solver.values.D
            if isinstance(self._engine, Pivoting):
                return D.copy()
            return np.where(self._engine.state.work.rule.replaced == SOUND, D, 0.0)

    def _needs_refinement(self) -> bool:
        engine = self._engine
        if isinstance(engine, FixedOrder) and not engine.state.flags[WATCHED]:
            layout, values, *_ = engine.factor.solver
            growth = refinement.growth(engine.matrix, layout.order, values.magnitude)
            self._is_doubtful = growth > LARGEST_GROWTH or engine.zero_pivots() > 0
            engine.state.flags[WATCHED] = 1
        return self._is_doubtful

    def _refine(self, b: Floats, x: Floats) -> float:
        error, steps = refinement.refine(self._engine.matrix, self._engine.factor, b, x)
        self._refinement_steps += steps
        return error

    def _likely_cause(self) -> str:
        if isinstance(self._engine, FixedOrder):
            return "K needs more regularization, or the pivoting that LDL does without signs"
        if self.inertia.zero:
            return "K is singular, and b is not in its range"
        return "the solution overflows, or K is too badly scaled"
