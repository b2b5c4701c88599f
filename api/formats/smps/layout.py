"""The stages of an SMPS core, and where in them each of its numbers is."""

import math
from collections.abc import Collection, Iterable

import numpy as np
import scipy.sparse as sp

from dikin.formats.common.conventions import with_infinities
from dikin.formats.mps.reader import Core
from dikin.formats.mps.rows import EQUAL, GREATER, LESS
from dikin.formats.smps.ranges import RandomRange
from dikin.formats.smps.stoch import NONE, Target
from dikin.formats.smps.time import Periods
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.structure.models.program import LinearProgram
from dikin.structure.stages.distributions import Placement


class Layout:
    """A random matrix entry that the core lacks is added to the sparsity pattern."""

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
        count = len(periods.names)
        rows, self.row = _by_stage(periods.row_stage[self.is_constraint], count)
        columns, self.column = _by_stage(periods.column_stage, count)
        self.first_column = np.cumsum([0, *map(len, columns)])
        self.rhs = np.zeros(len(self.constraint))
        self.rhs[core.rhs.row] = core.rhs.value
        entries = [
            (self.constraint[target.row], target.column)
            for target in targets
            if target.kind == "entry" and self.is_constraint[target.row] and self._is_added(target)
        ]
        A = _with_entries(core.program.A, entries).tocsr()
        order = np.concatenate(columns)
        self.stages = []
        self.T = []  # the first stage's has no columns
        for t in range(count):
            band = A[rows[t]].tocsc()
            offset = 0.0 if t else core.program.offset
            self.stages.append(_stage(core.program, band, rows[t], columns[t], offset))
            self.T.append(band[:, order[: self.first_column[t]]].sorted_indices())

    def stage_of(self, target: Target) -> int:
        """The objective's constant belongs to the last stage, and so do N rows that are ignored."""
        is_cost = target.kind == "entry" and target.row == self.core.rows.objective
        if is_cost or target.kind in ("lower", "upper"):
            return int(self.periods.column_stage[target.column])
        if self.is_constraint[target.row]:
            return int(self.periods.row_stage[target.row])
        return len(self.periods.names) - 1

    def looks_ahead(self, target: Target) -> bool:
        """Whether this is an entry in a column of a later stage than its row's."""
        return target.kind == "entry" and bool(
            self.periods.column_stage[target.column] > self.stage_of(target)
        )

    def _is_added(self, entry: Target) -> bool:
        may_change = self.stage_of(entry) > 0 or len(self.periods.names) > 2
        return may_change and not self.looks_ahead(entry)

    def placements(self, targets: Iterable[Target | None]) -> dict[str, list[Placement]]:
        """Where the numbers go, by array. They are counted in this order; None goes nowhere."""
        found: dict[str, list[Placement]] = {}
        for number, target in enumerate(targets):
            if target is None or self.looks_ahead(target):
                continue
            for name, at, sign, shift in self.places(target):
                found.setdefault(name, []).append(Placement(at, number, sign, shift))
        return found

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
        """The arrays and entries of the number's stage that get a term ``sign·number + shift``."""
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
        stage = self.periods.row_stage[row]
        own = self.periods.column_stage[column]
        name, matrix = ("W", self.stages[stage].A) if own == stage else ("T", self.T[stage])
        j = self.column[column] + (0 if own == stage else self.first_column[own])
        start, end = matrix.indptr[j : j + 2]
        return [(name, start + int(np.searchsorted(matrix.indices[start:end], i)), 1.0, 0.0)]

    def _sides(self, row: int, i: int) -> list[tuple[str, float]]:
        """Return the bounds that move with a row's right-hand side, and their offsets from it.

        A ranged row keeps its width, unless that is random too.
        """
        if row in self.ranges:
            return [("row_lower", 0.0), ("row_upper", 0.0)]
        stage = self.stages[self.periods.row_stage[row]]
        bounds = {"row_lower": stage.row_lower[i], "row_upper": stage.row_upper[i]}
        if math.isinf(with_infinities(self.rhs[row])):
            sides = {GREATER: ["row_lower"], LESS: ["row_upper"], EQUAL: list(bounds)}
            return [(side, 0.0) for side in sides[self.core.rows.kind[row]]]
        return [
            (side, bound - self.rhs[row]) for side, bound in bounds.items() if math.isfinite(bound)
        ]


def _by_stage(stage: Offsets, count: int) -> tuple[list[Offsets], list[int]]:
    """The rows or columns of each stage, and each one's number within its stage."""
    order = np.argsort(stage, kind="stable")
    starts = np.searchsorted(stage[order], np.arange(count))
    places = np.argsort(order) - starts[stage]
    return np.split(order, starts[1:]), places.tolist()


def _with_entries(A: sp.csc_array, entries: list[tuple[int, int]]) -> sp.csc_array:
    old = A.tocoo()
    new = np.array(entries, np.int32).reshape(-1, 2)
    values: Floats = np.append(old.data, np.zeros(len(new)))
    rows = np.append(old.row, new[:, 0])
    columns = np.append(old.col, new[:, 1])
    return sp.csc_array((values, (rows, columns)), shape=A.shape)


def _stage(
    program: LinearProgram, band: sp.csc_array, rows: Offsets, columns: Offsets, offset: float
) -> LinearProgram:
    """`band` holds the stage's rows."""
    assert program.row_names is not None
    assert program.column_names is not None
    return LinearProgram(
        program.c[columns],
        band[:, columns],
        row_lower=program.row_lower[rows],
        row_upper=program.row_upper[rows],
        lower=program.lower[columns],
        upper=program.upper[columns],
        offset=offset,
        maximize=program.maximize,
        row_names=map(program.row_names.__getitem__, rows.tolist()),
        column_names=map(program.column_names.__getitem__, columns.tolist()),
    )
