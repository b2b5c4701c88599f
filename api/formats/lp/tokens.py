"""The tokens of an LP file.

Signs are not tokens: each token carries the product of those before it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.formats.common.decimals import LOWER_E, MINUS, NINE, PLUS, POINT, ZERO
from dikin.formats.common.text import Bytes, Text
from dikin.formats.common.tokens import CASE_BIT, NEWLINE, SPACE, Positions
from dikin.kernels.runtime.array_types import Flags
from dikin.kernels.runtime.compiler import inner, kernel

# These are the kinds of token. The reader marks FREE and END later, because only their position
# tells them from names.
NAME, NUMBER, LESS, EQUAL, GREATER, LABEL, FREE, END, QUADRATIC, ARROW, STRAY = range(11)

BACKSLASH, COLON, COMMA, STAR, BELOW, SAME, ABOVE, LOWER_A, LOWER_Z = b"\\:,*<=>az"
BRACKET, CLOSING_BRACKET, SLASH = b"[]/"
# The search for the bracket that closes a name's index stops after this many bytes, which keeps
# the time linear. It is CPLEX's limit for a whole name.
LONGEST_INDEX = 255

_ENDS_NAME = np.array([byte <= SPACE or byte in b"+-*^<=>:\\" for byte in range(256)])
_ENDS_LABEL = np.array([byte <= SPACE or byte in b"<=>:\\" for byte in range(256)])
_CLOSERS = np.array([ord({"[": "]", "(": ")"}.get(chr(byte), "\0")) for byte in range(256)])


class Tokens(NamedTuple):
    start: Positions
    stop: Positions
    kind: NDArray[np.int8]
    sign: NDArray[np.int8]  # 0 if there is none
    opens_line: Flags


def is_relation(kind: NDArray[np.int8]) -> Flags:
    return (kind >= LESS) & (kind <= GREATER)


def room_for_tokens(text: Text) -> Tokens:
    room = len(text.data) + 1  # pages that no token reaches are never touched, and take no memory
    return Tokens._make(
        np.empty(room, dtype) for dtype in (np.uint32, np.uint32, np.int8, np.int8, np.bool_)
    )


def ended(tokens: Tokens, text: Text, count: int, sign: int) -> Tokens:
    """The first `count` tokens, followed by one of kind END."""
    tokens.start[count] = tokens.stop[count] = max(len(text.data) - 1, 0)
    tokens.kind[count] = END
    tokens.sign[count] = sign
    tokens.opens_line[count] = True
    return Tokens._make(array[: count + 1] for array in tokens)


def lex(text: Text, *, spaced: bool = False) -> Tokens:
    """Return the tokens, followed by one of kind END. A label's word excludes its colon.

    If the operators are `spaced`, one that touches a name is part of it.
    """
    tokens = room_for_tokens(text)
    state = (0, 0, True, False)
    for begin, end in text.stretches():
        state = _lex(text.array[:end], begin, spaced, tokens, *state)
    return ended(tokens, text, *state[:2])


@kernel
def _lex(
    data: Bytes,
    p: int,
    spaced: bool,
    tokens: Tokens,
    count: int,
    sign: int,
    opens_line: bool,
    bracketed: bool,
) -> tuple[int, int, bool, bool]:
    """Add the tokens from p to the end. Return the last four arguments for the next stretch."""
    while p < len(data):
        byte = data[p]
        if byte <= SPACE:
            opens_line |= byte == NEWLINE and sign == 0
            p += 1
        elif byte == BACKSLASH:
            while p < len(data) and data[p] != NEWLINE:
                p += 1
        elif byte == PLUS or (byte == MINUS and byte_at(data, p + 1) != ABOVE):
            sign = (sign or 1) * (1 if byte == PLUS else -1)
            p += 1
        else:
            kind, stop, after = _token(data, p, opens_line and sign == 0, spaced, bracketed)
            if kind == QUADRATIC:
                bracketed = byte == BRACKET or (bracketed and byte != CLOSING_BRACKET)
            tokens.start[count] = p
            tokens.stop[count] = stop
            tokens.kind[count] = kind
            tokens.sign[count] = sign
            tokens.opens_line[count] = opens_line
            count = count + 1
            p = after
            sign = 0
            opens_line = False
    return count, sign, opens_line, bracketed


@inner(inline=True)
def _token(
    data: Bytes, p: int, may_be_label: bool, spaced: bool, bracketed: bool
) -> tuple[int, int, int]:
    """The kind of the token at p, the end of its word, and where to go on."""
    byte = data[p]
    if BELOW <= byte <= ABOVE:
        return relation_at(data, p)
    if bracketed and byte == CLOSING_BRACKET:
        stop = _divisor_end(data, p + 1)
        return QUADRATIC, stop, stop
    if may_be_label and byte != COLON:
        # A label that opens its line may look like anything, such as `1-a`.
        stop = _name_end(data, p, True, False)
        colon = _skip_blanks(data, stop)
        if byte_at(data, colon) == COLON:
            return LABEL, stop, colon + 1
    if byte == MINUS:
        return ARROW, p + 2, p + 2
    if byte == BRACKET or _ENDS_NAME[byte]:
        return STRAY if byte == COLON else QUADRATIC, p + 1, p + 1
    is_number = is_digit(byte) or (byte == POINT and is_digit(byte_at(data, p + 1)))
    stop = number_end(data, p) if is_number else _name_end(data, p, spaced, bracketed)
    if spaced and is_number and _name_end(data, stop, True, bracketed) > stop:
        is_number = False
        stop = _name_end(data, p, True, bracketed)
    after = _skip_blanks(data, stop)
    if byte_at(data, after) == COLON:
        return LABEL, stop, after + 1
    if is_number and byte_at(data, after) == STAR:
        following = _skip_blanks(data, after + 1)
        if is_letter(byte_at(data, following)):
            after += 1  # skip the star of `3 * x`
    return NUMBER if is_number else NAME, stop, after


@inner(inline=True)
def relation_at(data: Bytes, p: int) -> tuple[int, int, int]:
    """One of < <= =< > >= => = ==."""
    first = byte_at(data, p)
    second = byte_at(data, p + 1)
    is_pair = second == SAME or (first == SAME and BELOW <= second <= ABOVE)
    direction = second if is_pair and first == SAME else first
    stop = p + (2 if is_pair else 1)
    return LESS + int(direction) - BELOW, stop, stop


@inner(inline=True)
def number_end(data: Bytes, p: int) -> int:
    """Commas and further points stay in the word, so that `1,5` is refused as a number."""
    p = _digits_end(data, p)
    if byte_at(data, p) | CASE_BIT == LOWER_E:
        digit = p + 1 + (byte_at(data, p + 1) == PLUS or byte_at(data, p + 1) == MINUS)
        if is_digit(byte_at(data, digit)):
            p = _digits_end(data, digit)
    return p


@inner(inline=True)
def _digits_end(data: Bytes, p: int) -> int:
    while p < len(data) and (is_digit(data[p]) or data[p] == POINT or data[p] == COMMA):
        p += 1
    return p


@inner
def _name_end(data: Bytes, p: int, spaced: bool, bracketed: bool) -> int:
    """An operator ends a name, except within an index such as that of `x[-1]`.

    If operators are `spaced`, only a relation or a colon does.
    So does the bracket that closes the quadratic terms.
    """
    start = p
    while p < len(data):
        byte = data[p]
        if _ENDS_LABEL[byte] if spaced else _ENDS_NAME[byte]:
            break
        if bracketed and byte == CLOSING_BRACKET:
            break
        if p > start and _CLOSERS[byte]:
            p = _index_end(data, p, _CLOSERS[byte])
        p += 1
    return p


@inner
def _divisor_end(data: Bytes, p: int) -> int:
    """The end of a `/ 2` that follows, or else p."""
    q = p
    while q < len(data) and data[q] <= SPACE:
        q += 1
    if byte_at(data, q) != SLASH:
        return p
    q += 1
    while q < len(data) and data[q] <= SPACE:
        q += 1
    return number_end(data, q)


@inner(inline=True)
def _index_end(data: Bytes, p: int, closer: int) -> int:
    """Find the bracket that closes the one at p. Return p if there is none before a blank."""
    for q in range(p + 1, min(p + LONGEST_INDEX, len(data))):
        if data[q] == closer:
            return q
        if data[q] <= SPACE:
            break
    return p


@inner(inline=True)
def _skip_blanks(data: Bytes, p: int) -> int:
    while p < len(data) and data[p] <= SPACE and data[p] != NEWLINE:
        p += 1
    return p


@inner(inline=True)
def byte_at(data: Bytes, p: int) -> np.int64:
    return np.int64(data[p] if p < len(data) else NEWLINE)


@inner(inline=True)
def is_digit(byte: np.int64) -> bool:
    return bool(ZERO <= byte <= NINE)


@inner(inline=True)
def is_letter(byte: np.int64) -> bool:
    return bool(LOWER_A <= byte | CASE_BIT <= LOWER_Z)
