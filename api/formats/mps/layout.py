"""The layout of an MPS file: its sections, its `$` comments and the fixed format's columns."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dikin.formats.common.conventions import not_linear
from dikin.formats.common.decimals import is_number
from dikin.formats.common.names import UNKNOWN, NameTable, find_keywords
from dikin.formats.common.tokens import NEWLINE, SPACE, Lines, Words
from dikin.kernels.runtime.array_types import Offsets

PREAMBLE = ("NAME", "OBJSENSE", "OBJNAME")
# The preamble has at most this many lines, as OBJSENSE and OBJNAME may each take a second one.
PREAMBLE_LINES = 5
ENTRY_SECTIONS = ("COLUMNS", "RHS", "RANGES")
QUADRATIC_SECTIONS = ("QUADOBJ", "QMATRIX", "QSECTION")
REFUSED = {
    "QCMATRIX": "a quadratic row",
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets (SOS)"),
    **dict.fromkeys(("PWLOBJ", "PWLCON", "PWLNAM"), "piecewise-linear terms"),
    **dict.fromkeys(("LAZYCONS", "DELAYEDROWS"), "lazy constraints"),
    **dict.fromkeys(("USERCUTS", "MODELCUTS"), "user cuts"),
    "CSECTION": "conic constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
}
KEYWORDS = (*PREAMBLE, "ROWS", *ENTRY_SECTIONS, "BOUNDS", *QUADRATIC_SECTIONS, "ENDATA", *REFUSED)
# Some stochastic models abbreviate a keyword.
SPELLINGS = {keyword: keyword for keyword in KEYWORDS} | {"COLS": "COLUMNS"}

DOLLAR = ord("$")
# The fixed format's six fields start and stop in these columns, counted from 0. The two fields for
# numbers have no stop, because a number may overflow its field.
FIELD_STARTS = np.array([1, 4, 14, 24, 39, 49])
FIELD_STOPS = np.array([3, 12, 22, np.inf, 47, np.inf])
NAME_FIELDS = (1, 2, 4)
COMMENT_STARTS = FIELD_STARTS[[2, 4]]


class Section(NamedTuple):
    header: Lines  # one line, or none if the section is absent
    body: Lines


def split_sections(lines: Lines) -> dict[str, Section]:
    """Every section by its keyword. Those that are absent are empty."""
    headers = _find_headers(lines)
    if len(lines) and (not headers or headers[0][0] > 0):
        raise lines.rest().error(0, "expected an MPS section such as NAME or ROWS, but found {}")
    sections = dict.fromkeys(KEYWORDS, Section(lines[:0], lines[:0]))
    stops = [at for at, _ in headers[1:]] + [len(lines)]
    for (at, keyword), stop in zip(headers, stops, strict=False):
        section = Section(lines[at : at + 1], lines[at + 1 : stop])
        is_repeated = bool(sections[keyword].header)
        if keyword in REFUSED:
            _refuse_unless_empty(section, REFUSED[keyword])
        elif keyword == "QSECTION" and is_repeated:  # only one of the two is the objective's
            _refuse_unless_empty(section, "a quadratic row")
        elif keyword in QUADRATIC_SECTIONS or not sections["ENDATA"].header:
            if is_repeated:
                raise section.header.field(0).error(0, "this is a second {} section")
            sections[keyword] = section
            if keyword in QUADRATIC_SECTIONS:  # some writers add it after a first ENDATA
                sections["ENDATA"] = Section(lines[:0], lines[:0])
    _check_end(lines, sections["ENDATA"].header)
    return sections


def _find_headers(lines: Lines) -> list[tuple[int, str]]:
    indented = lines.indentation() > 0
    possible = ~indented | (lines.count == 1)
    possible[:PREAMBLE_LINES] = True
    candidates = np.flatnonzero(possible)
    found = find_keywords(lines[candidates].field(0), tuple(SPELLINGS))
    keywords = list(SPELLINGS.values())
    headers: list[tuple[int, str]] = []
    opened = -1
    current = "NAME"
    is_keyword = found != UNKNOWN
    for at, k in zip(candidates[is_keyword].tolist(), found[is_keyword].tolist(), strict=True):
        awaits_name = current == "OBJNAME" and at == opened + 1 and lines.count[opened] == 1
        if indented[at] and (awaits_name or (lines.count[at] > 1 and current not in PREAMBLE)):
            continue
        has_entries = current in ENTRY_SECTIONS or current in QUADRATIC_SECTIONS
        if not (has_entries and _is_entry(lines, at, keywords[k] == current != "QSECTION")):
            opened = at
            current = keywords[k]
            headers.append((opened, current))
    return headers


def _is_entry(lines: Lines, at: int, names_its_section: bool) -> bool:
    """Whether a line that starts with a keyword is data, such as an unindented `RHS limit 4`."""
    count = lines.count[at]
    if names_its_section:
        return bool(count > 1)
    return count in (3, 5) and is_number(lines.words.string(lines.first[at] + 2))


def _refuse_unless_empty(section: Section, content: str) -> None:
    if section.body:
        raise section.header.field(0).error(0, not_linear(content))


def _check_end(lines: Lines, end: Lines) -> None:
    text = lines.words.text
    if not lines:
        raise text.error(0, "the file is empty: it has no section and no ENDATA")
    if not end:
        raise text.error(len(text.data) - 1, "ENDATA is missing: the file may be cut short")
    if after := lines[lines.first > end.first[0]]:
        text.warn(after.margin[0], "the text after ENDATA is ignored")


def strip_comments(lines: Lines, known: NameTable | None, earliest: int) -> Lines:
    """Remove the `$` comments from the ends of the lines.

    A comment begins at the first word, from number `earliest` on, that starts with `$` and is not
    a `known` name.
    """
    words = lines.words
    text = lines.words.text
    if not lines or text.data.find(b"$", lines.margin[0], lines[-1:].rest().stop[0]) < 0:
        return lines
    begin = lines.first[0]
    end = lines.first[-1] + lines.count[-1]
    dollars = begin + np.flatnonzero(text.array[words.start[begin:end]] == DOLLAR)
    if known is not None:
        dollars = dollars[known.find(words[dollars]) == UNKNOWN]
    line = np.searchsorted(lines.first, dollars, side="right") - 1
    place = dollars - lines.first[line]
    alone = (place == 0) & np.isin(lines[line].indentation(), COMMENT_STARTS)
    comment = (place >= earliest) | alone
    count = lines.count.copy()
    np.minimum.at(count, line[comment], place[comment])
    return replace(lines, count=count)[count > 0]


def readings(lines: Lines) -> Iterator[Lines]:
    """Yield the lines as read in the free and in the fixed format, the likelier reading first."""
    fixed_first = _may_pass_as_free(lines)
    if not fixed_first:
        yield lines
    if fixed := _as_fixed(lines):
        yield fixed
    if fixed_first:
        yield lines


def _may_pass_as_free(lines: Lines) -> bool:
    """Whether a fixed-format file could be misread as free format without an error.

    That happens if a line of four or more words has two in field 2, such as a set called `R 1`,
    which looks like a row and a value. A space in any other field belongs to a name that ROWS or
    COLUMNS declares, and the free reading fails on that declaration.
    """
    full = lines[lines.count >= 4]
    has_type = full.indentation() < FIELD_STARTS[1]
    second = full.field(1 + has_type.astype(np.int64))
    reaches_field_3 = full.field(full.count - 1).start - full.margin >= FIELD_STARTS[2]
    return bool(((second.stop - full.margin <= FIELD_STOPS[1]) & reaches_field_3).any())


def _as_fixed(lines: Lines) -> Lines | None:
    """Read the lines in the fixed format, joining the words of each name that holds spaces.

    The result has its own list of warnings. It is None if no name would hold a space, or if a data
    line does not keep to the fixed columns.
    """
    words = lines.words
    text = lines.words.text
    line = np.repeat(np.arange(len(lines)), lines.count)
    start, stop = _columns(lines, line)
    field = np.searchsorted(FIELD_STARTS, start, side="right") - 1
    fits = (field >= 0) & (stop <= FIELD_STOPS[field])
    is_data = (lines.indentation() > 0) & (lines.count > 1)
    opens_comment = (text.array[words.start] == DOLLAR) & np.isin(start, COMMENT_STARTS)
    comments = np.cumsum(opens_comment)
    in_comment = comments > (comments - opens_comment)[lines.first][line]
    same_field = (np.diff(line, prepend=-1) == 0) & (np.diff(field, prepend=-1) == 0)
    continues = is_data[line] & fits & same_field & np.isin(field, NAME_FIELDS)
    if not continues.any() or (is_data[line] & ~fits & ~in_comment).any():
        return None
    joined = Words(
        replace(text, warnings=[]), words.start[~continues], words.stop[~np.roll(continues, -1)]
    )
    if _holds_tab(joined):
        return None
    first = (np.cumsum(~continues) - 1)[lines.first]
    return Lines(joined, lines.margin, first, np.diff(first, append=len(joined)))


def _holds_tab(words: Words) -> bool:
    """A tab has no width of its own, so it cannot be part of a fixed-format name."""
    data = words.text.array
    tabs = np.flatnonzero((data < SPACE) & (data != NEWLINE))
    words_started = np.searchsorted(words.start, tabs)
    words_ended = np.searchsorted(words.stop, tabs, side="right")
    return bool((words_started > words_ended).any())


def _columns(lines: Lines, line: Offsets) -> tuple[Offsets, Offsets]:
    """Where each word starts and stops on its line, in characters."""
    data = lines.words.text.array
    continuation = (
        np.empty(0) if lines.words.text.data.isascii() else np.flatnonzero(data >> 6 == 0b10)
    )
    # UTF-8's continuation bytes, which start with the bits 10, take no column.
    margin, start, stop = (
        position - np.searchsorted(continuation, position)
        for position in (lines.margin, lines.words.start, lines.words.stop)
    )
    return start - margin[line], stop - margin[line]
