"""The two-stage stochastic program as its author states it."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.blocks.family import Family, alone, family_of, side_by_side
from dikin.kernels.blocks.ranks import Ranks
from dikin.kernels.linalg.arrays import as_csc, as_floats, require
from dikin.kernels.linalg.sparse import from_scipy
from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.kernels.runtime.memory import require_memory
from dikin.structure.models.program import LinearProgram
from dikin.structure.stages.model import Stage, StagedModel
from dikin.structure.stages.scenarios import (
    Computed,
    Overrides,
    Source,
    Tabulated,
    Template,
    Varying,
    base_values,
)

# Probabilities whose sum is further than this from one give a warning.
PROBABILITY_TOLERANCE = 1e-6
# Every method needs more memory than this for each row and column, so only a hopeless program is
# refused.
BYTES_PER_LINE = 100


class StageSolution(NamedTuple):
    """One stage's part of a result. The second stage's arrays have a row for each scenario."""

    x: Floats
    y: Floats


class Solution(Protocol):
    @property
    def x(self) -> Floats: ...
    @property
    def y(self) -> Floats: ...
    @property
    def scenarios(self) -> range | None: ...


class TwoStageProgram:
    """Optimise c₀ᵀx₀ + Σ p_k·c_kᵀx_k over a first stage x₀, and an x_k for each scenario.

    x₀ satisfies `first`, and T_k·x₀ + W_k·x_k satisfies the rows of `second`.

    A program is immutable, and stores what its scenarios share once.

    Parameters
    ----------
    first, second : LinearProgram
        ``second.A`` is W. The two must agree on ``maximize``.
    T : sparse or dense matrix
        With the second stage's rows and the first stage's columns. The attribute is a
        ``csc_array``.
    probabilities : array of length N
        They are used as given.
    scenarios : dict, or a pure function from k to a dict
        What differs from `second` and `T`, under the keys ``c``, ``row_lower``, ``row_upper``,
        ``lower``, ``upper``, ``offset``, ``T`` and ``W``. A dict's values have a leading axis of
        length N. A scenario's matrix is an array like the ``data`` of the `T` given, or of
        ``second.A``; or a matrix within that one's pattern.
    """

    first: LinearProgram
    second: LinearProgram
    T: sp.csc_array
    probabilities: Floats
    _source: Source

    def __init__(
        self,
        first: LinearProgram,
        second: LinearProgram,
        T: Matrix,
        probabilities: ArrayLike,
        scenarios: Overrides | Callable[[int], Overrides],
    ) -> None:
        linking = _check_stages(first, second, T)
        weights = _probabilities(probabilities)
        template = Template(second, linking, T)
        source: Source
        if callable(scenarios):
            source = Computed(template, scenarios)
        else:
            source = Tabulated(template, scenarios, len(weights))
        self._set(first, second, linking, weights, source)

    @classmethod
    def _from_source(cls, *parts: Any) -> "TwoStageProgram":
        """From the arguments of `_set`, which a reader has checked."""
        program = cls.__new__(cls)
        program._set(*parts)
        return program

    def _set(
        self,
        first: LinearProgram,
        second: LinearProgram,
        T: sp.csc_array,
        p: Floats,
        source: Source,
    ) -> None:
        vars(self).update(first=first, second=second, T=T, probabilities=p, _source=source)
        for array in (p, T.data, T.indices, T.indptr):
            array.flags.writeable = False

    def to_lp(self) -> LinearProgram:
        """The deterministic equivalent.

        The first stage comes first, and then each scenario, whose names end in ``@k``.
        """
        model = self._model(Ranks(), 1)
        (row_names, column_names) = self._names()
        sign = -1 if self.first.maximize else 1
        (c, row_lower, row_upper, lower, upper, offset) = model.vectors()
        return LinearProgram(
            sign * c + 0.0,
            model.assembled(),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            offset=sign * offset + 0.0,
            maximize=self.first.maximize,
            row_names=row_names,
            column_names=column_names,
        )

    def split(self, result: Solution) -> tuple[StageSolution, StageSolution]:
        """Each stage's x and y, as views.

        Row i of the second stage's is scenario ``result.scenarios[i]``.

        The result may also be that of `to_lp`. A scenario's y is weighted by its probability.
        """
        count = len(self.probabilities if result.scenarios is None else result.scenarios)
        (m0, n0) = self.first.A.shape
        (m, n) = self.second.A.shape
        x = result.x
        y = result.y
        if (len(y), len(x)) != (m0 + count * m, n0 + count * n):
            raise ValueError(
                f"the result is of another model, with {len(y):,} rows and {len(x):,} columns"
            )
        first = StageSolution(x[:n0], y[:m0])
        second = StageSolution(x[n0:].reshape(count, n), y[m0:].reshape(count, m))
        return first, second

    def _names(self) -> list[list[str] | None]:
        """The names of the deterministic equivalent's rows, and of its columns."""
        pairs = (
            (self.first.row_names, self.second.row_names),
            (self.first.column_names, self.second.column_names),
        )
        return [_joined_names(first, second, len(self.probabilities)) for first, second in pairs]

    def _model(self, ranks: Ranks, threads: int) -> StagedModel:
        """This rank's scenarios, as a minimisation with the probabilities in the costs."""
        own = ranks.share(len(self.probabilities))
        base = base_values(self.second, self.T)
        require_memory(
            BYTES_PER_LINE * len(own) * sum(self.second.A.shape),
            f"a program of {len(own):,} scenarios",
        )
        changes = self._source.take(own)
        p = self.probabilities[own.start : own.stop, None]
        c, *bounds, offset = (
            _filled(base[name], changes.get(name)) for name in base if name not in ("T", "W")
        )
        T = _family(self.T, changes.get("T"), len(own))
        W = _family(self.second.A, changes.get("W"), len(own))
        sign = -1.0 if self.first.maximize else 1.0
        head = self.first._model
        vectors = head.c, head.row_lower, head.row_upper, head.lower, head.upper
        first = Stage(alone(head.A), *(v[None] for v in vectors))
        weights = p[:1] if (p == p[:1]).all() else p  # equal weights need only one row of costs
        second = Stage(side_by_side(T, W), sign * weights * c, *bounds)
        total_offset = head.offset + sign * float(ranks.sum((p * offset).sum()))
        return StagedModel(first, second, total_offset, threads, ranks)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a TwoStageProgram is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a TwoStageProgram is immutable")

    def __repr__(self) -> str:
        first, second = (
            "{:,} × {:,}".format(*stage.A.shape) for stage in (self.first, self.second)
        )
        count = len(self.probabilities)
        return f"<TwoStageProgram: first stage {first}, and {count:,} scenarios of {second}>"


def _check_stages(first: LinearProgram, second: LinearProgram, T: Matrix) -> sp.csc_array:
    for name, stage in (("first", first), ("second", second)):
        if not isinstance(stage, LinearProgram):
            raise TypeError(f"{name} must be a LinearProgram, not {type(stage).__name__}")
    if first.maximize != second.maximize:
        raise ValueError("first and second must agree on maximize: their objectives are added")
    linking = as_csc(T, "T")
    shape = (second.A.shape[0], first.A.shape[1])
    if linking.shape != shape:
        raise ValueError(
            f"T must have shape {shape}, second's rows by first's columns, not {linking.shape}"
        )
    return linking


def _probabilities(given: ArrayLike) -> Floats:
    p = as_floats(given, "probabilities").copy()
    if p.ndim != 1 or len(p) == 0:
        raise ValueError(
            "probabilities must be a vector with an entry for each scenario, "
            f"but has shape {p.shape}"
        )
    require(np.isfinite(p) & (p >= 0), p, "probabilities", "finite and not negative")
    if abs(p.sum() - 1) > PROBABILITY_TOLERANCE:
        warnings.warn(
            f"the probabilities sum to {p.sum():.9g}; they are used as given", stacklevel=3
        )
    return p


def _filled(base: Floats, change: Varying | None) -> Floats:
    if change is None or not len(change.where):
        return base[None]
    values = np.tile(base, (len(change.values), 1))
    values[:, change.where] = change.values
    return values


def _family(matrix: sp.csc_array, change: Varying | None, count: int) -> Family:
    return family_of(from_scipy(matrix), *(change or (np.empty(0, np.int64), np.empty((count, 0)))))


def _joined_names(
    first: tuple[str, ...] | None, second: tuple[str, ...] | None, count: int
) -> list[str] | None:
    if first is None or second is None:
        return None
    return [*first, *(f"{name}@{k}" for k in range(count) for name in second)]
