"""The owner of a numeric factor's arrays. Its callers have checked their input."""

from functools import cached_property

import numpy as np

from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.numeric.assembly import Assembly
from dikin.kernels.numeric.factorize import Work, factorize, new_progress
from dikin.kernels.numeric.modify import Paths, modify, new_paths
from dikin.kernels.numeric.pivots import PivotRule, PivotSizes
from dikin.kernels.numeric.simplicial import list_places
from dikin.kernels.numeric.solves import Solves
from dikin.kernels.numeric.storage import NO_SINGLES, new_scratch, new_values
from dikin.kernels.numeric.substitute import Solver
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.compiler import unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.runtime.threads import team
from dikin.kernels.symbolic.analysis import Analysis

# These are estimates from the speeds of the factorisation and of a rank-one update, and not a fit.
# An update passes one entry of L in the time of this many flops of a factorisation.
FLOPS_PER_ENTRY = 20.0
# Beside its flops, a factorisation spends the time of this many such entries on each nonzero of L,
ENTRIES_PER_NONZERO = 10.0
# and of this many on each product that it assembles.
ENTRIES_PER_PRODUCT = 2.0

_factorize = unchecked(factorize)
_modify = unchecked(modify)


class Factor(Solves):
    """L·D·Lᵀ of the matrices on one analysed pattern.

    Its memory is allocated once, when first needed.
    """

    def __init__(
        self, analysis: Analysis, assembly: Assembly, signs: Floats | None, sizes: PivotSizes
    ) -> None:
        """`signs` are in L's order, and by default all positive."""
        self.analysis = analysis
        self.threads = analysis.threads
        self._assembly = assembly
        self._signs = signs
        self._sizes = sizes
        self._paths: Paths | None = None

    @cached_property
    def work(self) -> Work:
        analysis = self.analysis
        n = len(self.analysis.layout.order)
        mixed = self._signs is not None
        signs = np.ones(n) if self._signs is None else self._signs
        rule = PivotRule(signs, mixed, *self._sizes, np.zeros(n))
        return Work(
            analysis.layout,
            analysis.updates,
            analysis.schedule,
            self._assembly,
            list_places(analysis),
            rule,
            new_values(analysis),
            new_scratch(analysis),
            new_progress(analysis),
        )

    @cached_property
    def solver(self) -> Solver:
        work = self.work
        n = len(self.analysis.layout.order)
        return Solver(
            work.layout,
            work.values,
            work.schedule.part_start,
            np.array([len(work.layout.first) - 1], np.int32),
            np.zeros(n),
            np.zeros((len(work.schedule.part_start) - 2, n)),
        )

    def describe(self, method: str) -> Info:
        analysis = self.analysis
        return Info(
            method=method,
            ordering=analysis.ordering,
            order=len(analysis.layout.order),
            nonzeros=analysis.nonzeros,
            flops=analysis.flops,
            bytes=8 * int(analysis.layout.value_start[-1]) + analysis.layout.rows.nbytes,
        )

    @cached_property
    def cost(self) -> float:
        """The time of a factorisation, counted in the entries that a rank-one update passes."""
        assembly = self._assembly
        products = len(assembly.slot) + np.sum(
            assembly.long.start[1:][assembly.visit_column] - assembly.visit_entry
        )
        blocks = assembly.blocks.layout
        block_flops = np.dot(np.diff(blocks.value_start), np.diff(blocks.row_start) * 1.0)
        return (
            (self.analysis.flops + float(block_flops)) / FLOPS_PER_ENTRY
            + ENTRIES_PER_NONZERO * self.analysis.nonzeros
            + ENTRIES_PER_PRODUCT * float(products)
        )

    @property
    def paths(self) -> Paths:
        if self._paths is None:
            self._paths = new_paths(self.analysis.layout, self.analysis.widest)
        return self._paths

    def modify(
        self, V: Compressed, chosen: Offsets, weight: Floats, least: float, budget: float
    ) -> int:
        """Add weighted outer products of V's chosen columns. See `modify` for the result."""
        return _modify(
            self.work.layout, self.work.values, self.paths, V, chosen, weight, least, float(budget)
        )

    def reassemble(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self.work = self.work._replace(assembly=assembly)

    def factor(self, weights: Floats, diagonal: Floats, *, single: bool = False) -> int:
        """Factor the assembly with these weights, plus the diagonal.

        With `single`, the large updates and the solves read wide panels in single precision.
        Returns the count of replaced pivots.
        """
        self._set_precision(single)
        threads = self.work.schedule.factor_threads
        first = 0
        if self._paths is not None:
            self._paths.peak.fill(0.0)
        for end in self.analysis.rounds:
            checkpoint()
            replaced = _factorize(team(threads), threads, self.work, weights, diagonal, first, end)
            first = end
        return replaced

    def _set_precision(self, single: bool) -> None:
        values = self.work.values
        if single != bool(len(values.singles)):
            singles = np.empty(len(values.L), np.float32) if single else NO_SINGLES
            self.work = self.work._replace(values=values._replace(singles=singles))
            self.solver = self.solver._replace(values=self.work.values)
