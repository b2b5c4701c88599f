"""The statements of a file in lp_solve's format, as arrays.

    objective   = [sense ":"] sum ";"
    constraint  = [label] sum relation sum [relation sum] ";"
    declaration = keyword {name [","]} ";"

Relations divide a statement into sides, which are numbered from 0. Any side may hold constants.
"""

from typing import NamedTuple

import numpy as np

from dikin.formats.common.conventions import not_linear, with_infinities
from dikin.formats.common.decimals import parse_numbers
from dikin.formats.common.names import UNKNOWN, find_keywords
from dikin.formats.common.text import Text
from dikin.formats.common.tokens import Words
from dikin.formats.lp.tokens import COMMA, END, LABEL, NAME, NUMBER, QUADRATIC, STRAY, is_relation
from dikin.formats.lp_solve.tokens import lex
from dikin.kernels.runtime.array_types import Flags, Floats, Indices, Offsets

SIDES = 3
DECLARATIONS = ("int", "bin", "binary", "free")
REFUSED = {
    **dict.fromkeys(("sec", "sin"), "semi-continuous columns"),
    **dict.fromkeys(("sos", "sos1", "sos2"), "special ordered sets (SOS)"),
}
KEYWORDS = (*DECLARATIONS, *REFUSED)


class Terms(NamedTuple):
    """The terms that have a variable, in the file's order."""

    names: Words
    statement: Offsets
    side: Offsets
    coefficient: Floats


class Statements:
    """Statement 0 is the objective.

    Attributes
    ----------
    starts : Words
        Each statement's first token.
    keyword : array
        For each statement, its index in KEYWORDS, or UNKNOWN if it is no declaration.
    relations : array
        For each statement, the kinds of its two relations, with END for one that it lacks.
    constants, is_empty : arrays
        For each statement and side, the total of its constants, and whether it has no term at all.
    """

    def __init__(self, text: Text) -> None:
        start, stop, kind, self._sign, _ = lex(text)
        self._words = Words(text, start, stop)
        self._kind = kind
        if len(kind) == 1 or kind[-2] != END or self._sign[-1]:
            raise text.error(start[-1], "the last statement has no ';': the file may be cut short")
        ends = np.flatnonzero(kind[:-1] == END)
        self._first = np.append(0, ends[:-1] + 1)
        self._statement = np.append(np.repeat(np.arange(len(ends)), ends + 1 - self._first), 0)
        self.starts = self._words[self._first]
        self.is_labelled: Flags = kind[self._first] == LABEL
        self.is_blank: Flags = self._first == ends
        self._read_relations()
        self.keyword = self._keywords()
        self._is_declared = self.keyword[self._statement] != UNKNOWN
        self._check_tokens()
        self._read_sums()

    def __len__(self) -> int:
        return len(self._first)

    def declared(self, *keywords: str) -> Words:
        """The names that these kinds of declaration list."""
        chosen = np.isin(self.keyword, [KEYWORDS.index(keyword) for keyword in keywords])
        listed = chosen[self._statement] & (self._kind == NAME)
        listed[self._first] = False
        return self._words[listed]

    def _read_relations(self) -> None:
        is_a_relation = is_relation(self._kind)
        before: Offsets = np.cumsum(is_a_relation) - is_a_relation
        self._side: Offsets = before - before[self._first][self._statement]
        at = np.flatnonzero(is_a_relation & (self._side < SIDES - 1))
        self.relations = np.full((len(self), SIDES - 1), END)
        self.relations[self._statement[at], self._side[at]] = self._kind[at]

    def _keywords(self) -> Indices:
        """A keyword may also be a column's name, as in `free + x >= 1`."""
        keyword = find_keywords(self.starts, KEYWORDS)
        second = self._first + 1
        is_listing = (self._kind[self._first] == NAME) & (self._sign[self._first] == 0)
        is_listing &= np.isin(self._kind[second], (NAME, LABEL, END)) & (self._sign[second] == 0)
        keyword[~is_listing] = UNKNOWN
        keyword[0] = UNKNOWN
        for word, content in REFUSED.items():
            is_refused = (keyword == KEYWORDS.index(word)) & (self._kind[second] != END)
            self.starts.refuse(is_refused, not_linear(content))
        return keyword

    def _check_tokens(self) -> None:
        kind = self._kind
        words = self._words
        is_signed = self._sign != 0
        is_comma = (kind == STRAY) & (words.text.array[words.start] == COMMA)
        in_list = ((kind == NAME) | (kind == END) | is_comma) & ~is_signed
        words.refuse(self._is_declared & ~in_list, "expected the name of a column, but found {}")
        words.refuse(
            kind == QUADRATIC, "{} belongs to a quadratic term, which a linear program cannot have"
        )
        words.refuse((kind == STRAY) & ~self._is_declared, "expected a term, but found {}")
        words.refuse((kind > NUMBER) & is_signed, "expected a term after + or -, but found {}")
        is_late_label = kind == LABEL
        is_late_label[self._first] = False
        words.refuse(is_late_label, "expected ';' before the label {}")
        most = np.where(self._statement == 0, 0, SIDES - 1)
        words.refuse(
            is_relation(kind) & (self._side >= most),
            "the relation {} is one too many; a ';' may be missing before it",
        )

    def _read_sums(self) -> None:
        kind = np.where(self._is_declared, END, self._kind)
        sign = np.where(self._sign < 0, -1.0, 1.0)
        names = np.flatnonzero(kind == NAME)
        kind[names[find_keywords(self._words[names], ("inf", "infinity")) != UNKNOWN]] = NUMBER
        value = sign.copy()
        value[kind == NUMBER] *= parse_numbers(self._words[kind == NUMBER])

        before = np.roll(kind, 1)
        joins = (kind <= NUMBER) & (before <= NUMBER) & (self._sign == 0)
        has_coefficient = joins & (kind == NAME) & (before == NUMBER)
        self._check_missing_signs(joins & ~has_coefficient, before)
        names = np.flatnonzero(kind == NAME)
        coefficient = value[names - has_coefficient[names]]
        self.terms = Terms(
            self._words[names], self._statement[names], self._side[names], coefficient
        )

        place = SIDES * self._statement + self._side
        is_constant = (kind == NUMBER) & ~np.roll(has_coefficient, -1)
        size = SIDES * len(self)
        totals = np.bincount(place[is_constant], value[is_constant], size).astype(np.float64)
        self.constants = with_infinities(totals).reshape(-1, SIDES)
        self.objective_constant = float(totals[0])
        self.is_empty = (np.bincount(place[kind <= NUMBER], minlength=size) == 0).reshape(-1, SIDES)

    def _check_missing_signs(self, unsigned: Flags, before: Offsets) -> None:
        """lp_solve adds terms that have no sign between them, but a ';' or a '*' may be meant."""
        self._words.refuse(
            unsigned & (before == NUMBER), "expected +, -, a relation or ';', but found {}"
        )
        self._words.warn(unsigned, "{} has no sign before it, and is added to the sum")
