"""The rows, or the columns, of a deterministic equivalent: where each is from, and its name."""

from bisect import bisect_right
from collections.abc import Hashable, Iterator, Sequence
from itertools import accumulate
from typing import Literal, overload

from dikin.kernels.runtime.array_types import Offsets
from dikin.structure.models.printing import printable
from dikin.structure.models.program import LinearProgram
from dikin.structure.reformulation.listings import stems


class StagedLines(Sequence[str]):
    """The stages come in order, and within each the nodes do. Names are made only on demand.

    Unless all stages `are_named`, the names are those that a file gives, such as ``R7``.
    """

    def __init__(
        self,
        kind: Literal["row", "column"],
        stages: Sequence[LinearProgram],
        nodes: Sequence[range],
    ) -> None:
        self._kind = kind
        self._names = [getattr(stage, f"{kind}_names") for stage in stages]
        self._sizes = [stage.A.shape[kind == "column"] for stage in stages]
        self._nodes = nodes
        lengths = (size * len(own) for size, own in zip(self._sizes, nodes, strict=True))
        self.starts = [0, *accumulate(lengths)]

    @property
    def are_named(self) -> bool:
        return None not in self._names

    def __len__(self) -> int:
        return self.starts[-1]

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> list[str]: ...
    def __getitem__(self, at: int | slice) -> str | list[str]:
        places = range(len(self))[at]
        if isinstance(places, range):
            return [self[k] for k in places]
        if not self.are_named:
            return f"{self._kind[0].upper()}{places}"
        stage, node, line = self._locate(places)
        return f"{self._names[stage][line]}{self._suffix(stage, node)}"

    def __iter__(self) -> Iterator[str]:
        if not self.are_named:
            yield from map(self.__getitem__, range(len(self)))
            return
        for stage, (names, nodes) in enumerate(zip(self._names, self._nodes, strict=True)):
            for node in nodes:
                suffix = self._suffix(stage, node)
                yield from [name + suffix for name in names]

    def describe(self, at: int) -> str:
        stage, node, line = self._locate(at)
        names = self._names[stage]
        place = f"scenario {node}" if len(self._nodes) == 2 else f"node {node} of stage {stage}"
        name = printable(names[line]) if names else line
        return f"{self._kind} {name} of {place if stage else 'the first stage'}"

    def family_keys(self, at: Offsets) -> list[Hashable]:
        """A family spans a stage's nodes. Without names, it is one line in each of them."""
        keys = [names and stems(names) for names in self._names]
        places = map(self._locate, at.tolist())
        return [(stage, keys[stage][line] if keys[stage] else line) for stage, _, line in places]

    def _locate(self, at: int) -> tuple[int, int, int]:
        stage = bisect_right(self.starts, at) - 1
        k, line = divmod(at - self.starts[stage], self._sizes[stage])
        return stage, self._nodes[stage][k], line

    def _suffix(self, stage: int, node: int) -> str:
        if stage == 0:
            return ""
        return f"@{node}" if len(self._nodes) == 2 else f"@{stage}.{node}"
