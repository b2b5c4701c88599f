"""The two-stage stochastic program as its author states it."""

import warnings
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
from dikin.structure.stages.model import Stage, StagedModel, once_if_equal
from dikin.structure.stages.scenarios import (
    Scenarios,
    Source,
    Template,
    Varying,
    base_values,
    filled,
    source_of,
)
from dikin.structure.stages.tree import BYTES_PER_LINE, Level, Tree

# Probabilities whose sum is further than this from one give a warning.
PROBABILITY_TOLERANCE = 1e-6


class StageSolution(NamedTuple):
    """One stage's part of a result. After the first stage, arrays have a row for each node."""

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
        scenarios: Scenarios,
    ) -> None:
        linking = _check_stages(first, second, T)
        weights = _probabilities(probabilities)
        source = source_of(Template(second, linking, T), scenarios, len(weights), "scenarios")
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
        return self._tree().to_lp()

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

    def _tree(self) -> Tree:
        parents = np.zeros(len(self.probabilities), np.int64)
        level = Level(self.second, self.T, parents, self.probabilities, self._source)
        return Tree(self.first, [level])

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
            filled(base[name], changes.get(name)) for name in base if name not in ("T", "W")
        )
        T = _family(self.T, changes.get("T"), len(own))
        W = _family(self.second.A, changes.get("W"), len(own))
        sign = -1.0 if self.first.maximize else 1.0
        head = self.first._model
        vectors = head.c, head.row_lower, head.row_upper, head.lower, head.upper
        first = Stage(alone(head.A), *(v[None] for v in vectors))
        second = Stage(side_by_side(T, W), sign * once_if_equal(p) * c, *bounds)
        total_offset = head.offset + sign * float(ranks.sum((p * offset).sum()))
        return StagedModel(first, second, total_offset, p[:, 0], threads, ranks)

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


def _family(matrix: sp.csc_array, change: Varying | None, count: int) -> Family:
    return family_of(from_scipy(matrix), *(change or (np.empty(0, np.int64), np.empty((count, 0)))))
