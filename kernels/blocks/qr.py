"""The `block-qr` backend: Birge and Tang's (1993) QR factorisation of D·Aᵀ.

It takes time linear in the number of scenarios, and A·D²·Aᵀ is never formed. The scenarios are
taken in groups, the groups merge within a rank and then across ranks, and the first stage comes
last. A solve uses the triangular factor alone.
"""

import math

import numpy as np

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.blocks import chain
from dikin.kernels.blocks.analysis import Blocks, analyse_stages
from dikin.kernels.blocks.chain import Factors, Terms, Work
from dikin.kernels.blocks.fronts import plan_fronts
from dikin.kernels.blocks.lanes import aligned, group_pace
from dikin.kernels.blocks.matrix import TwoStageMatrix
from dikin.kernels.blocks.merging import GroupMerges, RankMerges
from dikin.kernels.blocks.trapezoid import new_dense_copies, packed_size
from dikin.kernels.linalg.info import Info
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.runtime.simd import LANES
from dikin.kernels.runtime.threads import team

# A row is dependent if its pivot is below this share of its norm when d = 1. Under a widely spread
# d, rounding in a dependent row can outweigh a sound pivot. But dependence changes only with the
# zeros of d, so it is found with the d at which the two are far apart.
DEPENDENT = 1e-12
# Under any other d, a row is dropped only if its pivot is a few rounding errors of its norm.
NEGLIGIBLE = 1e-15


class _Stage:
    """The factors of one stage's blocks."""

    def __init__(self, blocks: Blocks, groups: int, parts: int) -> None:
        self.blocks = blocks
        self.parts = parts
        self.plan = plan_fronts(blocks)
        m = len(blocks.order)
        n = len(blocks.T.start) - 1
        count = len(blocks.family.values)
        self.t = t = m - blocks.inner
        kept = (int(blocks.L.start[blocks.inner]), len(blocks.T.index), m)
        batches = -(-count // LANES)
        self.nonzeros = kept[0] + packed_size(t, n)
        self.flops = self.plan.flops + 4.0 * n * t * (n + t / 2)
        require_memory(8 * count * (sum(kept) + packed_size(t, n)), "the block QR factor")
        self.dropped, self.dependent, self._none = np.zeros((3, count, m + t), np.bool_)
        L, T, z = (aligned(batches, size * LANES) for size in kept)
        self.factors = Factors(L, T, z, np.empty((count, packed_size(t, n))), self.dropped)
        sizes = len(blocks.family.shared.value), max(m, len(blocks.own), 1), m, len(blocks.L.index)
        scratch_sizes = self.plan.front_size, self.plan.stack_size, 3  # a reflector is 3 vectors
        self.work = Work(*(aligned(parts, size * LANES) for size in (*sizes, *scratch_sizes)))
        self.dense = new_dense_copies(t, n, groups)
        self.state = np.zeros((groups, t + n))
        self.pace = group_pace(groups, count)

    def factor(
        self, root: Floats, terms: tuple[Floats, Floats, Floats, float], exact: bool
    ) -> Floats:
        """Factor the blocks, starting each group from Cᵀ = `root`. Returns each group's last Cᵀ."""
        roots = self.dense.Z[:, :, self.t : self.t + len(root)]
        roots[:] = root
        given = Terms(*terms, self.dependent if exact else self._none)
        stage = chain.Stage(self.blocks, self.plan.fronts, self.factors, self.work, self.dense)
        for stretch in self.pace:
            chain.factor(team(self.parts), self.parts, stretch, stage, given)
        return roots

    def sweep(self, v: Floats, carried: Floats | float, *, back: bool) -> Floats:
        self.state[:, self.t :] = carried
        chain.sweep(team(self.parts), self.parts, self.blocks, self.factors, v, self.state, back)
        return self.state[:, self.t :]

    def rows_dropped(self) -> int:
        untouched = self.dropped[:, : self.blocks.inner]
        touched = self.dropped[:, len(self.blocks.order) :]
        return int(untouched.sum() + touched.sum())


class BlockQRBackend(Backend):
    A: TwoStageMatrix

    def __init__(self, A: TwoStageMatrix) -> None:
        self.linking, first, second = analyse_stages(A, bordered=False)
        self._first = _Stage(first, 1, 1)
        self._second = _Stage(second, A.groups, A.team()[1])
        self._groups = GroupMerges(A.groups, len(self.linking))
        self._ranks = RankMerges(A.ranks, len(self.linking))
        info = Info(method="block-qr", ordering="touched rows last", order=A.rows.dimension)
        info.nonzeros = self._first.nonzeros + A.scenarios * self._second.nonzeros
        info.flops = self._first.flops + A.scenarios * self._second.flops
        info.bytes = 8 * info.nonzeros
        info.dense_columns = len(self.linking)
        super().__init__(A, info)
        self._find_dependent_rows(np.ones(A.columns.size, np.bool_))

    def _find_dependent_rows(self, present: Flags) -> None:
        self._present = present
        self._factor(present.astype(np.float64), np.zeros(self.A.rows.size), DEPENDENT, exact=False)
        for part in (self._first, self._second, self._groups, self._ranks):
            part.dependent[:] = part.dropped

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        exact = self.A.rows.largest(regularization) == 0
        present = d != 0
        if exact and self.A.ranks.sum(int(not np.array_equal(present, self._present))):
            self._find_dependent_rows(present)
        self._factor(d, regularization, NEGLIGIBLE, exact)
        own = sum(part.rows_dropped() for part in (self._second, self._groups, self._ranks))
        self.info.replaced_pivots = int(self.A.ranks.sum(own)) + self._first.rows_dropped()
        self.info.factorizations += 1

    def _factor(self, d: Floats, regularization: Floats, cutoff: float, exact: bool) -> None:
        scale = d[self.linking]
        ranks = self.A.ranks
        terms = (d, scale, regularization, cutoff)
        limit = np.square(cutoff * scale)
        group_root = np.diag(math.sqrt(self.A.groups * ranks.size) * scale)
        roots = self._second.factor(group_root, terms, exact)
        root = self._groups.factor(roots, limit, exact)
        self._first.factor(self._ranks.factor(root, limit, exact), terms, exact)

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        carried = self._groups.forward(self._second.sweep(r, 0.0, back=False))
        self._first.sweep(r, self._ranks.forward(carried), back=False)
        carried = self._ranks.backward(self._first.sweep(out, 0.0, back=True)[0])
        self._second.sweep(out, self._groups.backward(carried), back=True)
