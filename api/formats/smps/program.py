"""From the contents of three SMPS files to a two-stage program."""

import math
from collections.abc import Collection
from itertools import compress

import numpy as np
import scipy.sparse as sp

from dikin.formats.common.conventions import with_infinities
from dikin.formats.common.errors import FormatError
from dikin.formats.mps.reader import Core
from dikin.formats.mps.rows import EQUAL, GREATER, LESS
from dikin.formats.smps.ranges import RandomRange, random_range
from dikin.formats.smps.records import Record
from dikin.formats.smps.stoch import NONE, Distribution, Target
from dikin.formats.smps.time import Periods
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.kernels.runtime.memory import require_memory
from dikin.structure.models.program import INFINITE_BOUND, LinearProgram
from dikin.structure.stages.distributions import Factor, Independent, Placement
from dikin.structure.stages.program import TwoStageProgram

# A model whose independent outcomes have more combinations than this must be sampled.
MOST_COMBINATIONS = 1_000_000
MOST_SAMPLES = 100_000_000
# This limits a distribution's outcomes times its random numbers. Outcomes inherit values from each
# other, so even a small file can reach it.
MOST_VALUES = 1_000_000_000
# A count of scenarios with more digits than this is estimated from logarithms.
MOST_EXACT_DIGITS = 15
_UNREACHABLE = {"row_lower": np.inf, "lower": np.inf, "row_upper": -np.inf, "upper": -np.inf}


def build_program(
    core: Core,
    periods: Periods,
    distributions: list[Distribution],
    path: str,
    scenarios: int | None,
    seed: int,
) -> TwoStageProgram:
    if scenarios is None:
        _check_enumerable(distributions, path)
    targets = _targets(distributions)
    numbers = {target: k for k, target in enumerate(targets)}
    placements: dict[str, list[Placement]] = {}
    factors = [_factor(distribution, numbers, path) for distribution in distributions]
    layout = _Layout(core, periods, targets, _ranges(core, distributions, factors))
    base = np.array([layout.value(target) for target in targets])
    for distribution, factor in zip(distributions, factors, strict=True):
        for k, (target, record) in enumerate(distribution.records.items()):
            values = factor.values[:, k] if factor.law == "DISCRETE" else None
            _check_values(values, factor.mode, target, record, layout, base[numbers[target]])
    for target, number in numbers.items():
        if layout.in_second_stage(target):
            for name, at, sign, shift in layout.places(target):
                placements.setdefault(name, []).append(Placement(at, number, sign, shift))
    source = Independent(base, factors, placements, None if scenarios is None else seed)
    require_memory(8 * (scenarios or 0), f"a sample of {scenarios or 0:,} scenarios")
    with np.errstate(over="ignore", invalid="ignore"):
        if scenarios is None:
            probabilities = source.probabilities()
        else:
            probabilities = np.full(scenarios, 1 / scenarios)
    if not (probabilities < INFINITE_BOUND).all():
        raise FormatError(path, None, "the product of a scenario's probabilities is infinite")
    return TwoStageProgram._from_source(
        layout.first, layout.second, layout.T, probabilities, source
    )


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


def _check_values(
    values: Floats | None, mode: str, target: Target, record: Record, layout: "_Layout", core: float
) -> None:
    """Refuse the outcomes that one random number cannot take.

    `values` holds its outcomes, with NaN where an outcome leaves it unchanged. It is None if the
    distribution is continuous.
    """
    given = np.empty(0) if values is None else values[~np.isnan(values)]
    if not layout.in_second_stage(target):
        if values is None or (given != {"REPLACE": core, "ADD": 0.0, "MULTIPLY": 1.0}[mode]).any():
            raise record.error("this number belongs to the first stage, which cannot be random")
        return
    if mode != "REPLACE":
        if np.isinf(with_infinities(np.append(given, core))).any():
            raise record.error(f"{mode} needs finite numbers, in the core file and here")
        given = core + given if mode == "ADD" else core * given
    for value in np.unique(given[np.abs(given) >= INFINITE_BOUND]).tolist():
        for name, *_ in layout.places(target):
            if name not in _UNREACHABLE or value * _UNREACHABLE[name] > 0:
                raise record.error(f"this number cannot take the infinite value {value:g}")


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


class _Layout:
    """The core's two stages, and where in them each of its numbers is.

    A random matrix entry that the core lacks is added to the sparsity pattern.
    """

    def __init__(
        self,
        core: Core,
        periods: Periods,
        targets: Collection[Target],
        ranges: dict[int, RandomRange],
    ) -> None:
        self.targets = targets
        self.ranges = ranges
        self.core = core
        self.periods = periods
        self.is_constraint = core.rows.is_constraint
        self.constraint = np.cumsum(self.is_constraint) - 1
        later_rows = periods.later_row[self.is_constraint]
        later_columns = periods.later_column
        self.row = _places(later_rows)
        self.column = _places(later_columns)
        self.rhs = np.zeros(len(self.constraint))
        self.rhs[core.rhs.row] = core.rhs.value
        entries = [
            t
            for t in targets
            if t.kind == "entry" and self.is_constraint[t.row] and self.in_second_stage(t)
        ]
        A = _with_entries(core.program.A, [(self.constraint[t.row], t.column) for t in entries])
        self.first = _stage(core.program, A, ~later_rows, ~later_columns, core.program.offset)
        self.second = _stage(core.program, A, later_rows, later_columns, 0.0)
        self.T = A[later_rows][:, ~later_columns].sorted_indices()

    def in_second_stage(self, target: Target) -> bool:
        """Whether this number belongs to the second stage, so that a scenario may change it.

        The objective's constant does, and so do the entries of N rows that are ignored.
        """
        is_cost = target.kind == "entry" and target.row == self.core.rows.objective
        if is_cost or target.kind in ("lower", "upper"):
            return bool(self.periods.later_column[target.column])
        return bool(self.periods.later_row[target.row] or not self.is_constraint[target.row])

    def value(self, target: Target) -> float:
        program = self.core.program
        kind, row, column = target
        if kind == "rhs":
            return float(with_infinities(self.rhs[row]))
        if kind == "range":
            return self.ranges[row].core if row in self.ranges else 0.0
        if kind != "entry":
            return float(getattr(program, kind)[column])
        if self.is_constraint[row]:
            return float(program.A[self.constraint[row], column])
        return float(program.c[column]) if row == self.core.rows.objective else 0.0

    def places(self, target: Target) -> list[tuple[str, int, float, float]]:
        """The second stage's arrays and entries that get a term ``sign·number + shift``."""
        kind, row, column = target
        is_objective = target.row == self.core.rows.objective
        if kind in ("lower", "upper"):
            return [(kind, self.column[column], 1.0, 0.0)]
        if not self.is_constraint[row]:
            if not is_objective or kind == "range":
                return []
            if kind == "rhs":
                return [("offset", 0, -1.0, self.rhs[row])]
            return [("c", self.column[column], 1.0, 0.0)]
        i = self.row[self.constraint[row]]
        if kind == "rhs":
            return [(side, i, 1.0, shift) for side, shift in self._sides(row, i)]
        if kind == "range":
            side, sign, _ = self.ranges[row]
            return [
                (side, i, sign, 0.0 if Target("rhs", row, NONE) in self.targets else self.rhs[row])
            ]
        name, matrix = ("W", self.second.A) if self.periods.later_column[column] else ("T", self.T)
        start, end = matrix.indptr[self.column[column] : self.column[column] + 2]
        return [(name, start + int(np.searchsorted(matrix.indices[start:end], i)), 1.0, 0.0)]

    def _sides(self, row: int, i: int) -> list[tuple[str, float]]:
        """Return the bounds that move with a row's right-hand side, and their offsets from it.

        A ranged row keeps its width, unless that is random too.
        """
        if row in self.ranges:
            return [("row_lower", 0.0), ("row_upper", 0.0)]
        bounds = {"row_lower": self.second.row_lower[i], "row_upper": self.second.row_upper[i]}
        if math.isinf(with_infinities(self.rhs[row])):
            sides = {GREATER: ["row_lower"], LESS: ["row_upper"], EQUAL: list(bounds)}
            return [(side, 0.0) for side in sides[self.core.rows.kind[row]]]
        return [
            (side, bound - self.rhs[row]) for side, bound in bounds.items() if math.isfinite(bound)
        ]


def _places(later: Flags) -> list[int]:
    """Each row's or column's number within its own stage."""
    return [int(place) for place in np.where(later, np.cumsum(later), np.cumsum(~later)) - 1]


def _with_entries(A: sp.csc_array, entries: list[tuple[int, int]]) -> sp.csc_array:
    old = A.tocoo()
    new = np.array(entries, np.int32).reshape(-1, 2)
    values: Floats = np.append(old.data, np.zeros(len(new)))
    rows = np.append(old.row, new[:, 0])
    columns = np.append(old.col, new[:, 1])
    return sp.csc_array((values, (rows, columns)), shape=A.shape)


def _stage(
    program: LinearProgram, A: sp.csc_array, rows: Flags, columns: Flags, offset: float
) -> LinearProgram:
    return LinearProgram(
        program.c[columns],
        A[rows][:, columns],
        row_lower=program.row_lower[rows],
        row_upper=program.row_upper[rows],
        lower=program.lower[columns],
        upper=program.upper[columns],
        offset=offset,
        maximize=program.maximize,
        row_names=compress(program.row_names or (), rows),
        column_names=compress(program.column_names or (), columns),
    )
