"""The multistage stochastic program as its author states it."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_array, as_csc, as_floats, require
from dikin.kernels.runtime.array_types import Floats, Matrix, Offsets
from dikin.structure.models.program import LinearProgram
from dikin.structure.stages.distributions import MOST_COMBINATIONS
from dikin.structure.stages.program import PROBABILITY_TOLERANCE, Solution, StageSolution
from dikin.structure.stages.scenarios import Repeated, Scenarios, Template, source_of
from dikin.structure.stages.tree import Level, Tree


class MultiStageProgram:
    """Optimise the expected cost of decisions that are taken at the nodes of a scenario tree.

    A node of stage t has its own copy x of that stage's columns, and T·(its ancestors' x) + W·x
    satisfies that stage's rows. A program is immutable, and stores what its nodes share once.

    Each argument after `stages` is a list with an entry for each stage after the first.

    Parameters
    ----------
    stages : sequence of LinearProgram
        Each one's ``A`` is its W. They must agree on ``maximize``.
    T : list of sparse or dense matrices
        With the stage's rows, and with the columns of the stage before it, or else those of all
        earlier stages side by side.
    conditional_probabilities : list of arrays
        The probability of each of the stage's outcomes, given its parent. They are used as given.
    outcomes : list of dicts, or of pure functions from k to a dict
        What differs from the stage and its T in outcome k, as ``scenarios`` of `TwoStageProgram`.
    parents : list of integer arrays or None, optional
        With an array, outcome k is node k of its stage, and this gives its node in the stage
        before. With None, or by default, the stage is independent of the past: each of its K
        outcomes follows every node i of the stage before, as node i·K + k.

    Attributes
    ----------
    stages : tuple of LinearProgram
    parents, node_probabilities : tuple of arrays
        For every stage, each node's parent and the probability of reaching it. The root's parent
        is −1.
    probabilities : array
        Those of the scenarios, which are the nodes of the last stage.
    """

    _first: LinearProgram
    _levels: tuple[Level, ...]

    def __init__(
        self,
        stages: Sequence[LinearProgram],
        T: Sequence[Matrix],
        conditional_probabilities: Sequence[ArrayLike],
        outcomes: Sequence[Scenarios],
        parents: Sequence[ArrayLike | None] | None = None,
    ) -> None:
        _check_stages(stages)
        parents = [None] * (len(stages) - 1) if parents is None else parents
        lists = {
            "T": T,
            "conditional_probabilities": conditional_probabilities,
            "outcomes": outcomes,
            "parents": parents,
        }
        for name, given in lists.items():
            _check_list(given, name, len(stages) - 1)
        levels: list[Level] = []
        for k, entries in enumerate(zip(*lists.values(), strict=True)):
            before = levels[-1].probabilities if levels else np.ones(1)
            levels.append(_level(stages[: k + 2], before, *entries))
        self._set(stages[0], levels)

    @classmethod
    def _from_levels(cls, first: LinearProgram, levels: Sequence[Level]) -> "MultiStageProgram":
        """From levels that a reader has checked."""
        program = cls.__new__(cls)
        program._set(first, levels)
        return program

    def _set(self, first: LinearProgram, levels: Sequence[Level]) -> None:
        vars(self).update(_first=first, _levels=tuple(levels))
        for level in levels:
            level.parents.flags.writeable = level.probabilities.flags.writeable = False

    @property
    def stages(self) -> tuple[LinearProgram, ...]:
        return self._first, *(level.stage for level in self._levels)

    @property
    def parents(self) -> tuple[Offsets, ...]:
        return np.full(1, -1), *(level.parents for level in self._levels)

    @property
    def node_probabilities(self) -> tuple[Floats, ...]:
        return np.ones(1), *(level.probabilities for level in self._levels)

    @property
    def probabilities(self) -> Floats:
        return self._levels[-1].probabilities

    def to_lp(self) -> LinearProgram:
        """The deterministic equivalent, with the stages in order and each node's lines once.

        With more than two stages, the names of node k of stage t end in ``@t.k``.
        """
        return self._tree().to_lp()

    def split(self, result: Solution) -> tuple[StageSolution, ...]:
        """Each stage's x and y, as views with a row for each node.

        The result may also be that of `to_lp`. A node's y is weighted by its probability.
        """
        return tuple(StageSolution(*pair) for pair in self._tree().split(result.x, result.y))

    def _tree(self) -> Tree:
        return Tree(self._first, self._levels)

    def __getstate__(self) -> dict[str, Any]:
        return {"first": self._first, "levels": [level._asdict() for level in self._levels]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(state["first"], [Level(**fields) for fields in state["levels"]])

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a MultiStageProgram is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a MultiStageProgram is immutable")

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(parents):,}" for parents in self.parents)
        return f"<MultiStageProgram: {len(self.stages)} stages, of {counts} nodes>"


def _check_stages(stages: Sequence[LinearProgram]) -> None:
    if not isinstance(stages, Sequence):
        raise TypeError(f"stages must be a list of LinearPrograms, not {type(stages).__name__}")
    if len(stages) < 2:
        raise ValueError(f"stages must hold at least two programs, not {len(stages)}")
    for t, stage in enumerate(stages):
        if not isinstance(stage, LinearProgram):
            raise TypeError(f"stages[{t}] must be a LinearProgram, not {type(stage).__name__}")
        if stage.maximize != stages[0].maximize:
            raise ValueError(f"stages[0] and stages[{t}] must agree on maximize")


def _check_list(given: object, name: str, count: int) -> None:
    wanted = f"a list with an entry for each of the {count} stages after the first"
    if not isinstance(given, list | tuple):
        raise TypeError(f"{name} must be {wanted}, not {type(given).__name__}")
    if len(given) != count:
        raise ValueError(f"{name} must be {wanted}, but has {len(given)}")


def _level(
    stages: Sequence[LinearProgram],
    before: Floats,
    T: Matrix,
    conditional: Any,
    outcomes: Any,
    parents: Any,
) -> Level:
    """The last of these stages. `before` has the probabilities of the nodes that precede it."""
    k = len(stages) - 2
    name = f"conditional_probabilities[{k}]"
    p = as_floats(conditional, name)
    if p.ndim != 1 or len(p) == 0:
        raise ValueError(f"{name} must have an entry for each outcome, but has shape {p.shape}")
    require(np.isfinite(p) & (p >= 0), p, name, "finite and not negative")
    linking = _linking(stages, as_csc(T, f"T[{k}]"))
    source = source_of(Template(stages[-1], linking, T), outcomes, len(p), f"outcomes[{k}]")
    if parents is None:
        if len(before) * len(p) > max(MOST_COMBINATIONS, len(before), len(p)):
            raise ValueError(
                f"stage {k + 1} would have {len(before) * len(p):,} nodes, "
                f"and the limit for independent stages is {MOST_COMBINATIONS:,}"
            )
        source = Repeated(source, len(p))
        parents = np.repeat(np.arange(len(before)), len(p))
        p = np.tile(p, len(before))
    else:
        parents = _checked_parents(parents, k, len(p), len(before))
    sums = np.bincount(parents, p)
    if abs(sums[worst := np.argmax(np.abs(sums - 1))] - 1) > PROBABILITY_TOLERANCE:
        warnings.warn(
            f"{name} sums to {sums[worst]:.9g} after node {worst}; it is used as given",
            stacklevel=3,
        )
    return Level(stages[-1], linking, parents, before[parents] * p, source)


def _linking(stages: Sequence[LinearProgram], T: sp.csc_array) -> sp.csc_array:
    """T with a column for each of all the earlier stages'."""
    height = stages[-1].A.shape[0]
    last = stages[-2].A.shape[1]
    earlier = sum(stage.A.shape[1] for stage in stages[:-1])
    if T.shape not in ((height, last), (height, earlier)):
        shapes = " or ".join(str((height, width)) for width in sorted({last, earlier}))
        raise ValueError(f"T[{len(stages) - 2}] must have shape {shapes}, not {T.shape}")
    start = np.pad(T.indptr, (earlier - T.shape[1], 0))
    return sp.csc_array((T.data, T.indices, start), shape=(height, earlier))


def _checked_parents(given: ArrayLike, k: int, count: int, before: int) -> Offsets:
    name = f"parents[{k}]"
    parents = as_array(given, name)
    if parents.shape != (count,):
        raise ValueError(f"{name} must have an entry for each of the stage's {count} outcomes")
    if parents.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, not {parents.dtype}")
    require((parents >= 0) & (parents < before), parents, name, f"between 0 and {before - 1}")
    parents = parents.astype(np.int64)
    children = np.bincount(parents, minlength=before)
    if not children.all():
        raise ValueError(f"{name} gives node {np.argmin(children)} of stage {k} no child")
    return parents
