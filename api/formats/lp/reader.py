"""The reader of the CPLEX LP format."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.formats.common.conventions import warn_of_integers, with_infinities
from dikin.formats.common.decimals import parse_numbers
from dikin.formats.common.names import UNKNOWN, NameTable, find_keywords
from dikin.formats.common.quadratic import Parts, Products
from dikin.formats.common.readings import first_that_fits
from dikin.formats.common.text import Text
from dikin.formats.common.tokens import CASE_BIT, WORDS_AT_A_TIME, Words
from dikin.formats.lp.dialect import restore
from dikin.formats.lp.digit_names import join_digits, mark_numbers_as_names, may_have_digit_names
from dikin.formats.lp.grammar import (
    CAUSES,
    IN_OBJECTIVE,
    Rows,
    Stream,
    parse_bounds,
    parse_objective,
    parse_rows,
)
from dikin.formats.lp.hyphens import is_by_gurobi, refuse_if_edited, warn_of_split_names
from dikin.formats.lp.line_breaks import supply_line_breaks
from dikin.formats.lp.quadratic import find_groups, read_products
from dikin.formats.lp.rows import is_impossible, row_names, term_matrix
from dikin.formats.lp.sections import Section, split_sections
from dikin.formats.lp.tokens import ARROW, END, FREE, LABEL, NAME, NUMBER, is_relation, lex
from dikin.kernels.runtime.array_types import Flags, Floats, Offsets
from dikin.structure.models.program import LinearProgram
from dikin.structure.models.quadratic_program import ConvexProgram

# GLPK states the objective's constant only in this comment.
_GLPK_CONSTANT = re.compile(rb"^\\\* constant term = (\S+) \*\\$", re.MULTILINE)
# A name like this was probably pasted from a document, or is the `(x` of `2 (x + y)`.
_MISTYPED = re.compile(r"[\s−–×·≤≥]|\A\([^)]*\Z")
_ONE_LINE = re.compile(rb"(\s*+\\.*+)*+\s*+.*+(\s*+\\.*+)*+\s*+")


class _Style(NamedTuple):
    """The ways in which a file may depart from the format."""

    spaced: bool = False  # operators have blanks around them, and names may hold any
    digit_names: bool = False
    line_breaks: bool = True  # each section and row starts a line


def read_lp(text: Text) -> ConvexProgram:
    """A no-break space is taken for a blank, unless the file then makes no sense."""
    versions = filter(None, (text.with_plain_spaces(), text))
    readings = (
        (partial(_read, version, style), version)
        for version in versions
        for style in _styles(version)
    )
    return first_that_fits(text, readings).program()


def _styles(text: Text) -> Iterator[_Style]:
    """Yield the styles that the file may have, the likeliest first."""
    if is_by_gurobi(text):
        yield _Style(spaced=True)
    on_one_line = _ONE_LINE.fullmatch(text.data)
    if not on_one_line:
        yield _Style()
    if may_have_digit_names(text):
        yield _Style(digit_names=True)
    yield _Style(line_breaks=False)


def _read(text: Text, style: _Style) -> Parts:
    file = _File(text, style)
    objective = file.sections[0]
    products = file.products()
    c, offset = file.objective(objective)
    A, row_lower, row_upper, names = file.rows()
    lower, upper = file.bounds()
    program = LinearProgram(
        c,
        A,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        offset=offset,
        maximize=objective.name == "maximize",
        row_names=names,
        column_names=file.column_names(),
    )
    if style.digit_names:
        text.warn(
            0,
            "words that start with a digit are read as names, as the file makes no sense otherwise",
        )
    return Parts(restore(program, text), products)


class _File:
    """The tokens before End, with the value of each number and the column of each name."""

    def __init__(self, text: Text, style: _Style) -> None:
        tokens = lex(text, spaced=style.spaced)
        if style.digit_names:
            tokens = join_digits(tokens)
        words = Words(text, tokens.start, tokens.stop)
        if not style.line_breaks:
            supply_line_breaks(tokens, words)
        self.sections = split_sections(tokens, words)
        if style.digit_names:
            mark_numbers_as_names(tokens, words, self.sections)
        size = self.sections[-1].end + 1
        self.words = words[:size]
        self.stream = Stream(
            tokens.kind[:size], tokens.sign[:size], tokens.opens_line[:size], np.zeros(size)
        )
        self.groups = find_groups(self.stream, self.words, self.sections[0])
        self._refuse_operators()
        self._read_numbers()
        self.names = np.flatnonzero(self.stream.kind == NAME)
        self.columns = NameTable(self.words[self.names])
        self.column = np.full(size, UNKNOWN, np.int32)
        self.column[self.names] = self.columns.numbers
        if style.spaced:
            refuse_if_edited(self.columns)
        else:
            warn_of_split_names(self.stream, self.words, self.names, self.columns, self.sections[0])

    def _refuse_operators(self) -> None:
        kind = self.stream.kind
        words = self.words
        words.refuse(
            kind == ARROW, "{} makes an indicator constraint, which a linear program cannot have"
        )
        is_misplaced = (kind > NUMBER) & (self.stream.sign != 0)
        is_misplaced[[group.opening for group in self.groups]] = False
        words.refuse(is_misplaced, "expected a term after + or -, but found {}")

    def _read_numbers(self) -> None:
        """Parse the numbers, after marking the names that are really `free` or an infinity."""
        kind, sign, opens_line, value = self.stream
        initial = self.words.text.array[self.words.start] | CASE_BIT
        at = np.flatnonzero((kind == NAME) & ((initial == ord("f")) | (initial == ord("i"))))
        keyword = find_keywords(self.words[at], ("free", "inf", "infinity"))
        kind[at[keyword > 0]] = NUMBER
        free = at[keyword == 0]
        for _, _, begin, end in self._all("bounds"):
            here = free[slice(*np.searchsorted(free, (begin, end)))]
            kind[here[(kind[here - 1] == NAME) & (sign[here] == 0) & ~opens_line[here]]] = FREE
        at = np.flatnonzero(kind == NUMBER)
        magnitude = parse_numbers(self.words[at])
        value[at] = np.where(sign[at] < 0, -magnitude, magnitude)

    def products(self) -> Products | None:
        if not self.groups:
            return None
        return read_products(self.stream, self.words, self.column, self.groups)

    def _linear_terms(self, section: Section) -> float:
        """Parse the objective around its quadratic groups, and return its constant."""
        kind, sign, _, value = self.stream
        for opening, closing in self.groups:
            is_first = opening == section.begin + (kind[section.begin] == LABEL)
            self._check(opening, 0 if is_first or sign[opening] else IN_OBJECTIVE)
            is_last = closing + 1 == section.end
            self._check(closing + 1, 0 if is_last or sign[closing + 1] else IN_OBJECTIVE)
            kind[opening] = END
            value[opening:closing] = -0.0  # adding −0 changes no cost
        constant = -0.0
        for begin in (section.begin, *(group.closing + 1 for group in self.groups)):
            at, fault, part = parse_objective(self.stream, begin)
            self._check(at, fault)
            constant += part
        return constant

    def objective(self, section: Section) -> tuple[Floats, float]:
        constant = self._linear_terms(section)
        c = np.zeros(len(self.columns))
        costs = self._matrix(np.array([section.begin, section.end]))
        c[costs.indices] = costs.data
        text = self.words.text
        last_term_end = self.words.stop[section.end - 1]
        next_section_start = self.words.start[section.end]
        found = _GLPK_CONSTANT.search(text.data, last_term_end, next_section_start)
        if found:
            constant += parse_numbers(Words(text, *np.array(found.span(1), np.uint32)[:, None]))[0]
            text.warn(found.start(), "the objective's constant is taken from GLPK's comment")
        if not np.isfinite(constant):
            raise self.words.error(section.header, "the objective has an infinite constant")
        return c, constant

    def rows(self) -> tuple[sp.csr_array, Floats, Floats, list[str]]:
        sections = self._all("constraints")
        if len(sections) > 1:
            keyword = self.words.joined(sections[1].header, sections[1].begin)
            raise keyword.error(0, "this is a second {} section")
        _, _, begin, end = sections[0] if sections else Section("", 0, 0, 0)
        most = np.count_nonzero(is_relation(self.stream.kind[begin:end]))
        rows = Rows(
            np.empty(most, np.int64),
            np.empty(most),
            np.empty(most),
            np.empty(most),
            np.zeros(1, np.int64),
        )
        self._parse(parse_rows, begin, end, rows)
        first = rows.first[: rows.filled[0]]
        constant = rows.constant[: rows.filled[0]]
        starts = self.words[first]
        starts.refuse(
            ~np.isfinite(constant), "the row that starts with {} has an infinite constant"
        )
        lower = with_infinities(with_infinities(rows.lower[: len(first)]) - constant)
        upper = with_infinities(with_infinities(rows.upper[: len(first)]) - constant)
        starts.refuse(
            is_impossible(lower, upper),
            "the row that starts with {} cannot meet its infinite bound",
        )
        names = row_names(starts, self.stream.kind[first] == LABEL, counted_from=0)
        return self._matrix(np.append(first, end)), lower, upper, names

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the columns' lower and upper bounds, with integrality relaxed.

        A binary column keeps the part of [0, 1] that its bounds allow.
        """
        lower = np.zeros(len(self.columns))
        upper = np.full(len(self.columns), np.inf)
        for _, _, begin, end in self._all("bounds"):
            self._parse(parse_bounds, begin, end, self.column, lower, upper)
        lower = with_infinities(lower)
        upper = with_infinities(upper)
        self.columns.names.refuse(
            is_impossible(lower, upper), "column {} cannot meet its infinite bound"
        )
        binary = self._listed("binary")
        lower[binary] = np.maximum(lower[binary], 0)
        upper[binary] = np.minimum(upper[binary], 1)
        integer = binary | self._listed("general")
        if integer.any():
            warn_of_integers(self.columns.names, integer)
            unused = integer & (np.bincount(self.columns.numbers) == 1)
            self.columns.names.warn(
                unused, "{} is read as a column that nothing uses; it may be a misspelt section"
            )
        return lower, upper

    def column_names(self) -> list[str]:
        words = self.columns.names
        text = self.words.text
        names = words.strings()
        doubtful = (text.array[words.start] == ord("(")) | (not text.data.isascii())
        doubtful[doubtful] = [
            bool(_MISTYPED.search(name)) for name in compress(names, doubtful.tolist())
        ]
        words.warn(doubtful, "{} is read as one column's name, but looks like a formula")
        return names

    def _all(self, name: str) -> list[Section]:
        return [section for section in self.sections if section.name == name]

    def _parse(
        self, parser: Callable[..., tuple[int, int]], at: int, end: int, *outputs: Any
    ) -> None:
        while at < end:
            at, fault = parser(self.stream, at, min(at + WORDS_AT_A_TIME, end), *outputs)
            self._check(at, fault)

    def _check(self, at: int, fault: int) -> None:
        if fault:
            raise self.words.error(at, CAUSES[fault])

    def _matrix(self, edges: Offsets) -> sp.csr_array:
        """Build a matrix whose row i has the terms between tokens edges[i] and edges[i + 1]."""
        pointers = np.searchsorted(self.names, edges)
        terms = self.names[pointers[0] : pointers[-1]]
        return term_matrix(
            self.words[terms],
            self.stream.value[terms],
            self.column[terms],
            pointers - pointers[0],
            len(self.columns),
        )

    def _listed(self, name: str) -> Flags:
        listed = np.zeros(len(self.columns), np.bool_)
        for _, _, begin, end in self._all(name):
            is_name = (self.stream.kind[begin:end] == NAME) & (self.stream.sign[begin:end] == 0)
            self.words[begin:end].refuse(
                ~is_name, f"expected the names of {name} columns, but found {{}}"
            )
            listed[self.column[begin:end]] = True
        return listed
