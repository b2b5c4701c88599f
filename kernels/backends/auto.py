"""The `auto` choice: the direct backend with the least predicted work."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.augmented import AugmentedBackend
from dikin.kernels.backends.direct import CholeskyBackend
from dikin.kernels.backends.dual import DualBackend, transposed
from dikin.kernels.backends.formulation import (
    DENSE_FROM,
    NO_COLUMNS,
    Formulation,
    assembly_cost,
    columns_from,
    dense_columns,
    formulate,
)
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.backends.smw import SMWBackend, correction_cost, worth_correcting
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.runtime.background import side_by_side
from dikin.kernels.symbolic.ordering import Order
from dikin.kernels.symbolic.tree import FLOPS_PER_ENTRY

GOOD_ENOUGH = (
    2000.0  # flops for each entry of A: the products with A then take as long as the factor
)
GOOD_ENOUGH_IF_TALL = 800.0  # the same, where short rows outnumber the columns
BORDER_HANDICAP = 1.3  # a factor with negative pivots needs more refinement than its flops say
AFFORDABLE = 100.0  # times the predicted work: what a fallback may cost
SMALL = 20_000  # entries of A; below this, neither a second thread nor another formulation repays its start


class Candidate(NamedTuple):
    cost: float
    name: str
    build: Callable[[Formulation], Backend]
    formulation: Formulation


@dataclass(frozen=True)
class Auto(Choice):
    fixed_values: bool = (
        False  # whether A's entries will stay as they are, which the dual formulation needs
    )
    takes_free_columns = True

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        candidates = list_candidates(A, ordering, self.fixed_values)
        _, name, build, formulation = cheapest(candidates)
        backend = build(formulation.improved(ordering))
        costs = ", ".join(f"{candidate.name} {candidate.cost:.2g}" for candidate in candidates)
        backend.info.reason = (
            f"least predicted work: {costs}" if len(candidates) > 1 else _reason(formulation)
        )
        backend.successor = _Fallbacks(A, ordering, (name,), AFFORDABLE * formulation.cost)
        return backend


@dataclass(frozen=True)
class Dual(Choice):
    """For comparisons: the dual formulation, whether or not it pays."""

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        _, _, build, formulation = _dual(A, ordering)
        return build(formulation.improved(ordering))


@dataclass
class _Fallbacks:
    """Where to go when refinement fails: towards fewer negative pivots, as those are taken without pivoting."""

    A: SparseOperator
    ordering: Order
    tried: tuple[str, ...]
    budget: float

    def __call__(self) -> Backend | None:
        A, ordering, tried, candidates = self.A, self.ordering, self.tried, []
        self.tried = ("cholesky",)  # each is tried once
        if "cholesky" in tried:
            return None
        if _least_normal_cost(A) <= self.budget:
            candidates.append(_normal(A, ordering))
        if not {"augmented", "smw"} & set(tried) and len(dense_columns(A)):
            candidates.append(_bordered(A, ordering))
        if "smw" not in tried and (corrected := _corrected(A, ordering, self.budget)):
            candidates.append(corrected)
        affordable = [candidate for candidate in candidates if candidate.cost <= self.budget]
        if not affordable:
            return None
        _, name, build, formulation = cheapest(affordable)
        try:
            backend = build(formulation.improved(ordering))
        except MemoryError:
            return None
        backend.successor = _Fallbacks(A, ordering, (*tried, name), self.budget)
        return backend


def cheapest(candidates: list[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.cost)


def _reason(only: Formulation) -> str:
    if len(only.dense):
        return f"least predicted work: augmented {only.cost:.2g}; dense columns would fill A·Aᵀ"
    return "no column is dense enough to be worth keeping out of A·Aᵀ"


def list_candidates(A: SparseOperator, ordering: Order, fixed_values: bool) -> list[Candidate]:
    """The formulations worth analysing. One is skipped if a bound shows that it cannot win.

    A spare thread analyses those that may be wanted beforehand. The list does not depend on that.
    """
    entries, m, dense = len(A.by_column.index), A.rows.size, len(dense_columns(A)) > 0
    tall = (
        fixed_values
        and SMALL < entries < DENSE_FROM * m
        and np.count_nonzero(A.column_sizes > 1) < m
    )
    if not (dense or tall):
        return [_normal(A, ordering)]
    least_normal, enough = _least_normal_cost(A), GOOD_ENOUGH * entries
    normal_first = least_normal <= enough or not dense
    analysed = cache(lambda analyse: analyse(A, ordering))
    if A.threads > 1 and entries > SMALL:
        likely = compress((_whole, _dual, _normal, _bordered), (tall, tall, normal_first, dense))
        side_by_side([partial(analysed, analyse) for analyse in likely], A.threads)

    candidates = [analysed(_normal)] if normal_first else []
    if dense and not (normal_first and candidates[0].cost <= enough):
        candidates.append(analysed(_bordered))
        if corrected := _corrected(A, ordering, cheapest(candidates).cost):
            candidates.append(corrected)
        if enough < least_normal < cheapest(candidates).cost:
            candidates.append(analysed(_normal))
    if tall and cheapest(candidates).cost > GOOD_ENOUGH_IF_TALL * entries:
        candidates += [analysed(_dual), analysed(_whole)]
    return candidates


def _least_normal_cost(A: SparseOperator) -> float:
    """The longest column alone makes a dense block."""
    longest = float(A.column_sizes.max(initial=0))
    return assembly_cost(A, NO_COLUMNS) + longest**2 * (FLOPS_PER_ENTRY / 2 + longest / 3)


def _normal(A: SparseOperator, ordering: Order) -> Candidate:
    normal = formulate(A, NO_COLUMNS, ordering)
    return Candidate(normal.cost, "cholesky", CholeskyBackend, normal)


def _bordered(A: SparseOperator, ordering: Order) -> Candidate:
    bordered = formulate(A, dense_columns(A), ordering, bordered=True)
    return Candidate(BORDER_HANDICAP * bordered.cost, "augmented", AugmentedBackend, bordered)


def _corrected(A: SparseOperator, ordering: Order, to_beat: float) -> Candidate | None:
    dense, m = worth_correcting(A), A.rows.size
    if len(dense) == 0 or correction_cost(m, len(dense), m) >= to_beat:
        return None
    sparse = formulate(A, dense, ordering)
    cost = sparse.cost + correction_cost(m, len(dense), sparse.ordered.tree.nonzeros)
    return Candidate(cost, "smw", SMWBackend, sparse)


def _whole(A: SparseOperator, ordering: Order) -> Candidate:
    """The ordering chooses freely between rows and columns."""
    whole = formulate(A, columns_from(A, 2), ordering, bordered=True)
    return Candidate(BORDER_HANDICAP * whole.cost, "wholly augmented", AugmentedBackend, whole)


def _dual(A: SparseOperator, ordering: Order) -> Candidate:
    parts = transposed(A)
    _, _, build, formulation = (_bordered if len(dense_columns(parts.B)) else _normal)(
        parts.B, ordering
    )
    return Candidate(
        BORDER_HANDICAP * formulation.cost, "dual", partial(DualBackend, parts, build), formulation
    )
