"""The name table: a hash table of words, which refers to their text and does not copy them."""

import numpy as np

from dikin.formats.common.text import Text
from dikin.formats.common.tokens import CASE_BIT, Spans, Words, batches, tokenise
from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.compiler import inner, kernel

UNKNOWN = -1

MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio: Fibonacci hashing


class NameTable:
    """The distinct words of a sequence, numbered in order of first appearance.

    Attributes
    ----------
    names : Words
        The distinct words.
    numbers : array
        The number of each word given.
    repeated : array
        Whether each word given had appeared before.
    """

    def __init__(self, words: Words, *, ignore_case: bool = False) -> None:
        self._spans = words.spans
        self._fold = CASE_BIT if ignore_case else 0
        # The table stays less than half full.
        self._slots = np.full(2 << len(words).bit_length(), UNKNOWN, np.int32)
        earliest = self._search(words, insert=True)
        self.repeated = earliest != np.arange(len(words), dtype=np.int32)
        self.names = words[~self.repeated]
        self.numbers = (np.cumsum(~self.repeated, dtype=np.int32) - 1)[earliest]
        # UNKNOWN is −1, so as an index it picks the last entry, which is UNKNOWN again.
        self._number_of = np.append(self.numbers, np.int32(UNKNOWN))

    def __len__(self) -> int:
        return len(self.names)

    def find(self, words: Words) -> Indices:
        """The number of each word, or UNKNOWN. The words may come from another text."""
        return self._number_of[self._search(words, insert=False)]

    def require(self, words: Words, cause: str) -> Indices:
        """The number of each word. An unknown one raises a FormatError."""
        numbers = self.find(words)
        words.refuse(numbers == UNKNOWN, cause)
        return numbers

    def _search(self, words: Words, *, insert: bool) -> Indices:
        found = np.empty(len(words), np.int32)
        spans = words.spans
        for batch in batches(len(words)):
            so_far = found[: batch.stop]
            _probe(self._slots, self._spans, spans, self._fold, insert, batch.start, so_far)
        return found


def find_keywords(words: Words, keywords: tuple[str, ...]) -> Indices:
    """Each word's index in `keywords`, whatever its letter case, or UNKNOWN."""
    listed = tokenise(Text("", " ".join(keywords).encode()), comment="\0").words
    return NameTable(listed, ignore_case=True).find(words)


@kernel
def _probe(
    slots: Indices, keys: Spans, words: Spans, fold: int, insert: bool, begin: int, found: Indices
) -> None:
    """Find each word from `begin` on among the keys by linear probing.

    With `insert`, missing words are added. `words` must then be the same as `keys`.
    """
    mask = len(slots) - 1
    for k in range(begin, len(found)):
        slot = _hash(words, k, fold) & mask
        while slots[slot] != UNKNOWN and not _equal(keys, np.int64(slots[slot]), words, k, fold):
            slot = (slot + 1) & mask
        if insert and slots[slot] == UNKNOWN:
            slots[slot] = k
        found[k] = slots[slot]


@inner(inline=True)
def _hash(words: Spans, k: int, fold: int) -> np.int64:
    state = np.uint64(0)
    for p in range(words.start[k], words.stop[k]):
        state = (state ^ np.uint64(words.data[p] | fold)) * MULTIPLIER
    return np.int64(state >> np.uint64(32))  # the high bits are the well-mixed ones


@inner(inline=True)
def _equal(a: Spans, i: np.int64, b: Spans, j: int, fold: int) -> bool:
    p = np.int64(a.start[i])
    q = np.int64(b.start[j])
    if a.stop[i] - p != b.stop[j] - q:
        return False
    while p < a.stop[i] and a.data[p] | fold == b.data[q] | fold:
        p += 1
        q += 1
    return bool(p == a.stop[i])
