"""Scenarios made of independent random factors: every combination of outcomes, or a sample."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.interruption import holding_ctrl_c
from dikin.structure.models.program import INFINITE_BOUND
from dikin.structure.stages.scenarios import Varying

with holding_ctrl_c():
    from scipy.special import ndtri

# A model whose independent outcomes have more combinations than this must be sampled.
MOST_COMBINATIONS = 1_000_000
# This replaces a uniform draw of zero, whose normal quantile is infinite.
LEAST_DRAW = 2.0**-54


class Factor(NamedTuple):
    """Random numbers that vary together."""

    law: str  # DISCRETE, UNIFORM or NORMAL
    mode: str  # how its values change the base values: REPLACE, ADD or MULTIPLY
    numbers: Offsets
    # A discrete law has a row for each outcome, with NaN where it leaves a number alone. Any other
    # law has its two parameters.
    values: Floats
    probabilities: Floats

    def applied(self, old: Floats, values: Floats) -> Floats:
        """What these of its values make of the old numbers."""
        new = values
        if self.mode != "REPLACE":
            new = old + values if self.mode == "ADD" else old * values
        return np.where(np.isnan(values), old, new)

    def quantiles(self, u: Floats) -> Floats:
        """A row of values for each uniform draw."""
        if self.law == "DISCRETE":
            ends = np.cumsum(self.probabilities)
            return self.values[np.searchsorted(ends / ends[-1], u, side="right")]
        a, b = self.values
        if self.law == "UNIFORM":
            values = a + (b - a) * u
        else:
            values = a + np.sqrt(b) * ndtri(np.maximum(u, LEAST_DRAW))
        return np.asarray(values)[:, None]


class Placement(NamedTuple):
    """Entry `at` of a second-stage array has the term ``sign·(that random number) + shift``.

    It is the sum of such terms. Only a bound whose right-hand side and range both vary has two.
    """

    at: int
    number: int
    sign: float
    shift: float


class Independent:
    """The scenarios of independent factors, sampled if there is a seed.

    Without one, scenario k is the k-th combination of outcomes, with the last factor's changing
    fastest.
    """

    def __init__(
        self,
        base: Floats,
        factors: list[Factor],
        placements: dict[str, list[Placement]],
        seed: int | None,
    ) -> None:
        self._base = base
        self._factors = factors
        self._placements = placements
        self._seed = seed

    def probabilities(self) -> Floats:
        """The probability of each combination of outcomes."""
        product = np.ones(1)
        for factor in self._factors:
            product = np.outer(product, factor.probabilities).ravel()
        return product

    def take(self, scenarios: range) -> dict[str, Varying]:
        numbers = np.tile(self._base, (len(scenarios), 1))
        for factor, values in zip(self._factors, self._draws(scenarios), strict=True):
            numbers[:, factor.numbers] = factor.applied(numbers[:, factor.numbers], values)
        return {name: _placed(name, numbers, listed) for name, listed in self._placements.items()}

    def _draws(self, scenarios: range) -> list[Floats]:
        """Each factor's values, with a row for each scenario."""
        return self._combinations(scenarios) if self._seed is None else self._sample(scenarios)

    def _combinations(self, scenarios: range) -> list[Floats]:
        rest = np.arange(scenarios.start, scenarios.stop)
        draws = []
        for factor in reversed(self._factors):
            rest, outcome = np.divmod(rest, len(factor.values))
            draws.append(factor.values[outcome])
        return draws[::-1]

    def _sample(self, scenarios: range) -> list[Floats]:
        """Draw these scenarios.

        Each has its own part of one random stream, which can be reached without drawing those
        before.
        """
        stream = np.random.PCG64(self._seed)
        stream.advance(scenarios.start * len(self._factors))
        u = np.random.Generator(stream).random((len(scenarios), len(self._factors)))
        return [factor.quantiles(column) for factor, column in zip(self._factors, u.T, strict=True)]


class Chosen(Independent):
    """The nodes of one stage of a tree.

    For each node, `choices` has a discrete factor's outcome, or another factor's uniform draw.
    """

    def __init__(
        self,
        base: Floats,
        factors: list[Factor],
        placements: dict[str, list[Placement]],
        choices: list[NDArray[Any]],
    ) -> None:
        super().__init__(base, factors, placements, None)
        self._choices = choices

    def _draws(self, scenarios: range) -> list[Floats]:
        choices = (choice[scenarios.start : scenarios.stop] for choice in self._choices)
        return [
            factor.values[choice] if factor.law == "DISCRETE" else factor.quantiles(choice)
            for factor, choice in zip(self._factors, choices, strict=True)
        ]


def _placed(name: str, numbers: Floats, placements: list[Placement]) -> Varying:
    at, number, sign, shift = map(np.array, zip(*sorted(placements), strict=True))
    values = sign * numbers[:, number] + shift
    at, firsts = np.unique(at, return_index=True)
    if len(at) < len(number):
        values = np.add.reduceat(values, firsts, axis=1)
    if name.endswith(("lower", "upper")):
        values[np.abs(values) >= INFINITE_BOUND] *= np.inf
    return Varying(at, values)
