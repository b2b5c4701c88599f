"""The rows, or the columns, of a program that is being edited: their numbers and their names."""

from collections.abc import Container, Iterable, Sequence
from operator import index

import numpy as np

from dikin.kernels.runtime.array_types import Flags, Floats, Offsets
from dikin.structure.models.edits import NEW

# These are the rows of `Lines.values`. A row of the program has no cost.
COST, LOWER, UPPER = range(3)
_BOOLEANS = (bool, np.bool_)


class Lines:
    """The storage grows by doubling, so that adding a line takes constant time on average.

    Attributes
    ----------
    values : array
        A column for each line, and spare columns after them.
    origins : array
        Each line's number when `forget_origins` was last called, or NEW. It has spare room too.
    """

    def __init__(self, kind: str, values: Floats, names: Sequence[str] | None) -> None:
        self.kind = kind
        self.count = values.shape[1]
        self.values = values
        self.origins = np.arange(self.count)
        self.names = None if names is None else list(names)
        self._numbers: dict[str, int] | None = None

    def number(self, key: object, argument: str) -> int:
        """The number of the line that an index or a name stands for."""
        if isinstance(key, str):
            number = self._by_name().get(key)
            if number is None:
                raise ValueError(
                    f"{argument} has the key {key!r}, but no {self.kind} has that name"
                )
            return number
        if isinstance(key, _BOOLEANS) or not hasattr(key, "__index__"):
            raise TypeError(f"{argument} has the key {key!r}, which is no index and no name")
        number = index(key)
        if not 0 <= number < self.count:
            raise ValueError(
                f"{argument} has the index {number}, but there are {self.count} {self.kind}s, "
                "numbered from 0"
            )
        return number

    def selected(self, which: object) -> Flags:
        """The lines that an index, a name, several of those, a slice or a mask selects."""
        flags = np.zeros(self.count, np.bool_)
        if isinstance(which, slice):
            flags[which] = True
            return flags
        is_one = isinstance(which, str) or not np.iterable(which)
        keys: list[object] = [which] if is_one else list(which)  # type: ignore[call-overload]
        if is_one or not keys or not all(isinstance(key, _BOOLEANS) for key in keys):
            flags[[self.number(key, "which") for key in keys]] = True
        elif len(keys) == self.count:
            flags[:] = keys
        else:
            raise ValueError(f"which is a mask of {len(keys)} entries, but needs {self.count}")
        return flags

    def new_names(self, given: Sequence[str] | None, added: int) -> Sequence[str] | None:
        """Names for lines that are about to be added, or None if no line has any."""
        if given is None:
            return None if self.names is None else self._unused(self.count, added, self._by_name())
        for k, name in enumerate(given):
            if name in self._by_name():
                number = self._by_name()[name]
                raise ValueError(f"names[{k}] repeats {name!r}, the name of {self.kind} {number}")
        return given

    def put(
        self, first: int, end: int, values: Iterable[Floats | float], names: Sequence[str] | None
    ) -> None:
        """Add the lines of this range. A second such call changes nothing."""
        if end > len(self.origins):
            self.values = np.concatenate([self.values[:, :first], np.empty((3, end))], axis=1)
            self.origins = np.concatenate([self.origins[:first], np.empty(end, np.int64)])
        for kind, value in enumerate(values):
            self.values[kind, first:end] = value
        self.origins[first:end] = NEW
        if names is not None:
            if self.names is None:
                self._numbers = None
                self.names = self._unused(0, first, set(names))
            self._by_name().update(zip(names, range(first, end), strict=True))
            self.names[first:] = names
        self.count = end

    def only(self, kept: Offsets) -> "Lines":
        names = None if self.names is None else [self.names[k] for k in kept.tolist()]
        rest = Lines(self.kind, self.values.take(kept, axis=1), names)
        rest.origins = self.origins[kept]
        return rest

    def forget_origins(self) -> None:
        self.origins = np.arange(len(self.origins))

    def _by_name(self) -> dict[str, int]:
        if self._numbers is None:
            self._numbers = {name: k for k, name in enumerate(self.names or ())}
        return self._numbers

    def _unused(self, first: int, wanted: int, taken: Container[str]) -> list[str]:
        """Names such as R7 or C7, as the file writers give to lines that have none."""
        names: list[str] = []
        number = first
        while len(names) < wanted:
            name = f"{self.kind[0].upper()}{number}"
            number += 1
            if name not in taken:
                names.append(name)
        return names
