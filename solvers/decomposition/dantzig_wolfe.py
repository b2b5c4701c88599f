"""The decomposition principle of Dantzig and Wolfe (Goldfarb and Todd 1988, §6.2).

The master (6.18) mixes the blocks' vertices and rays so as to meet the linking rows. Its prices π go to the
blocks, whose own optima propose new columns. π and the blocks' duals together are a dual point of the
whole model, which bounds the optimum from below.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import require
from dikin.kernels.runtime.array_types import Offsets
from dikin.solvers.core.method import Context, Outcome, Point
from dikin.structure.models.constraining import bounded_rows, constraining
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.reformulation.original import OriginalLP, OriginalModel

if TYPE_CHECKING:
    from dikin.solvers.decomposition.master_and_subproblems import Blocks, Master

SMOOTHING = (
    0.5  # the weight of the best prices. Over six models, 0.8 took as many rounds and more time
)
TOLERANCES = (
    1e-9,
    1e-11,
    1e-13,
)  # of the simplex method and of a proposal's gain; the next is for when a check fails


@dataclass(frozen=True, init=False)
class DantzigWolfe:
    """Dantzig–Wolfe decomposition, with the simplex method for the master and for the blocks.

    Parameters
    ----------
    blocks : (m,) array of integers, optional
        For each row, the number of its block, or −1 if it is a linking row. No column may be in two blocks.
        By default they are detected, as `dikin inspect` reports.
    """

    blocks: tuple[int, ...] | None
    verbatim: ClassVar[bool] = True  # presolve would renumber the rows, and could join blocks

    def __init__(self, blocks: ArrayLike | None = None) -> None:
        object.__setattr__(self, "blocks", None if blocks is None else _labels(blocks))

    def adapt(self, original: OriginalModel) -> "DantzigWolfe":
        """The method with a block for each row of the standard form."""
        from dikin.structure.special.block_angular import find_blocks

        if not isinstance(original, OriginalLP):
            raise ValueError(
                "Dantzig–Wolfe decomposition needs a LinearProgram; use program.to_lp()"
            )
        if self.blocks is not None:
            _check_separate(original, blocks := np.array(self.blocks, np.int64))
        elif (found := find_blocks(original.model)) is None:
            raise ValueError(
                "Dantzig–Wolfe found no blocks; give DantzigWolfe(blocks=), or use another method"
            )
        else:
            blocks = found
        return DantzigWolfe(blocks[bounded_rows(original.model)])

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[Point]:
        from dikin.solvers.decomposition.master_and_subproblems import decompose

        context.refuse_linear_solver(
            "DantzigWolfe factors bases, not A·D²·Aᵀ, and so takes no linear_solver"
        )
        context.slowness = math.inf  # the tail is long, but there are only so many columns
        yield Point(np.zeros_like(problem.c), np.zeros_like(problem.b))
        master, blocks = decompose(problem, np.array(self.blocks, np.int64))
        for tolerance in TOLERANCES:
            yield from _rounds(master, blocks, tolerance)


def _rounds(master: "Master", blocks: "Blocks", tolerance: float) -> Iterator[Point]:
    """While the master is infeasible its Farkas ray stands for the prices, and costs count for nothing.

    Then its prices swing from round to round, so the blocks first see them drawn towards those of the best
    bound (Wentges, 1997). Only the master's own prices can show that no column is left.
    """
    bound, center, outcome = -math.inf, None, master.solve(tolerance)
    while outcome in (Outcome.OPTIMAL, Outcome.INFEASIBLE):
        for prices in (
            [master.y]
            if center is None
            else [SMOOTHING * center + (1 - SMOOTHING) * master.y, master.y]
        ):
            priced = blocks.price(master.costs(prices), tolerance)
            if priced.least == math.inf:
                yield Point(master.x, priced.y)  # one block's own Farkas ray
                return
            if (
                outcome is Outcome.OPTIMAL
                and (value := master.lagrangian(prices) + priced.least) > bound
            ):
                bound, center = value, prices
            if accepted := master.accept(priced.proposals, tolerance):
                break
        yield Point(master.x, prices + priced.y, bound=None if center is None else bound)
        if not accepted:
            return
        outcome = master.solve(tolerance)
    if outcome is Outcome.UNBOUNDED:
        yield Point(master.x, np.zeros_like(master.y))


def _labels(blocks: ArrayLike) -> tuple[int, ...]:
    labels = np.asarray(blocks)
    if labels.ndim != 1 or (labels.size and labels.dtype.kind not in "iu"):
        raise TypeError("blocks must be a vector of integers, with an entry for each row")
    require(labels >= -1, labels, "blocks", "a block's number, or -1 for a linking row")
    return tuple(labels.tolist())


def _check_separate(original: OriginalLP, blocks: Offsets) -> None:
    from dikin.structure.special.block_angular import LINKING, blocks_of_columns

    if len(blocks) != original.shape[0]:
        raise ValueError(
            f"blocks must have one entry for each of the {original.shape[0]:,} rows, not {len(blocks):,}"
        )
    A = constraining(original.model)
    (row, column), highest = A.tocoo().coords, blocks_of_columns(A, blocks)
    if (strays := (blocks[row] != LINKING) & (blocks[row] != highest[column])).any():
        i, j = row[strays][0], column[strays][0]
        other = row[(column == j) & (blocks[row] == highest[j])][0]
        places = " and in ".join(f"{original._row(k)} of block {blocks[k]}" for k in (i, other))
        raise ValueError(f"blocks must share no column, but {original._column(j)} is in {places}")
