"""The `pcg` backend: conjugate gradients on products with A and Aᵀ."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from numpy.typing import ArrayLike

from dikin.kernels.backends.foreign import ForeignBackend, LinearSolver, is_linear_solver
from dikin.kernels.backends.formulation import dense_columns
from dikin.kernels.backends.preconditioners import (
    BySolver,
    Diagonal,
    Fixed,
    Incomplete,
    Preconditioner,
    SparsePart,
    StaleFactor,
)
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.conjugate_gradients import (
    conjugate_gradients,
    inner_tolerance,
    normal_product,
)
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.parameters import check_count, check_number, check_option
from dikin.kernels.linalg.regularization import PIVOT_SHIFT
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.symbolic.ordering import Order

PRECONDITIONERS = ("stale-factor", "incomplete-cholesky", "sparse-part", "diagonal", "basis")
SPARE_STEPS = 200  # CG may take this many steps beyond the m that exact arithmetic needs
# Rounding can delay CG by many times m, and on a small matrix so many steps cost little.
LEAST_LIMIT = 1000


class PCGBackend(Backend):
    A: SparseOperator

    def __init__(self, preconditioner: Preconditioner, max_steps: int) -> None:
        super().__init__(preconditioner.A, preconditioner.info)
        self.preconditioner = preconditioner
        self.max_steps = max_steps

    def values_changed(self) -> None:
        self.preconditioner.values_changed()

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        self.regularization = regularization
        # The direct backends use this shift too. Without it, CG breaks down on dependent rows.
        self._shifted = regularization + PIVOT_SHIFT * self.A.normal_diagonal(d)
        self.preconditioner.prepare(d, regularization)

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        multiply = normal_product(self.A, self.squares, self._shifted)
        preconditioner = self.preconditioner
        tolerance = inner_tolerance(r, self.A.rows, tolerance)
        while True:
            limit = int(min(preconditioner.patience, self.max_steps))
            outcome = conjugate_gradients(
                multiply, preconditioner.apply, r, self.A.rows, tolerance, limit
            )
            self.info.cg_steps += outcome.steps
            if outcome.converged or preconditioner.patience == float("inf"):
                break
            preconditioner.improve(self.d, self.regularization)
        out[:] = outcome.x


@dataclass(frozen=True)
class PCG(Choice):
    """Preconditioned conjugate gradients.

    A·D²·Aᵀ is applied, never formed, unless a preconditioner factors it.

    Parameters
    ----------
    preconditioner : name, linear solver or function
        ``"stale-factor"``: the factor of an earlier d, renewed when CG gets slow. If that factor
        would not fit in memory, the next is used, and ``info.reason`` says so.
        ``"incomplete-cholesky"``: a threshold factor. ``"sparse-part"``: the factor without the
        dense columns. ``"diagonal"``: no factor at all. ``"basis"``: the LU factors of a basis of
        the columns with large d, which is kept up to date by exchanges.
        An object with ``analyze`` is factored for each d. A function maps r to about M⁻¹r.
    drop_tolerance : float, optional
        For incomplete Cholesky. By default it starts at 1e-2, and falls whenever CG gets slow.
    max_steps : int, optional
        For one run of CG. By default, the number of rows and 200 more, but at least 1,000.
    """

    preconditioner: str | LinearSolver | Callable[[Floats], ArrayLike] = "stale-factor"
    drop_tolerance: float | None = None
    max_steps: int | None = None

    def __post_init__(self) -> None:
        given = self.preconditioner
        if isinstance(given, type) or not (is_linear_solver(given) or callable(given)):
            check_option(given, "preconditioner", PRECONDITIONERS)
        check_number(self.drop_tolerance, "drop_tolerance", 0.0, 1.0, closed=True, optional=True)
        check_count(self.max_steps, "max_steps", 1, optional=True)
        if self.drop_tolerance is not None and self.preconditioner != "incomplete-cholesky":
            raise ValueError(
                "drop_tolerance has a meaning only with preconditioner='incomplete-cholesky'"
            )

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        max_steps = self.max_steps or max(A.rows.size + SPARE_STEPS, LEAST_LIMIT)
        if self.preconditioner == "basis":
            from dikin.kernels.backends.range_space import RangeSpaceBackend

            return RangeSpaceBackend(A, max_steps)
        return PCGBackend(self._preconditioner(A, ordering), max_steps)

    def _preconditioner(self, A: SparseOperator, ordering: Order) -> Preconditioner:
        given = self.preconditioner
        if is_linear_solver(given):
            return BySolver(A, ForeignBackend(cast(LinearSolver, given), A))
        if callable(given):
            return Fixed(A, given)
        match given:
            case "stale-factor":
                return _stale_factor_if_it_fits(A, ordering)
            case "incomplete-cholesky":
                return Incomplete(A, ordering, self.drop_tolerance)
            case "sparse-part":
                return SparsePart(A, dense_columns(A), ordering)
        return Diagonal(A)


def _stale_factor_if_it_fits(A: SparseOperator, ordering: Order) -> Preconditioner:
    try:
        return StaleFactor(A, ordering)
    except MemoryError as error:
        cause = str(error) or "the factor does not fit in memory"
    incomplete = Incomplete(A, ordering, None)
    incomplete.info.reason = f"the preconditioner is incomplete Cholesky, as {cause}"
    return incomplete
