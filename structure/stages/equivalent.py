"""A stochastic program that is solved as its assembled deterministic equivalent."""

from collections.abc import Hashable, Sequence

import numpy as np

from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.stages.program import TwoStageProgram
from dikin.structure.stages.tree import Tree

# These were set by timing both ways. Items are rows, columns and nonzeros.
# With fewer items, the block backends do not repay their start.
SMALL = 200_000
# With fewer scenarios, they have no work for a second thread.
FEW_SCENARIOS = 32
# The dense Schur complement is too wide if its order cubed is this many times the items.
WIDE = 500


class OriginalEquivalent(OriginalLP):
    """Its dual variables are checked without their probabilities, and its messages name nodes."""

    def __init__(self, tree: Tree, threads: int, remark: str | None = None) -> None:
        super().__init__(tree, threads)
        self.tree = tree
        self.remark = remark
        self.scenarios = tree.nodes[-1]
        self._line_weights = tree.line_weights()

    @property
    def _cost_weights(self) -> Floats:
        return self.tree.cost_weights

    def row_name(self, i: int) -> str:
        return self.tree.rows.describe(i)

    def column_name(self, j: int) -> str:
        return self.tree.columns.describe(j)

    def _family_keys(self, space: Space, at: Offsets) -> Sequence[Hashable]:
        return (self.tree.rows if space is self.A.rows else self.tree.columns).family_keys(at)


def reason_to_assemble(program: TwoStageProgram) -> str | None:
    """Why a sparse factor of the whole matrix is likely to be faster than the block backends."""
    count = len(program.probabilities)
    T = program.T
    items = program.first.A.nnz + sum(program.first.A.shape)
    items += count * (T.nnz + program.second.A.nnz + sum(program.second.A.shape))
    if items < SMALL:
        return "the program is small"
    if count < FEW_SCENARIOS:
        return "there are few scenarios"
    linking = int(np.count_nonzero(np.diff(T.indptr)))
    if linking**3 > WIDE * items:
        return f"{linking:,} linking columns are too many for a dense Schur complement"
    return None
