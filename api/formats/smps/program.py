"""From the contents of three SMPS files to a stochastic program."""

import math
from typing import cast

import numpy as np

from dikin.formats.common.errors import FormatError
from dikin.formats.mps.reader import Core
from dikin.formats.smps.information import information_of
from dikin.formats.smps.numbers import RandomNumbers
from dikin.formats.smps.stoch import Distribution
from dikin.formats.smps.time import Periods
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.memory import require_memory
from dikin.structure.models.program import INFINITE_BOUND, LinearProgram
from dikin.structure.stages.branching import Discrete, sampled_tree, whole_tree
from dikin.structure.stages.distributions import MOST_COMBINATIONS, Chosen, Independent
from dikin.structure.stages.multistage import MultiStageProgram
from dikin.structure.stages.program import TwoStageProgram
from dikin.structure.stages.scenarios import filled
from dikin.structure.stages.tree import VECTORS, Level

MOST_SAMPLES = 100_000_000
# A count of scenarios with more digits than this is estimated from logarithms.
MOST_EXACT_DIGITS = 15


def build_program(
    core: Core,
    periods: Periods,
    distributions: list[Distribution],
    path: str,
    scenarios: int | None,
    seed: int,
) -> TwoStageProgram | MultiStageProgram:
    if scenarios is None:
        _check_enumerable(distributions, path)
    numbers = RandomNumbers(core, periods, distributions, path)
    build = _two_stages if len(periods.names) == 2 else _more_stages
    with np.errstate(over="ignore", invalid="ignore"):
        program = build(numbers, scenarios, seed)
    reached: tuple[Floats, ...] = getattr(program, "node_probabilities", (program.probabilities,))
    if not all((probabilities < INFINITE_BOUND).all() for probabilities in reached):
        raise FormatError(path, None, "the product of a scenario's probabilities is infinite")
    return program


def _two_stages(numbers: RandomNumbers, scenarios: int | None, seed: int) -> TwoStageProgram:
    layout = numbers.layout
    later = (target if layout.stage_of(target) else None for target in numbers.targets)
    placements = layout.placements(later)
    source = Independent(numbers.base, numbers.factors, placements, scenarios and seed)
    require_memory(8 * (scenarios or 0), f"a sample of {scenarios or 0:,} scenarios")
    probabilities = np.full(scenarios, 1 / scenarios) if scenarios else source.probabilities()
    return TwoStageProgram._from_source(*layout.stages, layout.T[1], probabilities, source)


def _more_stages(numbers: RandomNumbers, scenarios: int | None, seed: int) -> MultiStageProgram:
    layout = numbers.layout
    sources = information_of(numbers)
    of_stages = [numbers.of_stage(t) for t in range(len(layout.stages))]
    needed = [set(factors) for _, factors, _ in of_stages]
    if scenarios is None:
        tree = whole_tree(cast(list[Discrete], sources), needed)
    else:
        require_memory(32 * scenarios * (1 + len(sources)), f"a tree of {scenarios:,} scenarios")
        tree = sampled_tree(sources, needed, scenarios, seed)
    levels = []
    for t, nodes in enumerate(tree, 1):
        base, factors, placements = of_stages[t]
        source = Chosen(base, [*factors.values()], placements, [nodes.choices[s] for s in factors])
        levels.append(Level(layout.stages[t], layout.T[t], *nodes[:2], source))
    return MultiStageProgram._from_levels(_root(numbers), levels)


def _root(numbers: RandomNumbers) -> LinearProgram:
    """The first stage, with any values that all scenarios give it."""
    stage = numbers.layout.stages[0]
    base, factors, placements = numbers.of_stage(0)
    first_outcomes = [np.zeros(1, np.int64)] * len(factors)
    changes = Chosen(base, [*factors.values()], placements, first_outcomes).take(range(1))
    A = stage.A.copy()
    A.data = filled(A.data, changes.get("W"))[0]
    vectors = {name: filled(getattr(stage, name), changes.get(name))[0] for name in VECTORS}
    return stage.replace(A=A, **vectors)


def _check_enumerable(distributions: list[Distribution], path: str) -> None:
    advice = "sample it with scenarios=N, or --scenarios N on the command line"
    for distribution in distributions:
        if distribution.law != "DISCRETE":
            record = next(iter(distribution.records.values()))
            raise record.error(f"{distribution.name} has a continuous distribution; {advice}")
    counts = [len(distribution.outcomes) for distribution in distributions]
    digits = sum(map(math.log10, counts))  # the product itself may be as long as the file
    if digits > MOST_EXACT_DIGITS:
        size = f"{10 ** (digits % 1):.3g}e+{int(digits)}"
    elif math.prod(counts) > max(MOST_COMBINATIONS, *counts, 0):
        size = f"{math.prod(counts):,}"
    else:
        return
    cause = f"the model has {size} scenarios, and the limit is {MOST_COMBINATIONS:,}; {advice}"
    raise FormatError(path, None, cause)
