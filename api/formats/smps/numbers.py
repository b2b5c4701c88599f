"""The random numbers of an SMPS model: which they are, their outcomes, and the checks of both."""

import math

import numpy as np

from dikin.formats.common.conventions import with_infinities
from dikin.formats.common.errors import FormatError
from dikin.formats.mps.reader import Core
from dikin.formats.smps.layout import Layout
from dikin.formats.smps.ranges import RandomRange, random_range
from dikin.formats.smps.records import Record
from dikin.formats.smps.stoch import NONE, Distribution, Target
from dikin.formats.smps.time import Periods
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.memory import require_memory
from dikin.structure.models.program import INFINITE_BOUND
from dikin.structure.stages.distributions import Factor, Placement

# This limits a distribution's outcomes times its random numbers. Outcomes inherit values from each
# other, so even a small file can reach it.
MOST_VALUES = 1_000_000_000
_UNREACHABLE = {"row_lower": np.inf, "lower": np.inf, "row_upper": -np.inf, "upper": -np.inf}


class RandomNumbers:
    """The distributions as factors, over numbers that are counted in the order of `targets`."""

    def __init__(
        self, core: Core, periods: Periods, distributions: list[Distribution], path: str
    ) -> None:
        self.distributions = distributions
        self.targets = list(_targets(distributions))
        numbers = {target: k for k, target in enumerate(self.targets)}
        self.factors = [_factor(distribution, numbers, path) for distribution in distributions]
        ranges = _ranges(core, distributions, self.factors)
        self.layout = Layout(core, periods, numbers, ranges)
        self.base = np.array([self.layout.value(target) for target in self.targets])
        self.stage = np.array([self.layout.stage_of(target) for target in self.targets], np.int64)
        for distribution, factor in zip(distributions, self.factors, strict=True):
            for k, record in enumerate(distribution.records.values()):
                self._check(factor, k, record, distribution.is_tree and len(periods.names) > 2)

    def of_stage(self, t: int) -> tuple[Floats, dict[int, Factor], dict[str, list[Placement]]]:
        """A stage's numbers in the core, the factors that change them, and where they go."""
        own = np.flatnonzero(self.stage == t)
        factors = {}
        for s, factor in enumerate(self.factors):
            if (here := self.stage[factor.numbers] == t).any():
                values = factor.values[:, here] if factor.law == "DISCRETE" else factor.values
                numbers = np.searchsorted(own, factor.numbers[here])
                factors[s] = factor._replace(numbers=numbers, values=values)
        return self.base[own], factors, self.layout.placements(self.targets[k] for k in own)

    def outcomes(self, factor: Factor) -> Floats:
        """What a discrete factor's numbers become in each outcome."""
        with np.errstate(all="ignore"):
            return factor.applied(self.base[factor.numbers], factor.values)

    def _check(self, factor: Factor, k: int, record: Record, sets_root: bool) -> None:
        """Refuse the outcomes that a factor's number k cannot take.

        If it `sets_root`, its outcomes may all give a number of the first stage one new value.
        """
        number = factor.numbers[k]
        target = self.targets[number]
        core = self.base[number]
        is_discrete = factor.law == "DISCRETE"
        values = factor.values[:, k] if is_discrete else np.empty(0)
        with np.errstate(all="ignore"):
            taken = factor.applied(core, values)
        looks_ahead = self.layout.looks_ahead(target)
        if self.stage[number] == 0 or looks_ahead:
            only = taken[0] if sets_root and not looks_ahead else core
            if not is_discrete or (taken != only).any():
                cause = (
                    "links a row to a later stage"
                    if self.stage[number]
                    else "belongs to the first stage"
                )
                raise record.error(f"this number {cause}, and cannot be random")
            if only == core:
                return
        given = np.append(values[~np.isnan(values)], core)
        if factor.mode != "REPLACE" and np.isinf(with_infinities(given)).any():
            raise record.error(f"{factor.mode} needs finite numbers, in the core file and here")
        for value in np.unique(
            taken[~np.isnan(values) & (np.abs(taken) >= INFINITE_BOUND)]
        ).tolist():
            for name, *_ in self.layout.places(target):
                if name not in _UNREACHABLE or value * _UNREACHABLE[name] > 0:
                    raise record.error(f"this number cannot take the infinite value {value:g}")


def _targets(distributions: list[Distribution]) -> dict[Target, Distribution]:
    """Map each random number of the core to the first distribution that changes it.

    Several distributions may all add to one number, or all multiply it, because their order then
    does not matter.
    """
    targets: dict[Target, Distribution] = {}
    for distribution in distributions:
        for target, record in distribution.records.items():
            earlier = targets.setdefault(target, distribution)
            if earlier is not distribution and not earlier.mode == distribution.mode != "REPLACE":
                raise record.error(f"this number is already random, in {earlier.name}")
    return targets


def _ranges(
    core: Core, distributions: list[Distribution], factors: list[Factor]
) -> dict[int, RandomRange]:
    """The random ranges, by row. Each outcome must be known, as a range's sign matters."""
    ranges = {}
    for distribution, factor in zip(distributions, factors, strict=True):
        for k, (target, record) in enumerate(distribution.records.items()):
            if target.kind == "range" and core.rows.is_constraint[target.row]:
                if factor.law == "NORMAL" or target.row in ranges:
                    raise record.error("a range must have one DISCRETE or UNIFORM distribution")
                values = factor.values[:, k] if factor.law == "DISCRETE" else factor.values
                ranges[target.row] = random_range(core, target.row, factor.mode, values, record)
    return ranges


def _factor(distribution: Distribution, numbers: dict[Target, int], path: str) -> Factor:
    targets = np.array([numbers[target] for target in distribution.records], np.int64)
    if distribution.outcomes:
        values = _outcomes(distribution, path)
    else:
        values = np.array(distribution.parameters)
    probabilities = np.array(distribution.probabilities)
    return Factor(distribution.law, distribution.mode, targets, values, probabilities)


def _outcomes(distribution: Distribution, path: str) -> Floats:
    """Tabulate the outcomes, one to a row, with inherited values filled in.

    An entry is NaN where the outcome leaves that number unchanged.
    """
    place = {target: k for k, target in enumerate(distribution.records)}
    shape = len(distribution.outcomes), len(place)
    size = f"{shape[0]:,} outcomes of {shape[1]:,} numbers"
    if math.prod(shape) > MOST_VALUES:
        raise FormatError(
            path, None, f"{distribution.name}: {size} are past the limit of {MOST_VALUES:,} values"
        )
    require_memory(8 * math.prod(shape), f"a table of {size}")
    table = np.empty(shape)
    for row, outcome, parent in zip(
        table, distribution.outcomes, distribution.parents, strict=True
    ):
        row[:] = np.nan if parent == NONE else table[parent]
        row[[place[target] for target in outcome]] = list(outcome.values())
    return table
