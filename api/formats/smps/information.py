"""When the outcomes of a multistage model's distributions become known."""

import numpy as np

from dikin.formats.smps.numbers import RandomNumbers
from dikin.formats.smps.stoch import NONE, Distribution
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.structure.stages.branching import Continuous, Discrete, discrete

EARLIER = "{} has a value of an earlier period than it names, and is taken to branch there"


def information_of(numbers: RandomNumbers) -> list[Discrete | Continuous]:
    count = len(numbers.layout.stages)
    sources: list[Discrete | Continuous] = []
    for distribution, factor in zip(numbers.distributions, numbers.factors, strict=True):
        stages = numbers.stage[factor.numbers]
        if distribution.is_tree:
            labels = _tree_labels(distribution, numbers.outcomes(factor), numbers, factor.numbers)
            sources.append(discrete(labels, factor.probabilities))
        elif factor.law == "DISCRETE":
            is_known = np.arange(count) >= _revealed(distribution, stages, count)
            labels = np.where(is_known[:, None], np.arange(len(factor.values)), NONE)
            sources.append(discrete(labels, factor.probabilities))
        else:
            sources.append(Continuous(_revealed(distribution, stages, count)))
    return sources


def _revealed(distribution: Distribution, stages: Offsets, count: int) -> int:
    """The period that its lines name, or that of its earliest number if that comes first."""
    needed = int(stages[stages > 0].min(initial=count - 1))
    named = min((stage for stage in distribution.stages if stage > 0), default=needed)
    if named > needed:
        _warn(distribution, EARLIER.format(distribution.name))
    return min(named, needed)


def _tree_labels(
    tree: Distribution, outcomes: Floats, numbers: RandomNumbers, own: Offsets
) -> Offsets:
    """For each stage and scenario, the scenario that first took this path; NONE for the core.

    A scenario shares its parent's nodes until the period that it names. Without a known period, it
    does so until its values differ.
    """
    count = len(numbers.layout.stages)
    stages = numbers.stage[own]
    labels = np.full((count, len(outcomes)), NONE)
    are_early = 0
    for k, (parent, named) in enumerate(zip(tree.parents, tree.stages, strict=True)):
        differs = outcomes[k] != (numbers.base[own] if parent == NONE else outcomes[parent])
        needed = int(stages[differs & (stages > 0)].min(initial=count - 1))
        are_early += named > needed
        branch = needed if named == NONE else max(1, min(named, needed))
        if parent != NONE:
            labels[:branch, k] = labels[:branch, parent]
        labels[branch:, k] = k
    if are_early:
        _warn(tree, EARLIER.format("a scenario"), are_early)
    return labels


def _warn(distribution: Distribution, cause: str, count: int = 1) -> None:
    record = next(iter(distribution.records.values()))
    record.text.warn(record.position, cause, count)
