"""The owner of a numeric factor's arrays. Its callers have checked their input."""

from functools import cached_property

import numpy as np

from dikin.kernels.arrays import Floats, Offsets
from dikin.kernels.compiler import unchecked
from dikin.kernels.deadline import checkpoint
from dikin.kernels.info import Info
from dikin.kernels.numeric.assembly import Assembly
from dikin.kernels.numeric.factorize import DONE, Work, factorize
from dikin.kernels.numeric.modify import Paths, modify, new_paths
from dikin.kernels.numeric.pivots import PivotRule
from dikin.kernels.numeric.storage import new_scratch, new_values
from dikin.kernels.numeric.substitute import BOTH, Solver, substitute, substitute_many
from dikin.kernels.sparse import Compressed
from dikin.kernels.symbolic.analysis import Analysis
from dikin.kernels.threads import team

FLOPS_PER_ENTRY, ENTRIES_PER_NONZERO = 20.0, 10.0  # fitted to both kernels on the Kennington set

_factorize, _substitute = unchecked(factorize), unchecked(substitute)


class Factor:
    """L·D·Lᵀ of the matrices on one analysed pattern. All of its memory is allocated here, once."""

    def __init__(
        self,
        analysis: Analysis,
        assembly: Assembly,
        signs: Floats | None,
        shift: float,
        weak: float,
        mend: float,
    ) -> None:
        """`signs` are in L's order, and by default all positive. The other arguments are `PivotRule`'s."""
        layout, schedule = analysis.layout, analysis.schedule
        n, values = len(layout.order), new_values(analysis)
        rule = PivotRule(np.zeros(n) + 1 if signs is None else signs, signs is not None, shift, weak, mend, np.zeros(n))
        progress = np.zeros(DONE + len(layout.first), np.int64)
        self.analysis = analysis
        self._paths: Paths | None = None
        self.work = Work(layout, analysis.updates, schedule, assembly, rule, values, new_scratch(analysis), progress)
        self.solve_threads = len(schedule.part_start) - 1
        self.solver = Solver(layout, values, schedule.part_start, np.zeros(n), np.zeros((self.solve_threads - 1, n)))

    def describe(self, method: str) -> Info:
        analysis = self.analysis
        return Info(
            method=method,
            ordering=analysis.ordering,
            order=len(analysis.layout.order),
            nonzeros=analysis.nonzeros,
            flops=analysis.flops,
            bytes=self.work.values.L.nbytes + analysis.layout.rows.nbytes,
        )

    @cached_property
    def cost(self) -> float:
        """The time of a factorisation, as the entries that a rank-one update passes in that time."""
        assembly = self.work.assembly
        products = len(assembly.slot) + np.sum(assembly.long.start[1:][assembly.visit_column] - assembly.visit_entry)
        return (
            self.analysis.flops / FLOPS_PER_ENTRY + ENTRIES_PER_NONZERO * self.analysis.nonzeros + 2.0 * float(products)
        )

    @property
    def paths(self) -> Paths:
        if self._paths is None:
            self._paths = new_paths(self.analysis.layout, self.analysis.widest)
        return self._paths

    def modify(self, V: Compressed, chosen: Offsets, weight: Floats, least: float, budget: float) -> int:
        """Add weighted outer products of V's chosen columns. See `modify` for the result."""
        return modify(self.work.layout, self.work.values, self.paths, V, chosen, weight, least, float(budget))

    def reassemble(self, assembly: Assembly) -> None:
        self.work = self.work._replace(assembly=assembly)

    def factor(self, weights: Floats, diagonal: Floats) -> int:
        """Factor the assembly with these weights, plus the diagonal. Returns the count of replaced pivots."""
        threads, first = self.work.schedule.factor_threads, 0
        if self._paths is not None:
            self._paths.peak.fill(0.0)
        for end in self.analysis.rounds:
            if first:
                checkpoint()
            replaced = _factorize(team(threads), threads, self.work, weights, diagonal, first, end)
            first = end
        return replaced

    def solve(self, b: Floats, out: Floats, halves: int = BOTH) -> None:
        """out = M⁻¹b. The two may be the same array."""
        _substitute(team(self.solve_threads), self.solve_threads, self.solver, b, out, halves)

    def solve_many(self, B: Floats) -> None:
        """Overwrite each row of B with M⁻¹ times it."""
        threads = max(1, min(self.work.schedule.factor_threads, len(B)))
        substitute_many(team(threads), threads, self.solver, B, np.empty_like(B))
