"""The tokeniser: a text as arrays of words and lines.

A reader never loops over lines. It selects a field of many lines at once, and hands those words to
the name table or the number parser. Each word knows its place, so any check can name its line.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.formats.common.errors import FormatError, quoted
from dikin.formats.common.text import Bytes, Text
from dikin.kernels.runtime.array_types import Flags, Offsets
from dikin.kernels.runtime.compiler import kernel

Positions = NDArray[np.uint32]
Selection = slice | NDArray[Any]

NEWLINE = ord("\n")
# Every byte up to this one is white space, because a loaded text has no other control characters.
SPACE = ord(" ")
# This bit is set in a lower-case ASCII letter, and clear in its capital.
CASE_BIT = 0x20
# Any kernel handles this many words in a fraction of a second, and Ctrl-C acts between batches.
WORDS_AT_A_TIME = 2**20


def batches(count: int) -> list[slice]:
    return [slice(at, min(at + WORDS_AT_A_TIME, count)) for at in range(0, count, WORDS_AT_A_TIME)]


class Spans(NamedTuple):
    """Words as kernels take them: word k is data[start[k]:stop[k]]."""

    data: Bytes
    start: Positions
    stop: Positions


@dataclass(frozen=True)
class Words:
    """A sequence of pieces of one text. In a `cause`, {} stands for the word at fault."""

    text: Text
    start: Positions
    stop: Positions

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: Selection) -> "Words":
        return Words(self.text, self.start[which], self.stop[which])

    @property
    def spans(self) -> Spans:
        return Spans(
            self.text.array, np.ascontiguousarray(self.start), np.ascontiguousarray(self.stop)
        )

    def string(self, k: int) -> str:
        return self.text.data[self.start[k] : self.stop[k]].decode()

    def strings(self) -> list[str]:
        strings: list[str] = []
        for words in map(self.__getitem__, batches(len(self))):
            joined = np.empty(int((words.stop - words.start).sum()) + len(words), np.uint8)
            _join(words.spans, joined)
            strings += joined.tobytes().decode().split("\n")[:-1]
        return strings

    def joined(self, begin: int, end: int) -> "Words":
        """Return the words from `begin` to `end` as one word."""
        return Words(self.text, self.start[begin : begin + 1], self.stop[end - 1 : end])

    def followed_by(self, others: "Words") -> "Words":
        """Return these words and then others of the same text."""
        start = np.append(self.start, others.start)
        return Words(self.text, start, np.append(self.stop, others.stop))

    def error(self, k: int, cause: str) -> FormatError:
        return self.text.error(self.start[k], self._describe(k, cause))

    def refuse(self, faulty: Flags, cause: str) -> None:
        """Raise a FormatError at the first faulty word, if there is one."""
        if faulty.any():
            raise self.error(int(faulty.argmax()), cause)

    def warn(self, doubtful: Flags, cause: str, category: type[UserWarning] = UserWarning) -> None:
        """Give one warning for all the doubtful words, if there are any."""
        if count := np.count_nonzero(doubtful):
            k = int(doubtful.argmax())
            self.text.warn(self.start[k], self._describe(k, cause), int(count), category)

    def _describe(self, k: int, cause: str) -> str:
        return cause.format(quoted(self.string(k)))


@dataclass(frozen=True)
class Lines:
    """A sequence of lines.

    Line i starts at byte margin[i], and holds count[i] words from first[i] on.
    """

    words: Words
    margin: Positions
    first: Offsets
    count: Offsets

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: Selection) -> "Lines":
        return Lines(self.words, self.margin[which], self.first[which], self.count[which])

    def field(self, k: int | Offsets) -> Words:
        """Word k of each line, which must have one."""
        return self.words[self.first + k]

    def rest(self, k: int = 0) -> Words:
        """Each line from its word k to its last, as one word."""
        stop = self.words.stop[self.first + self.count - 1]
        return Words(self.words.text, self.words.start[self.first + k], stop)

    def indentation(self) -> Positions:
        return self.words.start[self.first] - self.margin

    def refuse(self, faulty: Flags, cause: str) -> None:
        """Raise a FormatError at the first faulty line, if any. In `cause`, {} is that line."""
        if faulty.any():
            raise self[faulty].rest().error(0, cause)


def tokenise(text: Text, comment: str) -> Lines:
    """Split at white space, leaving out blank lines and those with `comment` in column 1."""
    counts = [_count(text.array[begin:end]) for begin, end in text.stretches()]
    most_words = sum(word_count for word_count, _ in counts)
    most_lines = sum(line_count for _, line_count in counts)
    start, stop = np.empty((2, most_words), np.uint32)
    margin = np.empty(most_lines, np.uint32)
    first = np.zeros(most_lines + 1, np.int64)
    lines = 0
    for begin, end in text.stretches():
        spans = Spans(text.array[:end], start, stop)
        lines = _split(spans, begin, ord(comment), margin, first, lines)
    words = Words(text, start, stop)[: first[lines]]
    return Lines(words, margin[:lines], first[:lines], np.diff(first[: lines + 1]))


@kernel
def _count(data: Bytes) -> tuple[int, int]:
    """Upper bounds on the numbers of words and lines. The loop has no branch, so it vectorises."""
    words = lines = 1
    for p in range(len(data) - 1):
        words += (data[p] <= SPACE) & (data[p + 1] > SPACE)
        lines += data[p] == NEWLINE
    return words, lines


@kernel
def _split(words: Spans, p: int, comment: int, margin: Positions, first: Offsets, line: int) -> int:
    """From byte p on, add the words, and each line's margin and first word.

    Return the new number of lines.
    """
    data, start, stop = words
    size = len(data)
    word = first[line]
    while p < size:
        margin[line] = p
        if data[p] == comment:
            while p < size and data[p] != NEWLINE:
                p += 1
        while p < size and data[p] != NEWLINE:
            if data[p] <= SPACE:
                p += 1
                continue
            start[word] = p
            while p < size and data[p] > SPACE:
                p += 1
            stop[word] = p
            word += 1
        p += 1
        if word > first[line]:
            line += 1
            first[line] = word
    return line


@kernel
def _join(words: Spans, joined: NDArray[np.uint8]) -> None:
    """Copy the words, with a newline after each."""
    q = 0
    for k in range(len(words.start)):
        for p in range(words.start[k], words.stop[k]):
            joined[q] = words.data[p]
            q += 1
        joined[q] = NEWLINE
        q += 1
