"""The `auto` choice: the direct backend with the least predicted work."""

from collections.abc import Callable
from dataclasses import dataclass

from dikin.kernels.backends.augmented import AugmentedBackend
from dikin.kernels.backends.direct import CholeskyBackend
from dikin.kernels.backends.formulation import NO_COLUMNS, Formulation, assembly_cost, dense_columns, formulate
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.backends.smw import SMWBackend, correction_cost, worth_correcting
from dikin.kernels.products import SparseOperator
from dikin.kernels.symbolic.ordering import Order
from dikin.kernels.symbolic.tree import FLOPS_PER_ENTRY

GOOD_ENOUGH = 2000.0  # flops for each entry of A: the products with A then take as long as the factor
BORDER_HANDICAP = 1.5  # a bordered factor needs more refinement than its flops say
AFFORDABLE = 100.0  # times the predicted work: what a fallback may cost

Candidate = tuple[float, str, Callable[[Formulation], Backend], Formulation]


@dataclass(frozen=True)
class Auto(Choice):
    takes_free_columns = True

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        candidates = list_candidates(A, ordering)
        _, _, build, formulation = min(candidates, key=lambda candidate: candidate[0])
        backend = build(formulation.improved(ordering))
        costs = ", ".join(f"{name} {cost:.2g}" for cost, name, _, _ in candidates)
        backend.info.reason = f"least predicted work: {costs}" if len(candidates) > 1 else _reason(formulation)
        backend.successor = _Fallbacks(A, ordering, backend.info.method, AFFORDABLE * formulation.cost)
        return backend


@dataclass
class _Fallbacks:
    """Where to go when refinement fails. A border is the least stable, as it has no pivoting."""

    A: SparseOperator
    ordering: Order
    failed: str
    budget: float

    def __call__(self) -> Backend | None:
        failed, self.failed = self.failed, ""  # each is tried once
        if failed not in ("augmented", "smw"):
            return None
        candidates = []
        if _least_normal_cost(self.A) <= self.budget:
            candidates.append(_normal(self.A, self.ordering))
        if failed == "augmented" and (corrected := _corrected(self.A, self.ordering, self.budget)):
            candidates.append(corrected)
        affordable = [candidate for candidate in candidates if candidate[0] <= self.budget]
        if not affordable:
            return None
        _, name, build, formulation = min(affordable, key=lambda candidate: candidate[0])
        try:
            backend = build(formulation.improved(self.ordering))
        except MemoryError:
            return None
        backend.successor = _Fallbacks(self.A, self.ordering, name, self.budget)
        return backend


def _reason(only: Formulation) -> str:
    if len(only.dense):
        return f"least predicted work: augmented {only.cost:.2g}; dense columns would fill A·Aᵀ"
    return "no column is dense enough to be worth keeping out of A·Aᵀ"


def list_candidates(A: SparseOperator, ordering: Order) -> list[Candidate]:
    """The formulations worth analysing. One is skipped if a bound shows that it cannot win."""
    dense = dense_columns(A)
    if len(dense) == 0:
        return [_normal(A, ordering)]
    least_normal, enough = _least_normal_cost(A), GOOD_ENOUGH * len(A.by_column.index)
    candidates = [_normal(A, ordering)] if least_normal <= enough else []
    if candidates and candidates[0][0] <= enough:
        return candidates
    bordered = formulate(A, dense, ordering, bordered=True)
    candidates.append((BORDER_HANDICAP * bordered.cost, "augmented", AugmentedBackend, bordered))
    if corrected := _corrected(A, ordering, min(cost for cost, *_ in candidates)):
        candidates.append(corrected)
    if enough < least_normal < min(cost for cost, *_ in candidates):
        candidates.append(_normal(A, ordering))
    return candidates


def _least_normal_cost(A: SparseOperator) -> float:
    """The longest column alone makes a dense block."""
    longest = float(A.column_sizes.max(initial=0))
    return assembly_cost(A, NO_COLUMNS) + longest**2 * (FLOPS_PER_ENTRY / 2 + longest / 3)


def _normal(A: SparseOperator, ordering: Order) -> Candidate:
    normal = formulate(A, NO_COLUMNS, ordering)
    return normal.cost, "cholesky", CholeskyBackend, normal


def _corrected(A: SparseOperator, ordering: Order, to_beat: float) -> Candidate | None:
    dense, m = worth_correcting(A), A.rows.size
    if len(dense) == 0 or correction_cost(m, len(dense), m) >= to_beat:
        return None
    sparse = formulate(A, dense, ordering)
    return sparse.cost + correction_cost(m, len(dense), sparse.ordered.tree.nonzeros), "smw", SMWBackend, sparse
