"""What differs between scenarios: from arrays, or from a function of the scenario's number."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.arrays import as_floats, as_vector, require, require_finite
from dikin.kernels.linalg.pattern import Pattern
from dikin.kernels.runtime.array_types import Floats, Matrix, Offsets
from dikin.structure.models.program import INFINITE_BOUND, LinearProgram

Overrides = Mapping[str, Any]
Scenarios = Overrides | Callable[[int], Overrides]

_IMPOSSIBLE = {"row_lower": np.inf, "row_upper": -np.inf, "lower": np.inf, "upper": -np.inf}


class Varying(NamedTuple):
    """The entries `where` of a second-stage array, with a row of values for each scenario."""

    where: Offsets
    values: Floats


class Source(Protocol):
    def take(self, scenarios: range) -> dict[str, Varying]:
        """What these scenarios change, by the names of `base_values`."""


def base_values(second: LinearProgram, T: sp.csc_array) -> dict[str, Floats]:
    """Everything that a scenario may change."""
    vectors = {name: getattr(second, name) for name in ("c", *_IMPOSSIBLE)}
    return vectors | {"offset": np.array([second.offset]), "T": T.data, "W": second.A.data}


def filled(base: Floats, change: Varying | None) -> Floats:
    """The values with a row for each scenario, or with one row for all if none changes them."""
    if change is None or not len(change.where):
        return base[None]
    values = np.tile(base, (len(change.values), 1))
    values[:, change.where] = change.values
    return values


def source_of(template: "Template", given: Scenarios, count: int, label: str) -> Source:
    if callable(given):
        return Computed(template, given, label)
    return Tabulated(template, given, count, label)


class Template:
    """The second stage, against which overrides are checked and compared."""

    def __init__(self, second: LinearProgram, T: sp.csc_array, given_T: Matrix) -> None:
        self.base = base_values(second, T)
        self.patterns = {"T": Pattern(given_T, "T"), "W": Pattern(second.A, "W")}

    def check_names(self, overrides: object, label: str) -> None:
        if not isinstance(overrides, Mapping):
            raise TypeError(f"{label} must be a dict of overrides, not {type(overrides).__name__}")
        for name in overrides.keys() - self.base.keys():
            raise ValueError(
                f"{label} has the unknown key {name!r}; the keys are {', '.join(self.base)}"
            )

    def one(self, name: str, given: Any, label: str) -> Floats:
        """One scenario's values."""
        if name in self.patterns:
            return self.patterns[name].values(given, label)
        return _checked(name, as_vector(given, label, len(self.base[name]), scalar=True), label)

    def many(self, name: str, given: Any, label: str, count: int) -> Floats:
        """A row for each scenario."""
        if name in self.patterns:
            if sp.issparse(given) or not hasattr(given, "__len__") or len(given) != count:
                raise ValueError(
                    f"{label} must hold values or a matrix for each of the {count} scenarios"
                )
            return np.array(
                [self.one(name, entry, f"{label}[{k}]") for k, entry in enumerate(given)]
            )
        values = as_floats(given, label)
        shape = (count,) if name == "offset" else (count, len(self.base[name]))
        if values.shape != shape:
            raise ValueError(
                f"{label} must have shape {shape}, with a row for each scenario, not {values.shape}"
            )
        return _checked(name, values, label).reshape(count, len(self.base[name]))


def _checked(name: str, values: Floats, label: str) -> Floats:
    if name not in _IMPOSSIBLE:
        require_finite(values, label)
        return values
    bounds = np.where(np.abs(values) >= INFINITE_BOUND, np.copysign(np.inf, values), values)
    valid = ~np.isnan(bounds) & (bounds != _IMPOSSIBLE[name])
    require(valid, values, label, f"finite or {-_IMPOSSIBLE[name]}")
    return bounds


class Tabulated:
    """Arrays with a leading axis of scenarios.

    Only the entries that differ from the template are kept.
    """

    def __init__(self, template: Template, overrides: Overrides, count: int, label: str) -> None:
        template.check_names(overrides, label)
        self._tables = {}
        for name, given in overrides.items():
            values = template.many(name, given, f"{label}[{name!r}]", count)
            where = np.flatnonzero((values != template.base[name]).any(axis=0))
            self._tables[name] = Varying(where, values[:, where])

    def take(self, scenarios: range) -> dict[str, Varying]:
        rows = slice(scenarios.start, scenarios.stop)
        return {
            name: Varying(where, values[rows]) for name, (where, values) in self._tables.items()
        }


class Computed:
    """A pure function of the scenario's number.

    It is called for just the scenarios that are taken.
    """

    _label = "scenarios"  # for pickles that lack it

    def __init__(
        self, template: Template, function: Callable[[int], Overrides], label: str
    ) -> None:
        self._label = label
        self._template = template
        self._function = function

    def take(self, scenarios: range) -> dict[str, Varying]:
        template = self._template
        changes: dict[str, list[tuple[int, Offsets, Floats]]] = {}
        for row, k in enumerate(scenarios):
            overrides = self._function(k)
            template.check_names(overrides, f"{self._label}({k})")
            for name, given in overrides.items():
                values = template.one(name, given, f"{self._label}({k})[{name!r}]")
                where = np.flatnonzero(values != template.base[name])
                changes.setdefault(name, []).append((row, where, values[where]))
        return {
            name: _table(template.base[name], listed, len(scenarios))
            for name, listed in changes.items()
        }


class Repeated:
    """The outcomes of another source, over and over."""

    def __init__(self, source: Source, outcomes: int) -> None:
        self._source = source
        self._outcomes = outcomes

    def take(self, scenarios: range) -> dict[str, Varying]:
        chosen = np.arange(scenarios.start, scenarios.stop) % self._outcomes
        changes = self._source.take(range(self._outcomes))
        return {name: Varying(where, values[chosen]) for name, (where, values) in changes.items()}


def _table(base: Floats, changes: list[tuple[int, Offsets, Floats]], count: int) -> Varying:
    union = np.unique(np.concatenate([where for _, where, _ in changes]))
    table = np.tile(base[union], (count, 1))
    for row, where, values in changes:
        table[row, np.searchsorted(union, where)] = values
    return Varying(union, table)
