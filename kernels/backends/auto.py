"""The `auto` choice: the backend with the least predicted work."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from dikin.kernels.backends.augmented import AugmentedBackend
from dikin.kernels.backends.contest import Candidate, Rival, hold_contest, within
from dikin.kernels.backends.direct import CholeskyBackend
from dikin.kernels.backends.dual import DualBackend, transposed
from dikin.kernels.backends.fallbacks import Fallbacks
from dikin.kernels.backends.formulation import (
    DENSE_FROM,
    FLOPS_PER_PRODUCT,
    NO_COLUMNS,
    assembly_cost,
    columns_from,
    dense_columns,
    formulate,
)
from dikin.kernels.backends.krylov import PCG
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.backends.smw import cheapest_correction, with_correction
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.symbolic.common.budget import Budget, unlimited
from dikin.kernels.symbolic.ordering import Order, is_auto

# A formulation that costs at most this many flops for each entry of A is not worth improving on,
# as the products with A then take as long as the factorisation.
GOOD_ENOUGH = 2000.0
# The same limit, for a matrix whose short rows outnumber its columns.
GOOD_ENOUGH_IF_TALL = 800.0
# A matrix is tall with this many rows for each column, slacks aside. On a square one, the two
# formulations for tall ones double the time of the analysis, and seldom win.
TALL = 1.05
# A factor with negative pivots needs more refinement, so its flops count this much more.
BORDER_HANDICAP = 1.3
# A fallback may cost this many times the work predicted for the first choice.
AFFORDABLE = 100.0
# With fewer entries in A, neither a second thread nor another formulation repays its start.
SMALL = 20_000
# If A·Aᵀ takes more products than this for each entry of A, its graph may be huge. Its rivals then
# go first, so that their cost limits it.
MANY_PRODUCTS = 20
# If the best of them costs this many times what is good enough, the graph of A·Aᵀ is also limited,
FAR_FROM_ENOUGH = 2.0
# to this many times the edges of theirs. Where A·Aᵀ won on the large and hard models, it had 1.1.
MORE_EDGES = 1.2
# The conjugate gradients of one iteration on a basis take as long as 100,000 to 400,000 flops for
# each row, column and entry of A. They replace a factorisation that takes more than this.
FAR_DEARER = 4e5


@dataclass(frozen=True)
class Auto(Choice):
    # Whether A's entries will stay as they are, which the dual formulation and a basis need.
    fixed_values: bool = False
    takes_free_columns = True

    @property
    def is_auto(self) -> bool:
        return True

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        may_iterate = self.fixed_values and is_auto(ordering)
        try:
            candidates = list_candidates(A, ordering, self.fixed_values)
            best = cheapest(candidates)
            best = best._replace(formulation=best.formulation.improved(ordering))
            direct = partial(_direct, A, ordering, best, _reason(candidates))
            flops = best.formulation.ordered.tree.flops
            items = len(A.by_column.index) + A.rows.size + A.columns.size
            if not (may_iterate and flops > FAR_DEARER * items):
                return direct()
        except MemoryError as error:
            if not may_iterate:
                raise
            return _on_basis(A, str(error) or "the factor does not fit in memory")
        iterative = _on_basis(A, f"a factorisation would take {flops:.2g} flops")
        return Fallbacks(iterative, partial(_if_it_fits, direct, iterative.info.method))


def _direct(A: SparseOperator, ordering: Order, best: Candidate, reason: str) -> Backend:
    backend = best.build(best.formulation)
    backend.info.reason = reason
    if best.name == "cholesky":
        return backend
    return Fallbacks(backend, _SaferFormulations(A, ordering, {best.name}, AFFORDABLE * best.cost))


def _on_basis(A: SparseOperator, cause: str) -> Backend:
    backend = PCG("basis")._build(A, "auto")
    backend.info.reason = f"the preconditioner is a basis, as {cause}"
    return backend


def _if_it_fits(direct: Callable[[], Backend], iterative: str, failed: Backend) -> Backend | None:
    """The direct backend, as the successor of the iterative one."""
    with suppress(MemoryError):
        return direct() if failed.info.method == iterative else None
    return None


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
        affordable = [found for analyse in self._untried() if (found := self._try(analyse))]
        if not affordable:
            return None
        _, name, build, formulation = cheapest(affordable)
        self.tried.add(name)
        try:
            return build(formulation.improved(self.ordering))
        except MemoryError:
            return None

    def _untried(self) -> Iterator[Callable[..., Candidate]]:
        if "cholesky" in self.tried:
            return
        yield _normal
        if not {"augmented", "smw"} & self.tried and len(dense_columns(self.A)):
            yield _bordered
        if "smw" not in self.tried:
            yield cheapest_correction

    def _try(self, analyse: Callable[..., Candidate]) -> Candidate | None:
        return within(lambda: self.budget, partial(analyse, self.A, self.ordering))


def cheapest(candidates: list[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.cost)


def _reason(candidates: list[Candidate]) -> str:
    if len(candidates) == 1 and candidates[0].name == "cholesky":
        return "no column is dense enough to be worth keeping out of A·Aᵀ"
    costs = ", ".join(f"{candidate.name} {candidate.cost:.2g}" for candidate in candidates)
    return f"least predicted work: {costs}"


def list_candidates(A: SparseOperator, ordering: Order, fixed_values: bool) -> list[Candidate]:
    """List the formulations that were each the best so far, in the sequence of their analysis."""
    entries = len(A.by_column.index)
    m = A.rows.size
    dense = dense_columns(A)
    coupling_columns = np.count_nonzero(A.column_sizes > 1)
    tall = fixed_values and SMALL < entries < DENSE_FROM * m and TALL * coupling_columns < m
    if not (len(dense) or tall):
        return [_normal(A, ordering)]
    enough = GOOD_ENOUGH * entries
    enough_if_tall = GOOD_ENOUGH_IF_TALL * entries

    def is_cheap_cholesky(best: Candidate) -> bool:
        return best.name == "cholesky" and best.cost <= enough

    def is_cheap(best: Candidate) -> bool:
        return best.cost <= enough_if_tall

    products = assembly_cost(A, NO_COLUMNS) / FLOPS_PER_PRODUCT
    normal_last = len(dense) > 0 and products > MANY_PRODUCTS * entries
    rivals = [] if normal_last else [Rival(partial(_normal, A, ordering))]
    if len(dense):
        rivals.append(Rival(partial(_bordered, A, ordering), is_cheap_cholesky))
        corrected = partial(with_correction, A, dense, ordering)
        rivals.append(Rival(corrected, is_cheap_cholesky, likely=False))
    if tall:
        rivals.append(Rival(partial(_dual, A, ordering), is_cheap))
    if tall and len(dense) < coupling_columns:
        rivals.append(Rival(partial(_whole, A, ordering), is_cheap))
    leaders = hold_contest(rivals, A.threads if entries > SMALL else 1)
    if not normal_last:
        return leaders
    return _with_normal(A, ordering, leaders, enough_if_tall if tall else enough)


def _with_normal(
    A: SparseOperator, ordering: Order, leaders: list[Candidate], enough: float
) -> list[Candidate]:
    """Let the normal equations challenge the leader. They always win if they cost under `enough`.

    A border's ordering is free to eliminate the border first, which gives the normal equations.
    So they gain little more than the border's handicap, and seldom anything on a larger graph.
    """
    leader = leaders[-1]
    most_edges = math.inf
    if leader.cost > FAR_FROM_ENOUGH * enough:
        most_edges = MORE_EDGES * max(len(other.formulation.graph.neighbour) for other in leaders)
    analyse = partial(_normal, A, ordering, most_edges=most_edges)
    normal = within(lambda: max(leader.cost, enough), analyse)
    if normal is None:
        return leaders
    return [*(other for other in leaders if other.cost > normal.cost), normal]


def _normal(
    A: SparseOperator, ordering: Order, budget: Budget = unlimited, most_edges: float = math.inf
) -> Candidate:
    normal = formulate(A, NO_COLUMNS, ordering, budget=budget, most_edges=most_edges)
    return Candidate(normal.cost, "cholesky", CholeskyBackend, normal)


def _handicapped(budget: Budget) -> Budget:
    return lambda least_cost: budget(BORDER_HANDICAP * least_cost)


def _bordered(A: SparseOperator, ordering: Order, budget: Budget) -> Candidate:
    bordered = formulate(A, dense_columns(A), ordering, bordered=True, budget=_handicapped(budget))
    return Candidate(BORDER_HANDICAP * bordered.cost, "augmented", AugmentedBackend, bordered)


def _whole(A: SparseOperator, ordering: Order, budget: Budget) -> Candidate:
    """The whole augmented system, in which the ordering chooses freely between rows and columns."""
    whole = formulate(A, columns_from(A, 2), ordering, bordered=True, budget=_handicapped(budget))
    return Candidate(BORDER_HANDICAP * whole.cost, "wholly augmented", AugmentedBackend, whole)


def _dual(A: SparseOperator, ordering: Order, budget: Budget = unlimited) -> Candidate:
    parts = transposed(A)
    if len(dense_columns(parts.B)):
        _, _, build, formulation = _bordered(parts.B, ordering, budget)
    else:
        _, _, build, formulation = _normal(parts.B, ordering, _handicapped(budget))
    cost = BORDER_HANDICAP * formulation.cost
    return Candidate(cost, "dual", partial(DualBackend, parts, build), formulation)
