"""The tokens of a file in lp_solve's format. They are of the CPLEX format's kinds.

A semicolon is a token of kind END, and a comma is STRAY like any other unknown character.
"""

import re

import numpy as np

from dikin.formats.common.decimals import MINUS, PLUS, POINT
from dikin.formats.common.text import Bytes, Text
from dikin.formats.common.tokens import SPACE
from dikin.formats.lp.tokens import (
    ABOVE,
    BELOW,
    COLON,
    END,
    LABEL,
    NAME,
    NUMBER,
    QUADRATIC,
    STAR,
    STRAY,
    Tokens,
    byte_at,
    ended,
    is_digit,
    number_end,
    relation_at,
    room_for_tokens,
)
from dikin.kernels.runtime.compiler import inner, kernel

SEMICOLON = ord(";")

_COMMENT = re.compile(rb"//.*|/\*(?s:.*?)(?P<close>\*/|\Z)")
_TO_BLANKS = bytes(byte if byte == ord("\n") else SPACE for byte in range(256))
_ENDS_NAME = np.array([byte <= SPACE or byte in b"+-*<=>:;,()\\" for byte in range(256)])


def lex(text: Text) -> Tokens:
    """Return the tokens, followed by one more of kind END. A label's word excludes its colon."""
    data = _without_comments(text)
    tokens = room_for_tokens(text)
    count = 0
    sign = 0
    for begin, end in text.stretches():
        count, sign = _lex(data[:end], begin, tokens, count, sign)
    return ended(tokens, text, count, sign)


def _without_comments(text: Text) -> Bytes:
    """Overwrite the comments with blanks, so that every token keeps its place."""

    def blanks(comment: re.Match[bytes]) -> bytes:
        if comment["close"] == b"":
            raise text.error(comment.start(), "this comment is never closed by */")
        return comment[0].translate(_TO_BLANKS)

    return np.frombuffer(_COMMENT.sub(blanks, text.data), np.uint8)


@kernel
def _lex(data: Bytes, p: int, tokens: Tokens, count: int, sign: int) -> tuple[int, int]:
    """Add the tokens from p to the end. Return the last two arguments for the next stretch."""
    while p < len(data):
        byte = data[p]
        previous = tokens.kind[count - 1] if count > 0 and sign == 0 else END
        if byte <= SPACE or (byte == STAR and previous == NUMBER):
            p += 1
        elif byte == PLUS or byte == MINUS:  # noqa: SIM109
            sign = (sign or 1) * (1 if byte == PLUS else -1)
            p += 1
        elif byte == COLON and previous == NAME:
            tokens.kind[count - 1] = LABEL
            p += 1
        else:
            tokens.start[count] = p
            tokens.kind[count], p = _token(data, p)
            tokens.stop[count] = p
            tokens.sign[count] = sign
            count = count + 1
            sign = 0
    return count, sign


@inner(inline=True)
def _token(data: Bytes, p: int) -> tuple[int, int]:
    """The kind of the token at p, and its end."""
    byte = data[p]
    if BELOW <= byte <= ABOVE:
        kind, stop, _ = relation_at(data, p)
        return kind, stop
    if byte == SEMICOLON:
        return END, p + 1
    if _ENDS_NAME[byte]:
        return QUADRATIC if byte == STAR else STRAY, p + 1
    if is_digit(byte) or (byte == POINT and is_digit(byte_at(data, p + 1))):
        return NUMBER, number_end(data, p)
    while p < len(data) and not _ENDS_NAME[data[p]]:
        p += 1
    return NAME, p
