"""`method="auto"`: the network simplex method on a network, and otherwise a race.

The primal-dual method takes a number of iterations that hardly varies, so its work can be
predicted. That of the dual simplex method cannot, and may be a hundred times less or more. So the
simplex method gets a share of the predicted work on the same presolved model, and a larger share
while it looks near its end. All work is counted in entries read, and never timed, so runs repeat.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dikin.kernels.backends.auto import Auto
from dikin.kernels.linalg.info import Info
from dikin.kernels.symbolic.ordering import is_auto
from dikin.solvers.core.context import LinearAlgebra
from dikin.solvers.core.method import Method
from dikin.solvers.core.result import Result, Status
from dikin.solvers.core.status_checks import Termination
from dikin.solvers.interior.primal_dual import PrimalDual
from dikin.solvers.network.network_simplex import NetworkSimplex
from dikin.solvers.simplex.methods import DualSimplex
from dikin.solvers.simplex.vertex_driver import VertexDriver
from dikin.structure.models.basis import Basis
from dikin.structure.models.dust import without_dust
from dikin.structure.models.model import Model
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.reformulation.original import OriginalModel
from dikin.structure.reformulation.reduction import Reduction

if TYPE_CHECKING:
    from dikin.solvers.simplex.trial import Trial

# These two were fitted to the times of both methods on the large, hard and Kennington models.
# Without its factorisations, a primal-dual solve takes this much work for each row, column and
# entry of A.
WORK_PER_ITEM = 300.0
# Its factorisations together take this much work for each flop of one of them.
WORK_PER_FLOP = 0.04

# A smaller model is solved before a trial could repay its start.
LEAST_ITEMS = 100_000
# The analysis is likely to be slow if A·Aᵀ takes this many products for each entry of A,
MANY_PRODUCTS = 25.0
# or if there are this many rows for each column.
TALL = 2.0
# The factor is dear if it takes this many times the work of all the rest.
DEAR = 1.0

# The simplex method always gets this share of the predicted work.
FIRST_SHARE = 0.04
# It gets this share while the violated bounds number at most NEARLY_FEASIBLE of the rows, and of
# the columns.
NEAR_SHARE = 0.45
NEARLY_FEASIBLE = 0.015
# It also goes on while their number falls fast enough to reach zero within this share.
FALLING_SHARE = 0.6


@dataclass(frozen=True)
class Automatic(Method):
    """What the name "auto" stands for, until `choose` has seen the solve's other arguments."""


def choose(
    original: OriginalModel, algebra: LinearAlgebra, warm_start: object, start: object
) -> tuple[Method, bool]:
    """The method that those arguments call for, and whether other methods may race with it."""
    has_algebra = not (isinstance(algebra.choice, Auto) and is_auto(algebra.ordering))
    is_plain = isinstance(original, OriginalLP) and original.scenarios is None
    if has_algebra or start is not None or not is_plain:
        return PrimalDual(), False
    if isinstance(warm_start.basis if isinstance(warm_start, Result) else warm_start, Basis):
        return DualSimplex(), False
    return PrimalDual(), warm_start is None


def has_dear_factor(model: Model, info: Info) -> bool:
    items = _items(model)
    return items >= LEAST_ITEMS and WORK_PER_FLOP * info.flops >= DEAR * WORK_PER_ITEM * items


class Race:
    """The simplex methods' turns. Each raises a `Termination` if it proves a status."""

    def __init__(self, pivoting: VertexDriver, crossover: bool) -> None:
        self.pivoting = pivoting
        self.crossover = crossover
        self._reduction: Reduction | None = None
        self._trial: Trial | None = None
        self._is_over = False

    def on_network(self) -> None:
        original = self.pivoting.original
        if np.diff(original.model.A.start).max(initial=0) != 2:
            return  # with no arc between two rows, presolve does all the work
        if without_dust(original.model) is not original.model:
            return  # a tree would take the dust at its word
        try:
            method = NetworkSimplex().adapt(original)
        except ValueError:
            return
        monitor = self.pivoting.monitor
        with monitor.running(method):
            try:
                self.pivoting.solve(method, None, presolve=False)
            except Termination as end:
                if end.status is not Status.ITERATION_LIMIT:
                    raise
                monitor.say("The pivots have reached max_iter, and are not counted")
                monitor.iterations = 0
                monitor.history.clear()

    def before_analysis(self, reduction: Reduction) -> None:
        self._is_over = self._reduction is not None
        self._reduction = reduction
        model = reduction.of(self.pivoting.original.model)
        if _items(model) >= LEAST_ITEMS and _looks_dear(model):
            self._pivot(model, WORK_PER_ITEM * _items(model))

    def after_analysis(self, info: Info) -> None:
        assert self._reduction is not None
        model = self._reduction.of(self.pivoting.original.model)
        if has_dear_factor(model, info):
            self._pivot(model, WORK_PER_ITEM * _items(model) + WORK_PER_FLOP * info.flops)
        self._trial = None  # its memory is freed

    def _pivot(self, model: Model, predicted: float) -> None:
        from dikin.solvers.simplex.trial import Trial

        if self._is_over:
            return
        monitor = self.pivoting.monitor
        with monitor.timing("trial"):
            stride = FIRST_SHARE * WORK_PER_ITEM * _items(model)
            trial = self._trial or Trial(model, monitor.max_iter - monitor.iterations, stride)
            self._trial = trial
            while trial.is_running and _is_promising(trial, predicted):
                trial.advance()
        if not trial.has_concluded:
            monitor.say(f"The dual simplex method has not finished in {trial.pivots:,} pivots")
            return
        assert self._reduction is not None
        self._is_over = True
        with monitor.running(DualSimplex()):
            self.pivoting.conclude(self._reduction, trial.vertices(), needs_basis=self.crossover)


def _is_promising(trial: "Trial", predicted: float) -> bool:
    share = trial.work / predicted
    if share < FIRST_SHARE:
        return True
    if share < NEAR_SHARE and trial.infeasible <= NEARLY_FEASIBLE * trial.size:
        return True
    return share < FALLING_SHARE * (1 - trial.infeasible / max(trial.most_infeasible, 1))


def _items(model: Model) -> int:
    return len(model.A.index) + len(model.row_lower) + len(model.c)


def _looks_dear(model: Model) -> bool:
    products = np.square(np.diff(model.A.start), dtype=np.float64).sum()
    is_tall = len(model.row_lower) >= TALL * len(model.c)
    return bool(is_tall or products >= MANY_PRODUCTS * len(model.A.index))
