"""A two-stage model without the numbers that seem to mean zero or infinity.

The rules are those of a linear program. Each function returns the model itself if no rank has any.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from dikin.kernels.blocks.family import magnitudes
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.dust import without_dust_in_A, without_dust_in_bounds
from dikin.structure.models.large_bounds import (
    least_huge,
    without_large_bounds,
    without_large_costs,
)
from dikin.structure.models.model import Model
from dikin.structure.stages.model import Stage, StagedModel


def changed(model: StagedModel, change: Callable[[Stage], Stage | None]) -> StagedModel:
    """`change` returns None for a stage that it leaves as it is."""
    first, second = map(change, (model.first, model.second))
    if not model.ranks.max(bool(first or second)):
        return model
    return model._replace(first=first or model.first, second=second or model.second)


def without_huge_bounds(model: StagedModel) -> StagedModel:
    least = _least_huge(model, *model.first[2:], *model.second[2:])
    return changed(model, partial(without_large_bounds, least=least)) if least else model


def without_huge_costs(model: StagedModel) -> StagedModel:
    least = _least_huge(model, model.first.c, model.second.c)
    return changed(model, partial(without_large_costs, least=least)) if least else model


def without_dust(model: StagedModel) -> StagedModel:
    return changed(changed(model, partial(_without_dust_in_A, model)), without_dust_in_bounds)


def _least_huge(model: StagedModel, *groups: Floats) -> float | None:
    """The greatest threshold of any rank, so that all ranks change the first stage alike."""
    return float(model.ranks.max(least_huge(*groups) or 0.0)) or None


def _without_dust_in_A(model: StagedModel, stage: Stage) -> Stage | None:
    """An entry is dust if it is in one scenario that has every number at its largest."""
    family = stage.matrix
    stages = [stage] if stage is model.first else [model.first, stage]

    def largest(name: str) -> Floats:
        sizes = (np.abs(getattr(each, name)).max(axis=0, initial=0.0) for each in stages)
        return model.ranks.max(np.concatenate(list(sizes)))

    A = family.shared._replace(value=model.ranks.max(magnitudes(family)))
    rows = np.zeros(stage.sizes[0])
    widest = Model(largest("c"), A, rows, rows, -largest("lower"), largest("upper"), 0.0)
    plain = without_dust_in_A(widest)
    if plain is widest:
        return None
    kept = plain.A.value != 0
    shared = family.shared._replace(value=family.shared.value * kept)
    return stage._replace(
        matrix=family._replace(shared=shared, values=family.values * kept[family.varying])
    )
