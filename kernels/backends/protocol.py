"""What every backend offers to the refinement layer above it."""

from abc import ABC, abstractmethod
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.backends.elimination import NO_BORDER, solve_by_elimination
from dikin.kernels.linalg.arrays import as_csc, as_vector, require_finite
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.operators import Operator, SparseOperator
from dikin.kernels.linalg.sparse import from_scipy
from dikin.kernels.linalg.vectors import check_scaling, finite_vector, nonnegative
from dikin.kernels.runtime.array_types import Floats, Matrix, Offsets
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.runtime.cores import thread_count
from dikin.kernels.symbolic.ordering import Order


class Backend(ABC):
    """An approximate inverse of M = A·diag(d)²·Aᵀ + diag(regularization).

    The caller has checked the arguments, and leaves them unchanged until the next `factor`.
    A backend may solve a nearby system, for instance one with perturbed pivots.
    Iterative refinement removes the difference.
    """

    d: Floats  # the scaling that was really factored
    # Whether the factor gives x itself. Otherwise x comes from y, as D²·(Aᵀy − f).
    solves_for_x = False
    # A symmetric C with a zero diagonal, if the first equation is −x/d² − C·x + Aᵀy = f.
    coupling: SparseOperator | None = None

    def __init__(self, A: Operator, info: Info) -> None:
        self.A = A
        self.info = info

    @abstractmethod
    def factor(self, d: Floats, regularization: Floats) -> None: ...

    @abstractmethod
    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        """Set out ≈ M⁻¹r. The two may be one array.

        An iterative backend may stop at a residual of `tolerance`.
        """

    def solve_many(self, R: Floats) -> None:
        """Apply `solve`, in place, to each row of R."""
        for r in R:
            self.solve(r, r)

    def solve_augmented(
        self, f: Floats | None, g: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        """Solve −x/d² + Aᵀy = f and A·x + regularization·y = g. None stands for f = 0."""
        if f is not None and isinstance(self.A, SparseOperator):
            solve = partial(self.solve, tolerance=tolerance)
            return solve_by_elimination(self.A, self.squares, NO_BORDER, f, g, solve)
        y = self._right_hand_side(f, g)
        self.solve(y, y, tolerance)
        return self._x_from_y(f, y), y

    def update(self, columns: Offsets, old: Floats, d: Floats, regularization: Floats) -> None:
        """Like `factor`, when d differs from the last one only in `columns`, where it was `old`."""
        self.factor(d, regularization)

    def recover(self, cause: str) -> bool:
        """Change to a more accurate way of solving, and return whether there was one.

        If there was, the caller must call `factor` next. `cause` goes into `info.reason`.
        """
        return False

    def allow_single(self, is_allowed: bool) -> None:  # noqa: B027
        """Take note whether later factorisations may use single precision, where that is faster."""

    def allow_failures(self) -> None:  # noqa: B027
        """Take note that the caller survives a few poor solves, where a remedy would be dear."""

    def values_changed(self) -> None:  # noqa: B027
        """Take note that A has new entries on the same pattern. The caller calls `factor` next."""

    def set_scaling(self, d: Floats) -> None:
        """Record the d to which the factor belongs."""
        self.d = d
        self.squares = self.A.columns.multiply(d, d)

    def adopt(self, d: Floats) -> None:
        """Take note that the user's compiled code has made the factor that of this d."""
        raise NotImplementedError

    def _right_hand_side(self, f: Floats | None, g: Floats) -> Floats:
        """Compute g + A·D²·f.

        A zero in `squares` keeps a column out of this and out of `_x_from_y`.
        """
        if f is None:
            return g.copy()
        product = self.A.matvec(self.A.columns.multiply(self.squares, f))
        return self.A.rows.combine(1.0, g, 1.0, product, out=product)

    def _x_from_y(self, f: Floats | None, y: Floats) -> Floats:
        """Compute x = D²·(Aᵀy − f)."""
        A = self.A
        x = A.rmatvec(y)
        if f is None:
            return A.columns.multiply(self.squares, x)
        A.columns.each(_subtract_and_scale, self.squares, f, x)
        return x


@kernel
def _subtract_and_scale(first: int, end: int, squares: Floats, f: Floats, x: Floats) -> None:
    for j in range(first, end):
        x[j] = squares[j] * (x[j] - f[j])


class Analyzed:
    """A backend with the two calls of the public interface for linear solvers."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._factored = False

    def factor(self, d: ArrayLike, regularization: ArrayLike = 0.0) -> None:
        A = self._backend.A
        d = as_vector(d, "d", A.columns.size).copy()
        check_scaling(d, "d")
        require_finite(d, "d")
        diagonal = nonnegative(regularization, "regularization", A.rows.size)
        self._factored = False
        self._backend.factor(d, diagonal)
        self._factored = True

    def solve(self, r: ArrayLike) -> Floats:
        if not self._factored:
            raise ValueError("there is no factor yet: call factor(d) before solve")
        y = np.empty(self._backend.A.rows.size)
        self._backend.solve(finite_vector(r, "r", len(y)), y)
        return y


class Choice(ABC):
    """The user's choice of a backend, with its parameters, before there is a matrix."""

    takes_free_columns = False

    @property
    def is_auto(self) -> bool:
        return False

    def analyze(self, A: Matrix) -> "Analyzed":
        """Analyse A, as a user's own linear solver does. The result's solves are not refined."""
        matrix = as_csc(A, "A")
        operator = SparseOperator(from_scipy(matrix), matrix.shape[0], thread_count(None))
        return Analyzed(self._build(operator, "auto"))

    @abstractmethod
    def _build(self, A: SparseOperator, ordering: Order) -> Backend: ...
