"""The scenario tree that independent sources of information make: all of it, or a sample.

At each stage, a source's outcomes fall into *classes* that cannot yet be told apart. A node of the
whole tree is a choice of one class from every source.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.runtime.array_types import Floats, Offsets


class Classes(NamedTuple):
    """One discrete source at one stage. Classes with one parent are next to each other."""

    parents: Offsets  # each one's class at the stage before
    probabilities: Floats
    outcomes: Offsets  # one member of each


class Discrete(NamedTuple):
    stages: list[Classes]


class Continuous(NamedTuple):
    stage: int  # at which its value becomes known


class Nodes(NamedTuple):
    """One stage after the first."""

    parents: Offsets
    probabilities: Floats
    choices: dict[int, NDArray[Any]]  # by source: each node's outcome, or its uniform draw


def discrete(labels: Offsets, probabilities: Floats) -> Discrete:
    """A source whose outcomes are in one class at stage t if they agree in ``labels[t]``.

    A single class has probability one for as long as its label is negative.
    """
    stages = []
    known = np.zeros(len(probabilities), np.int64)  # each outcome's class at the stage before
    for label in labels:
        keys = known * (len(known) + 1) + label + 1
        _, members, classes = np.unique(keys, return_index=True, return_inverse=True)
        sums = np.bincount(classes, probabilities).astype(np.float64)
        weights = sums if label.max() >= 0 else np.ones(1)
        stages.append(Classes(known[members], weights, members))
        known = classes
    return Discrete(stages)


def whole_tree(sources: list[Discrete], needed: list[set[int]]) -> Iterator[Nodes]:
    """Every combination of classes. Each stage gets the choices of the sources that it `needed`.

    The sources that branch earlier change more slowly, so that siblings are next to each other.
    """
    delays = [sum(len(at.parents) == 1 for at in source.stages) for source in sources]
    order = np.argsort(delays, kind="stable").tolist()
    for t in range(1, len(needed)):
        count = int(np.prod([len(source.stages[t].parents) for source in sources]))
        rest = np.arange(count)
        nodes = Nodes(np.zeros(count, np.int64), np.ones(count), {})
        stride = 1
        for s in reversed(order):
            classes = sources[s].stages[t]
            rest, chosen = np.divmod(rest, len(classes.parents))
            nodes.parents[:] += stride * classes.parents[chosen]
            nodes.probabilities[:] *= classes.probabilities[chosen]
            stride *= len(sources[s].stages[t - 1].parents)
            if s in needed[t]:
                nodes.choices[s] = classes.outcomes[chosen]
        yield nodes


def sampled_tree(
    sources: list[Discrete | Continuous], needed: list[set[int]], scenarios: int, seed: int
) -> Iterator[Nodes]:
    """A tree with so many equally likely leaves, by conditional sampling.

    The number of nodes grows by about one factor at each stage where something becomes known.
    Whole paths would soon part, and then each decision would know its future.
    """
    random = np.random.default_rng(seed)
    stages = range(1, len(needed))
    branches = np.array([any(_branches(source, t) for source in sources) for t in stages])
    branches[-1] |= not branches.any()
    counts = np.rint(scenarios ** (np.cumsum(branches) / branches.sum())).astype(np.int64)
    parents = [
        np.arange(count) * before // count
        for before, count in zip([1, *counts], counts, strict=False)
    ]
    probabilities = [np.full(scenarios, 1 / scenarios)]
    for of_children in parents[:0:-1]:
        probabilities.insert(0, np.bincount(of_children, probabilities[0]))
    states: list[NDArray[Any]] = [np.zeros(1, np.int64)] * len(sources)
    for t, parent, probability in zip(stages, parents, probabilities, strict=True):
        choices = {}
        for s, source in enumerate(sources):
            draws = random.random(len(parent))
            if isinstance(source, Continuous):
                states[s] = choices[s] = draws if t == source.stage else states[s][parent]
            else:
                states[s] = _children(source.stages[t], states[s][parent], draws)
                choices[s] = source.stages[t].outcomes[states[s]]
        yield Nodes(parent, probability, {s: choices[s] for s in needed[t]})


def _branches(source: Discrete | Continuous, t: int) -> bool:
    if isinstance(source, Continuous):
        return source.stage == t
    return len(source.stages[t].parents) > len(source.stages[t - 1].parents)


def _children(classes: Classes, parents: Offsets, draws: Floats) -> Offsets:
    """One child of each of these classes, by its conditional probability."""
    edges = np.append(0.0, np.cumsum(classes.probabilities))
    first = np.searchsorted(classes.parents, parents)
    end = np.searchsorted(classes.parents, parents, side="right")
    points = edges[first] + draws * (edges[end] - edges[first])
    chosen: Offsets = np.searchsorted(edges, points, side="right") - 1
    return chosen.clip(first, end - 1)
