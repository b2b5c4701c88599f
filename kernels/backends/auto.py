"""The `auto` choice: the direct backend with the least predicted work."""

from collections.abc import Callable
from dataclasses import dataclass

from dikin.kernels.backends.augmented import AugmentedBackend
from dikin.kernels.backends.direct import CholeskyBackend
from dikin.kernels.backends.formulation import (
    NO_COLUMNS,
    Formulation,
    assembly_cost,
    dense_columns,
    formulate,
)
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.backends.smw import SMWBackend, correction_cost, worth_correcting
from dikin.kernels.products import SparseOperator
from dikin.kernels.symbolic.ordering import Order
from dikin.kernels.symbolic.tree import FLOPS_PER_ENTRY

GOOD_ENOUGH = 2000.0  # flops for each entry of A: the products with A then take as long as the factor
BORDER_HANDICAP = 1.5  # a bordered factor needs more refinement than its flops say

Candidate = tuple[float, str, Callable[[Formulation], Backend], Formulation]


@dataclass(frozen=True)
class Auto(Choice):
    takes_free_columns = True

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        candidates = _candidates(A, ordering)
        _, _, build, formulation = min(candidates, key=lambda candidate: candidate[0])
        backend = build(formulation.improved(ordering))
        costs = ", ".join(f"{name} {cost:.2g}" for cost, name, _, _ in candidates)
        backend.info.reason = f"least predicted work: {costs}" if len(candidates) > 1 else _reason(formulation)
        return backend


def _reason(only: Formulation) -> str:
    if len(only.dense):
        return "dense columns would fill A·Aᵀ"
    return "no column is dense enough to be worth keeping out of A·Aᵀ"


def _candidates(A: SparseOperator, ordering: Order) -> list[Candidate]:
    """The formulations worth analysing. One is skipped if a bound shows that it cannot win."""
    dense = dense_columns(A)
    longest = float(A.column_sizes.max(initial=0))
    least_normal = assembly_cost(A, NO_COLUMNS) + longest**2 * (FLOPS_PER_ENTRY / 2 + longest / 3)
    enough = GOOD_ENOUGH * len(A.by_column.index)
    candidates: list[Candidate] = []

    def add_normal() -> None:
        normal = formulate(A, NO_COLUMNS, ordering)
        candidates.append((normal.cost, "cholesky", CholeskyBackend, normal))

    normal_first = least_normal <= enough or len(dense) == 0
    if normal_first:
        add_normal()
        if candidates[0][0] <= enough or len(dense) == 0:
            return candidates
    bordered = formulate(A, dense, ordering, bordered=True)
    candidates.append((BORDER_HANDICAP * bordered.cost, "augmented", AugmentedBackend, bordered))
    few = worth_correcting(A)
    m, rank = A.rows.size, len(few)
    if rank and correction_cost(m, rank, m) < min(cost for cost, *_ in candidates):
        sparse = formulate(A, few, ordering)
        cost = sparse.cost + correction_cost(m, rank, sparse.ordered.tree.nonzeros)
        candidates.append((cost, "smw", SMWBackend, sparse))
    if not normal_first and least_normal < min(cost for cost, *_ in candidates):
        add_normal()
    return candidates
