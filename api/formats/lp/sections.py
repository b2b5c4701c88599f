"""The sections of an LP file. No word is reserved: a keyword is told from a name by its place."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dikin.formats.common.conventions import not_linear
from dikin.formats.common.names import UNKNOWN, NameTable, find_keywords
from dikin.formats.common.tokens import Words
from dikin.formats.lp.tokens import END, LABEL, NAME, Tokens, is_relation
from dikin.kernels.runtime.array_types import Indices, Offsets

SENSES = ("minimize", "maximize")
LISTS = ("general", "binary", "semi-continuous")
SPELLINGS = {
    "minimize": ("minimize", "minimise", "minimum", "min"),
    "maximize": ("maximize", "maximise", "maximum", "max"),
    "constraints": ("subject to", "such that", "st", "s.t.", "st.", "s.t"),
    "bounds": ("bounds", "bound"),
    "general": ("general", "generals", "gen", "integer", "integers", "int"),
    "binary": ("binary", "binaries", "bin"),
    "semi-continuous": ("semi continuous", "semi", "semis"),  # the hyphen is read as a sign
    "sos": ("sos",),
    "lazy": ("lazy constraints",),
    "cuts": ("user cuts",),
    "functions": ("general constraints", "general constraint", "gencons", "genconstrs"),
    "piecewise": ("pwlobj", "pwl"),
    "end": ("end",),
}
REFUSED = {
    "semi-continuous": "semi-continuous columns",
    "sos": "special ordered sets (SOS)",
    "lazy": "lazy constraints",
    "cuts": "user cuts",
    "functions": "general constraints",
    "piecewise": "piecewise-linear terms",
}
_SECTIONS = {
    spelling: section for section, spellings in SPELLINGS.items() for spelling in spellings
}
FIRST_WORDS = tuple(dict.fromkeys(spelling.split()[0] for spelling in _SECTIONS))
SECOND_WORDS = tuple(dict.fromkeys(word for spelling in _SECTIONS for word in spelling.split()[1:]))


class Section(NamedTuple):
    """A section, whose keyword runs from token `header` to `begin`, and its body on to `end`."""

    name: str
    header: int
    begin: int
    end: int = 0


def split_sections(tokens: Tokens, words: Words) -> list[Section]:
    """The sections before End, of which the first is the objective.

    The tokens of every keyword are given the kind END.
    """
    last = len(words) - 1
    if last == 0:
        raise words.text.error(0, "the file is empty: it has no objective and no End")
    headers = _Headers(tokens, words).find()
    sections = [section._replace(end=after.header) for section, after in pairwise(headers)]
    if headers[-1].name != "end":
        raise words.text.error(words.start[last], "End is missing: the file may be cut short")
    if headers[-1].begin < last:
        words.text.warn(words.start[headers[-1].begin], "the text after End is ignored")
    for name, header, begin, end in sections:
        if name in REFUSED and begin < end:
            raise words.joined(header, begin).error(0, not_linear(REFUSED[name]))
    for _, header, begin, _ in headers:
        tokens.kind[header:begin] = END
        tokens.sign[header:begin] = 0
    return sections


@dataclass
class _Headers:
    tokens: Tokens
    words: Words
    ambiguous: list[int] = field(default_factory=list)

    def find(self) -> list[Section]:
        first = self._keyword(0)
        if first is None or first.name not in SENSES:
            raise self.words.error(0, "expected Minimize or Maximize, but found {}")
        second_word = self._string(first.begin)
        third_word = self._string(first.begin + 1)
        if second_word == "multi" and third_word.startswith("objective"):
            raise self.words.error(
                0, "there are several objectives, which a linear program cannot have"
            )
        headers = [first]
        has_rows = False
        for k in self._candidates.tolist():
            section = self._keyword(k) if k >= headers[-1].begin else None
            if section and self._opens(section, headers[-1], has_rows):
                headers.append(section)
                has_rows |= section.name == "constraints"
                if section.name == "end":
                    break
        ambiguous = self.words[np.array(self.ambiguous, np.int64)]
        ambiguous.warn(
            np.ones(len(ambiguous), np.bool_),
            "{} is read as a section, though a column has that name; indent it if it is the column",
        )
        return headers

    @cached_property
    def _candidates(self) -> Offsets:
        """The tokens that start a line with a keyword's first word, and are next to no relation."""
        kind = self.tokens.kind
        at = np.flatnonzero(
            self.tokens.opens_line & (self.tokens.sign == 0) & ((kind == NAME) | (kind == LABEL))
        )
        at = at[find_keywords(self.words[at], FIRST_WORDS) != UNKNOWN]
        return np.compress(~is_relation(kind[at - 1]) & ~is_relation(kind[at + 1]), at)

    def _keyword(self, k: int) -> Section | None:
        word = self._string(k)
        if not self.tokens.opens_line[k + 1]:
            pair = f"{word} {self._string(k + 1)}"
            if pair in _SECTIONS:
                return Section(_SECTIONS[pair], k, k + 2)
        return Section(_SECTIONS[word], k, k + 1) if word in _SECTIONS else None

    def _opens(self, section: Section, current: Section, has_rows: bool) -> bool:
        """Whether this is a header, and not a row or column that has a keyword's name."""
        name, k, after, _ = section
        is_label = self.tokens.kind[k] == LABEL
        is_alone = self.tokens.opens_line[after]
        if name in SENSES or after == k + 2:
            return name not in SENSES
        if name == "constraints":
            return not has_rows and current.name in SENSES and not (is_label and k == current.begin)
        if is_label:
            # `Bounds:` alone is a header. If the lines below it were read as rows, every lower
            # bound would stay at 0.
            return bool(name == "bounds" and is_alone and k > current.begin)
        if not is_alone and (self.tokens.sign[after] or self._string(after) == "free"):
            return False
        if current.name not in LISTS or after == len(self.words) - 1 or not self._is_column(k):
            return True
        is_header = self._style(k) == self._style(current.header)
        if is_header:
            self.ambiguous.append(k)
        return is_header

    def _style(self, k: int) -> tuple[bool, bool]:
        """Return whether token k is unindented, and whether it is in lower case.

        In a list of names, nothing else tells a column called `gen` from the section keyword.
        """
        start = int(self.words.start[k])
        data = self.words.text.data
        return data[start - 1 : start] == b"\n", self.words.string(k).islower()

    def _is_column(self, k: int) -> bool:
        return bool(self._first_use[np.searchsorted(self._candidates, k)] < k)

    @cached_property
    def _first_use(self) -> Offsets:
        """For each candidate, the first token with the same name that cannot be a keyword."""
        table = NameTable(self.words[self._candidates])
        is_name = self.tokens.kind == NAME
        is_name[self._candidates[self.tokens.opens_line[self._candidates + 1]]] = False
        names = np.flatnonzero(is_name)
        found: Indices = table.find(self.words[names])
        first = np.full(len(table), len(self.words))
        np.minimum.at(first, found[found != UNKNOWN], names[found != UNKNOWN])
        return first[table.numbers]

    def _string(self, k: int) -> str:
        return self.words.string(k).lower() if k < len(self.words) else ""
