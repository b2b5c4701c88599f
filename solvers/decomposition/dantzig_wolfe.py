"""The decomposition principle of Dantzig and Wolfe (Goldfarb and Todd 1988, §6.2).

The master (6.18) mixes the blocks' vertices and rays so as to meet the linking rows. Its dual
variables π go to the blocks, whose own optima propose new columns. π and the blocks' duals together
are a dual point of the whole model, which bounds the optimum from below.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_array, require
from dikin.kernels.runtime.array_types import Offsets
from dikin.solvers.core.context import Context
from dikin.solvers.core.method import IterativeMethod, Outcome
from dikin.solvers.core.point import OwnPoint
from dikin.structure.models.constraining import bounded_rows, constraining
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.reformulation.original import OriginalModel

if TYPE_CHECKING:
    from dikin.solvers.decomposition.master_and_subproblems import Blocks, Master

# In smoothing, the π that gave the best bound has this weight. Over six models, 0.8 took as many
# rounds and more time.
SMOOTHING = 0.5
# Each of these is the tolerance of the simplex method, and the least gain of a new column. A later
# one is used if the point that the one before gave fails its check.
TOLERANCES = (1e-9, 1e-11, 1e-13)


@dataclass(frozen=True, init=False)
class DantzigWolfe(IterativeMethod):
    """Dantzig–Wolfe decomposition, with the simplex method for the master and for the blocks.

    Parameters
    ----------
    blocks : (m,) array of integers, optional
        For each row, the number of its block, or −1 if it is a linking row. No column may be in two
        blocks. By default they are detected, as `dikin inspect` reports.
    """

    blocks: tuple[int, ...] | None
    keeps_rows: ClassVar[bool] = True  # presolve would renumber the rows, and could join blocks
    takes_any_model: ClassVar[bool] = False

    def __init__(self, blocks: ArrayLike | None = None) -> None:
        object.__setattr__(self, "blocks", None if blocks is None else _labels(blocks))

    def adapt(self, original: OriginalModel) -> "DantzigWolfe":
        """The method with a block for each row of the standard form."""
        from dikin.structure.special.block_angular import find_blocks

        if not isinstance(original, OriginalLP):
            raise ValueError(
                "Dantzig–Wolfe decomposition needs a LinearProgram; use program.to_lp()"
            )
        blocks: Offsets | None
        if self.blocks is None:
            blocks = find_blocks(original.model)
        else:
            blocks = np.array(self.blocks, np.int64)
            _check_separate(original, blocks)
        if blocks is None:
            raise ValueError(
                "Dantzig–Wolfe found no blocks; give DantzigWolfe(blocks=), or use another method"
            )
        return DantzigWolfe(blocks[bounded_rows(original.model)])

    def slowness(self, problem: StandardForm) -> float:
        """Wait without limit: the last rounds gain little, but the columns are finitely many."""
        return math.inf

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[OwnPoint]:
        from dikin.solvers.decomposition.master_and_subproblems import decompose

        context.algebra.refuse("DantzigWolfe factors bases, not A·D²·Aᵀ")
        yield OwnPoint(np.zeros_like(problem.c), np.zeros_like(problem.b))
        master, blocks = decompose(problem, np.array(self.blocks, np.int64))
        for tolerance in TOLERANCES:
            yield from _rounds(master, blocks, tolerance)


def _rounds(master: "Master", blocks: "Blocks", tolerance: float) -> Iterator[OwnPoint]:
    """Solve the master and the blocks in turn, until the blocks propose no better column.

    While the master is infeasible, its Farkas ray stands for π and the costs are ignored.
    After that π swings from round to round, so the blocks first get it smoothed with the π of the
    best bound (Wentges, 1997). Only the master's own π can show that no column is left.
    """
    bound = -math.inf
    center = None
    outcome = master.solve(tolerance)
    while outcome in (Outcome.OPTIMAL, Outcome.INFEASIBLE):
        trials = [master.y]
        if center is not None:
            trials.insert(0, SMOOTHING * center + (1 - SMOOTHING) * master.y)
        for pi in trials:
            optima = blocks.solve(master.costs(pi), tolerance)
            if optima.least == math.inf:
                yield OwnPoint(master.x, optima.y)  # one block's own Farkas ray
                return
            if outcome is Outcome.OPTIMAL:
                value = master.lagrangian(pi) + optima.least
                if value > bound:
                    bound = value
                    center = pi
            accepted = master.accept(optima.proposals, tolerance)
            if accepted:
                break
        yield OwnPoint(master.x, pi + optima.y, bound=None if center is None else bound)
        if not accepted:
            return
        outcome = master.solve(tolerance)
    if outcome is Outcome.UNBOUNDED:
        yield OwnPoint(master.x, np.zeros_like(master.y))


def _labels(blocks: ArrayLike) -> tuple[int, ...]:
    labels = as_array(blocks, "blocks")
    if labels.ndim != 1 or (labels.size and labels.dtype.kind not in "iu"):
        raise TypeError("blocks must be a vector of integers, with an entry for each row")
    require(labels >= -1, labels, "blocks", "a block's number, or -1 for a linking row")
    return tuple(labels.tolist())


def _check_separate(original: OriginalLP, blocks: Offsets) -> None:
    from dikin.structure.special.block_angular import LINKING, blocks_of_columns

    if len(blocks) != original.shape[0]:
        raise ValueError(
            f"blocks must have one entry for each of the {original.shape[0]:,} rows, "
            f"not {len(blocks):,}"
        )
    A = constraining(original.model)
    (row, column) = A.tocoo().coords
    highest = blocks_of_columns(A, blocks)
    strays = (blocks[row] != LINKING) & (blocks[row] != highest[column])
    if strays.any():
        i = row[strays][0]
        j = column[strays][0]
        other = row[(column == j) & (blocks[row] == highest[j])][0]
        places = " and in ".join(f"{original.row_name(k)} of block {blocks[k]}" for k in (i, other))
        raise ValueError(
            f"blocks must share no column, but {original.column_name(j)} is in {places}"
        )
