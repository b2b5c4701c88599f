"""Presolve of a two-stage model, with the reductions that hold in every scenario.

Each stage is presolved once, as one linear program. The columns that link the stages are frozen,
and so is each row or column that differs between scenarios. So all scenarios keep one pattern.
"""

import numpy as np

from dikin.kernels.blocks.family import rearranged
from dikin.kernels.blocks.ranks import Ranks
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.reformulation.reduction import Reduction
from dikin.structure.stages.model import StagedModel
from dikin.structure.stages.presolved_stage import PresolvedStage

Pair = tuple[Floats, Floats]  # x and y


class StagedReduction(Reduction):
    """`model` is the reduced model."""

    def __init__(
        self, original: StagedModel, first: PresolvedStage, second: PresolvedStage
    ) -> None:
        super().__init__()
        self._original = original
        self._first = first
        self._second = second
        n0 = original.column_stages.first
        kept = np.append(first.columns, n0 + np.arange(len(second.columns)))
        matrix = rearranged(second.stage.matrix, len(second.rows), lambda old, _: old[:, kept])
        expected = float(original.ranks.sum(original.probabilities.sum()))
        costs = first.stage.c + expected * second.linking_costs[first.columns]
        self.model = original._replace(
            first=first.stage._replace(c=costs),
            second=second.stage._replace(matrix=matrix),
            offset=original.offset + first.offset + expected * second.offset,
        )

    def point(self, x: Floats, y: Floats) -> Pair:
        return self._restored(x, y, ray=False)

    def farkas(self, y: Floats) -> Floats:
        return self._restored(np.zeros(self.model.column_stages.size), y, ray=True)[1]

    def direction(self, dx: Floats) -> Floats:
        return self._restored(dx, np.zeros(self.model.row_stages.size), ray=True)[0]

    def reduced_point(self, x: Floats, y: Floats) -> Pair:
        x0, xs = self._original.column_stages.split(x)
        y0, ys = self._original.row_stages.split(y)
        first = self._first.reduce(x0[:0], x0[None], y0[None])
        second = self._second.reduce(x0, xs, ys)
        return _joined(self.model, first, second)

    def _restored(self, x: Floats, y: Floats, *, ray: bool) -> Pair:
        x0, xs = self.model.column_stages.split(x)
        y0, ys = self.model.row_stages.split(y)
        first = self._first.restore(x0[:0], x0[None], y0[None], ray=ray)
        second = self._second.restore(first[0][0], xs, ys, ray=ray)
        return _joined(self._original, first, second)


def presolve_stages(model: StagedModel) -> StagedReduction | None:
    """None if nothing is gained, or if the rules meet a ray, which the method is left to prove."""
    ranks = model.ranks
    if ranks.max(not model.probabilities.all()):
        return None  # the rules need every scenario's costs to be a positive multiple of one
    head = model.first
    links = np.diff(model.second.matrix.shared.start[: head.sizes[1] + 1]) > 0
    first = PresolvedStage(head, np.ones(1), Ranks(), shared=links)
    second = PresolvedStage(model.second, model.probabilities, ranks, earlier=head)
    if first.has_ray or second.has_ray or not (first.gains or second.gains):
        return None
    return StagedReduction(model, first, second)


def _joined(model: StagedModel, first: Pair, second: Pair) -> Pair:
    return model.column_stages.join(first[0], second[0]), model.row_stages.join(first[1], second[1])
