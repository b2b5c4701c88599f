"""A two-stage program as the driver knows it."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np

from dikin.kernels.blocks.family import Family
from dikin.kernels.blocks.matrix import TwoStageMatrix
from dikin.kernels.blocks.ranks import Ranks
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import line_of_entries
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.structure.models.large_bounds import without_large_bounds
from dikin.structure.models.model import Model, Vectors
from dikin.structure.models.verification import recession_cone
from dikin.structure.reformulation.assembled import AssembledModel
from dikin.structure.reformulation.listings import Families, merged
from dikin.structure.reformulation.original import OriginalModel
from dikin.structure.reformulation.reformulation import Reformulation
from dikin.structure.stages import stand_ins
from dikin.structure.stages.equivalent import OriginalEquivalent
from dikin.structure.stages.model import Stage, StagedModel
from dikin.structure.stages.names import StagedLines
from dikin.structure.stages.presolve import presolve_stages
from dikin.structure.stages.program import TwoStageProgram
from dikin.structure.stages.standardize import StagedStandardized


def _reformulated(model: StagedModel, original: StagedModel) -> Reformulation:
    """The standard form of `model`, whose points map back to the rows and columns of `original`."""
    return Reformulation(StagedStandardized(model, original.row_stages, original.column_stages))


def _presolved(model: StagedModel, presolved: bool) -> Reformulation:
    reduction = presolve_stages(model) if presolved else None
    left = reduction.model if reduction else model
    return Reformulation(StagedStandardized(left, left.row_stages, left.column_stages), reduction)


class StagedOriginal(OriginalModel):
    """A two-stage program, whose vectors hold the first stage and this rank's scenarios.

    Its answers are the same on all ranks.
    """

    A: TwoStageMatrix

    def __init__(self, program: TwoStageProgram, threads: int, ranks: Ranks) -> None:
        self.program = program
        self.ranks = ranks
        self._staged = program._model(ranks, threads)
        super().__init__(self._staged.vectors(), self._staged.operator(), program.first.maximize)
        own = ranks.share(len(program.probabilities))
        self.scenarios = own
        stages = program.first, program.second
        self._rows = StagedLines("row", stages, [range(1), own])
        self._columns = StagedLines("column", stages, [range(1), own])
        self.spread = ranks.size > 1

    # These two are made for each check, so that they take no memory during the iterations.

    @property
    def _cost_weights(self) -> Floats:
        p = self._staged.probabilities[:, None]
        return self.A.column_stages.join(1.0, np.where(p > 0, p, 1 / self.A.scenarios))

    @property
    def _norms(self) -> tuple[Floats, Floats]:
        of_rows, of_columns = self._stage_norms
        return self.A.row_stages.join(*of_rows), self.A.column_stages.join(*of_columns)

    def anywhere(self, flag: bool) -> bool:
        return bool(self.ranks.max(flag))

    def reformulate(self, presolved: bool, *, keep_rows: bool = False) -> Reformulation:
        return _presolved(self._staged, presolved)

    def stand_in(self, presolved: bool) -> Reformulation | None:
        relaxed = stand_ins.without_huge_bounds(self._staged)
        plain = stand_ins.without_huge_costs(stand_ins.without_dust(relaxed))
        if plain is self._staged:
            return None
        reformulation = _presolved(plain, presolved)
        reformulation.proves_bounds = plain is relaxed
        return reformulation

    def without_large_bounds(self) -> Reformulation | None:
        relaxed = stand_ins.changed(self._staged, without_large_bounds)
        return None if relaxed is self._staged else _presolved(relaxed, presolved=True)

    def equivalent(self) -> AssembledModel | None:
        if self.spread:
            return None
        whole = OriginalEquivalent(self.program._tree(), self.A.threads)
        rows = self.model.row_lower, self.model.row_upper  # they may have been loosened
        return whole.restated(whole.model._replace(row_lower=rows[0], row_upper=rows[1]))

    def least_violation(self, *, keep_rows: bool = False) -> Reformulation:
        elastic = self._staged._replace(offset=0.0).map(partial(_elastic, self._staged))
        return _reformulated(elastic, self._staged)

    def steepest_ray(self, *, keep_rows: bool = False) -> Reformulation:
        return _reformulated(self._staged._replace(offset=0.0).map(_unit_cone), self._staged)

    def crossed_bounds(self) -> str | None:
        return next(filter(None, self.ranks.objects(super().crossed_bounds())), None)

    @cached_property
    def _stage_norms(self) -> tuple[list[Floats], list[Floats]]:
        m0, m, _ = self.A.row_stages
        n0, n, _ = self.A.column_stages
        (first_rows, first_columns) = _line_norms(self._staged.first.matrix, m0)
        (second_rows, second_columns) = _line_norms(self._staged.second.matrix, m)
        linking = self.ranks.max(second_columns[:, :n0].max(axis=0, initial=0.0))
        columns = [np.maximum(first_columns, linking), second_columns[:, n0 : n0 + n]]
        for norm in (first_rows, second_rows, *columns):
            norm[norm == 0] = 1.0
        return [first_rows, second_rows], columns

    def restated(self, model: Model | Vectors) -> Self:
        """`model` may differ from this one only in the bounds of its rows."""
        other = super().restated(model)
        first_lower, second_lower = self.A.row_stages.split(model.row_lower)
        first_upper, second_upper = self.A.row_stages.split(model.row_upper)
        staged = self._staged
        other._staged = staged._replace(
            first=staged.first._replace(row_lower=first_lower[None], row_upper=first_upper[None]),
            second=staged.second._replace(row_lower=second_lower, row_upper=second_upper),
        )
        return other

    def _families(self, space: Space, weights: Floats, describe: Callable[[int], str]) -> Families:
        if self.ranks.rank > 0:  # the first stage is named once
            stages = self.A.row_stages if space is self.A.rows else self.A.column_stages
            weights = np.append(np.zeros(stages.first), weights[stages.first :])
        return merged(self.ranks.objects(super()._families(space, weights, describe)))

    def _family_keys(self, space: Space, at: Offsets) -> Sequence[Hashable]:
        return (self._rows if space is self.A.rows else self._columns).family_keys(at)

    def row_name(self, i: int) -> str:
        return self._rows.describe(i)

    def column_name(self, j: int) -> str:
        return self._columns.describe(j)


def _elastic(model: StagedModel, stage: Stage) -> Stage:
    raised = model.anywhere(stage, np.isfinite(stage.row_lower))
    lowered = model.anywhere(stage, np.isfinite(stage.row_upper))
    elastic = stage._replace(c=np.zeros((1, stage.sizes[1])))
    elastic = elastic.with_unit_columns(raised, 1.0, 0.0, np.inf)
    return elastic.with_unit_columns(lowered, -1.0, -np.inf, 0.0)


def _unit_cone(stage: Stage) -> Stage:
    lower, upper = (side.clip(-1.0, 1.0) for side in recession_cone(stage.lower, stage.upper))
    row_lower, row_upper = recession_cone(stage.row_lower, stage.row_upper)
    return Stage(stage.matrix, stage.c, row_lower, row_upper, lower, upper)


def _line_norms(family: Family, height: int) -> list[Floats]:
    """The largest magnitude in each row and in each column, for every member or once for all."""
    shared = family.shared
    norms = []
    directions = (
        (shared.index, family.row, height),
        (line_of_entries(shared), family.column, len(shared.start) - 1),
    )
    for line, varying_line, size in directions:
        largest = np.zeros((1, size))
        np.maximum.at(largest[0], line, np.abs(shared.value))
        if len(varying_line):
            largest = np.tile(largest, (len(family.values), 1))
            np.maximum.at(largest.T, varying_line, np.abs(family.values).T)
        norms.append(largest)
    return norms
