"""What a reader raises."""

from dikin.structure.models.printing import printable

# A message quotes at most this many characters of a word.
QUOTED_LENGTH = 80


def quoted(word: str) -> str:
    return repr(word if len(word) <= QUOTED_LENGTH else word[:QUOTED_LENGTH] + "...")


class RelaxationWarning(UserWarning):
    """Integer columns were read as continuous ones."""


class FormatError(ValueError):
    """A file is damaged, ambiguous, or holds something other than a linear program.

    Attributes
    ----------
    path : str
    line : int or None
        Counted from 1. None if the fault has no line, as in a damaged archive.
    cause : str
    """

    def __init__(self, path: str, line: int | None, cause: str) -> None:
        cause = printable(cause)
        super().__init__(path, line, cause)  # pickle rebuilds an exception from these
        self.path = path
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        place = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{printable(place)}: {self.cause}"
