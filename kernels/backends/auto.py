"""The `auto` choice: the direct backend with the least predicted work."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.augmented import AugmentedBackend
from dikin.kernels.backends.direct import CholeskyBackend
from dikin.kernels.backends.dual import DualBackend, transposed
from dikin.kernels.backends.fallbacks import Fallbacks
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

# A formulation that costs at most this many flops for each entry of A is not worth improving on,
# as the products with A then take as long as the factorisation.
GOOD_ENOUGH = 2000.0
# The same limit, for a matrix whose short rows outnumber its columns.
GOOD_ENOUGH_IF_TALL = 800.0
# A factor with negative pivots needs more refinement, so its flops count this much more.
BORDER_HANDICAP = 1.3
# A fallback may cost this many times the work predicted for the first choice.
AFFORDABLE = 100.0
# With fewer entries in A, neither a second thread nor another formulation repays its start.
SMALL = 20_000


class Candidate(NamedTuple):
    cost: float
    name: str
    build: Callable[[Formulation], Backend]
    formulation: Formulation


@dataclass(frozen=True)
class Auto(Choice):
    # Whether A's entries will stay as they are, which the dual formulation needs.
    fixed_values: bool = False
    takes_free_columns = True

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        candidates = list_candidates(A, ordering, self.fixed_values)
        _, name, build, formulation = cheapest(candidates)
        backend = build(formulation.improved(ordering))
        backend.info.reason = _reason(candidates)
        if name == "cholesky":
            return backend
        budget = AFFORDABLE * formulation.cost
        return Fallbacks(backend, _SaferFormulations(A, ordering, {name}, budget))


@dataclass(frozen=True)
class Dual(Choice):
    """The dual formulation, whether or not it pays. Tests and comparisons use it."""

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        _, _, build, formulation = _dual(A, ordering)
        return build(formulation.improved(ordering))


@dataclass
class _SaferFormulations:
    """The formulations to try when refinement fails.

    They lead towards fewer negative pivots, because those are taken without pivoting.
    """

    A: SparseOperator
    ordering: Order
    tried: set[str]
    budget: float

    def __call__(self, failed: Backend) -> Backend | None:
        affordable = [candidate for candidate in self._untried() if candidate.cost <= self.budget]
        if not affordable:
            return None
        _, name, build, formulation = cheapest(affordable)
        self.tried.add(name)
        try:
            return build(formulation.improved(self.ordering))
        except MemoryError:
            return None

    def _untried(self) -> Iterator[Candidate]:
        A = self.A
        if "cholesky" in self.tried:
            return
        if _least_normal_cost(A) <= self.budget:
            yield _normal(A, self.ordering)
        if not {"augmented", "smw"} & self.tried and len(dense_columns(A)):
            yield _bordered(A, self.ordering)
        if "smw" not in self.tried and (corrected := _corrected(A, self.ordering, self.budget)):
            yield corrected


def cheapest(candidates: list[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.cost)


def _reason(candidates: list[Candidate]) -> str:
    if len(candidates) > 1:
        costs = ", ".join(f"{candidate.name} {candidate.cost:.2g}" for candidate in candidates)
        return f"least predicted work: {costs}"
    only = candidates[0].formulation
    if len(only.dense):
        return f"least predicted work: augmented {only.cost:.2g}; dense columns would fill A·Aᵀ"
    return "no column is dense enough to be worth keeping out of A·Aᵀ"


def list_candidates(A: SparseOperator, ordering: Order, fixed_values: bool) -> list[Candidate]:
    """List the formulations worth analysing, and skip any that a bound shows cannot win.

    A spare thread analyses the likely ones in advance. The list does not depend on that.
    """
    entries = len(A.by_column.index)
    m = A.rows.size
    dense = len(dense_columns(A)) > 0
    tall = (
        fixed_values
        and SMALL < entries < DENSE_FROM * m
        and np.count_nonzero(A.column_sizes > 1) < m
    )
    if not (dense or tall):
        return [_normal(A, ordering)]
    least_normal = _least_normal_cost(A)
    enough = GOOD_ENOUGH * entries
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
    """A lower bound on the cost of A·Aᵀ, from the dense block that its longest column makes."""
    longest = float(A.column_sizes.max(initial=0))
    return assembly_cost(A, NO_COLUMNS) + longest**2 * (FLOPS_PER_ENTRY / 2 + longest / 3)


def _normal(A: SparseOperator, ordering: Order) -> Candidate:
    normal = formulate(A, NO_COLUMNS, ordering)
    return Candidate(normal.cost, "cholesky", CholeskyBackend, normal)


def _bordered(A: SparseOperator, ordering: Order) -> Candidate:
    bordered = formulate(A, dense_columns(A), ordering, bordered=True)
    return Candidate(BORDER_HANDICAP * bordered.cost, "augmented", AugmentedBackend, bordered)


def _corrected(A: SparseOperator, ordering: Order, to_beat: float) -> Candidate | None:
    dense = worth_correcting(A)
    m = A.rows.size
    if len(dense) == 0 or correction_cost(m, len(dense), m) >= to_beat:
        return None
    sparse = formulate(A, dense, ordering)
    cost = sparse.cost + correction_cost(m, len(dense), sparse.ordered.tree.nonzeros)
    return Candidate(cost, "smw", SMWBackend, sparse)


def _whole(A: SparseOperator, ordering: Order) -> Candidate:
    """The whole augmented system, in which the ordering chooses freely between rows and columns."""
    whole = formulate(A, columns_from(A, 2), ordering, bordered=True)
    return Candidate(BORDER_HANDICAP * whole.cost, "wholly augmented", AugmentedBackend, whole)


def _dual(A: SparseOperator, ordering: Order) -> Candidate:
    parts = transposed(A)
    analyse = _bordered if len(dense_columns(parts.B)) else _normal
    _, _, build, formulation = analyse(parts.B, ordering)
    return Candidate(
        BORDER_HANDICAP * formulation.cost, "dual", partial(DualBackend, parts, build), formulation
    )
