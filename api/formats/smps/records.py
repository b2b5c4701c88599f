"""What the time and stoch files share: sections of short lines. They are read line by line."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from dikin.formats.common.decimals import parse_number
from dikin.formats.common.errors import FormatError, quoted
from dikin.formats.common.text import Text
from dikin.formats.common.tokens import Lines
from dikin.structure.models.program import INFINITE_BOUND

# From this word on, a word that starts with `$` begins a comment, unless it is a known name.
COMMENT_FROM = 2


class Record(NamedTuple):
    words: list[str]
    text: Text
    position: int

    def error(self, cause: str) -> FormatError:
        return self.text.error(self.position, cause)

    def phrase(self, begin: int, end: int | None = None) -> str:
        """Some of the words as one name, which may hold spaces."""
        return " ".join(self.words[begin:end])

    def unexpected(self, wanted: str) -> FormatError:
        return self.error(f"expected {wanted}, but found {quoted(self.phrase(0))}")

    def number(self, k: int) -> float:
        value = parse_number(self.words[k])
        if math.isnan(value):
            raise self.error(f"{quoted(self.words[k])} is not a number")
        return value

    def probability(self, k: int) -> float:
        p = self.number(k)
        if not 0 <= p < INFINITE_BOUND:
            fault = "negative" if p < 0 else "infinite"
            raise self.error(f"the probability {self.words[k]} is {fault}")
        return p

    def find(self, k: int, names: Mapping[str, int], kind: str) -> int:
        if self.words[k] not in names:
            raise self.error(f"unknown {kind} {quoted(self.words[k])}")
        return names[self.words[k]]


class Slips:
    """Harmless mistakes, of which each kind gives one warning."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[Record, str]] = {}
        self._counts = Counter[str]()

    def add(self, record: Record, cause: str, subject: str) -> None:
        """In `cause`, {} stands for the subject."""
        self._first.setdefault(cause, (record, subject))
        self._counts[cause] += 1

    def warn(self) -> None:
        for cause, (record, subject) in self._first.items():
            record.text.warn(record.position, cause.format(quoted(subject)), self._counts[cause])


def sections(
    lines: Lines, keywords: tuple[str, ...], known: set[str], *, needs_end: bool = True
) -> Iterator[tuple[str, Record, list[Record]]]:
    """Each section before ENDATA: its keyword, its header and its body.

    Data lines need not be indented.
    """
    text = lines.words.text
    words = lines.words.strings()
    section: tuple[str, Record, list[Record]] | None = None
    arrays = lines.first, lines.count, lines.margin, lines.indentation()
    lists = [array.tolist() for array in arrays]
    for first, count, margin, indented in zip(*lists, strict=True):
        record = Record(_without_comment(words[first : first + count], known), text, margin)
        keyword = record.words[0].upper()
        is_name = record.words[0] in known and (indented or count > 2)
        if keyword in (*keywords, "ENDATA") and not is_name and (not indented or count <= 3):
            if section:
                yield section
            if keyword == "ENDATA":
                if after := lines[lines.first > first]:
                    text.warn(after.margin[0], "the text after ENDATA is ignored")
                return
            section = keyword, record, []
        elif section is None:
            raise record.unexpected(f"a section such as {keywords[0]}")
        else:
            section[2].append(record)
    missing_end = max(len(text.data) - 1, 0), "ENDATA is missing: the file may be cut short"
    if needs_end or section is None:
        raise text.error(*missing_end)
    text.warn(*missing_end)
    yield section


def _without_comment(words: list[str], known: set[str]) -> list[str]:
    for k in range(COMMENT_FROM, len(words)):
        if words[k][0] == "$" and words[k] not in known:
            return words[:k]
    return words
