"""The number parser: decimal words to floats, rounded exactly as `float` rounds them.

A word is w·10^q. Compiled code brackets that product in double-double arithmetic, and if both ends
of the bracket round to the same float, so does the word. The few others (ties, extreme exponents,
infinities, malformed words) are left to Python.
"""

import re
from typing import Any

import numpy as np

from dikin.formats.common.text import Bytes
from dikin.formats.common.tokens import CASE_BIT, Spans, Words, batches
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner, kernel

FULL_SIGNIFICAND = 10**17  # from here on, one more digit could overflow 63 bits
MAX_POWER = 250  # no term of the product overflows or underflows
MAX_EXPONENT = 10**9  # beyond what a line of zeros could cancel
PRODUCT_ERROR = 2.0**-96  # relative; the true bound is below 2⁻¹⁰²
SPLITTER = 2.0**27 + 1  # Veltkamp's constant, which splits a float into two halves

_signed: Any = np.int64  # in compiled code, `int` would leave a position unsigned

ZERO, NINE, PLUS, MINUS, POINT, LOWER_D, LOWER_E = b"09+-.de"

_NUMBER = re.compile(
    r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE
)


def _power_of_ten(q: int) -> tuple[float, float]:
    """10^q as the nearest float, and the float nearest to the remainder."""
    top = 10 ** max(q, 0)
    bottom = 10 ** max(-q, 0)
    numerator, denominator = (top / bottom).as_integer_ratio()
    return top / bottom, (top * denominator - numerator * bottom) / (bottom * denominator)


_POWERS = np.array([_power_of_ten(q) for q in range(-MAX_POWER, MAX_POWER + 1)])


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def parse_numbers(words: Words) -> Floats:
    """The value of each word. One that is not a number raises a FormatError."""
    values = np.empty(len(words))
    for batch in batches(len(words)):
        part = words[batch]
        parsed = values[batch]
        _parse(part.spans, _POWERS, parsed)
        undecided = np.flatnonzero(np.isnan(parsed))
        if len(undecided):
            strings = part[undecided].strings()
            exact = {word: parse_number(word) for word in set(strings)}
            parsed[undecided] = [exact[word] for word in strings]
            part.refuse(np.isnan(parsed), "{} is not a number")
    return values


def parse_number(word: str) -> float:
    """In Python. NaN if the word is not a number."""
    return float(word.lower().replace("d", "e")) if is_number(word) else np.nan


@kernel
def _parse(words: Spans, powers: Floats, values: Floats) -> None:
    """The value of each word, or NaN where it is undecided."""
    data = words.data
    for k in range(len(values)):
        p = _signed(words.start[k])
        stop = _signed(words.stop[k])
        sign = -1.0 if data[p] == MINUS else 1.0
        if data[p] == MINUS or data[p] == PLUS:
            p += 1
        p, w, q, truncated = _significand(data, p, stop)
        q += _exponent(data, p, stop)
        if w >= 0 and -MAX_POWER <= q <= MAX_POWER:
            values[k] = sign * _product(
                w, truncated, powers[q + MAX_POWER, 0], powers[q + MAX_POWER, 1]
            )
        else:
            values[k] = np.nan


@inner(inline=True)
def _significand(data: Bytes, p: int, stop: int) -> tuple[int, int, int, bool]:
    """Read digits and a point as w·10^q.

    Return their end, w (−1 if no digit), q and whether w is cut.
    """
    w = q = 0
    any_digit = after_point = truncated = False
    while p < stop:
        if ZERO <= data[p] <= NINE:
            any_digit = True
            q -= after_point
            if w < FULL_SIGNIFICAND:
                w = 10 * w + (data[p] - ZERO)
            else:
                q += 1
                truncated = True
        elif data[p] == POINT and not after_point:
            after_point = True
        else:
            break
        p += 1
    return p, w if any_digit else -1, q, truncated


@inner(inline=True)
def _exponent(data: Bytes, p: int, stop: int) -> int:
    """The exponent that data[p:stop] spells: 0 if it is empty, MAX_EXPONENT if it is malformed."""
    if p == stop:
        return 0
    if p + 1 == stop or not LOWER_D <= data[p] | CASE_BIT <= LOWER_E:
        return MAX_EXPONENT
    p += 1
    sign = -1 if data[p] == MINUS else 1
    if p + 1 < stop and (data[p] == MINUS or data[p] == PLUS):
        p += 1
    exponent = 0
    while p < stop:
        if exponent >= MAX_EXPONENT or not ZERO <= data[p] <= NINE:
            return MAX_EXPONENT
        exponent = 10 * exponent + (data[p] - ZERO)
        p += 1
    return sign * exponent


@inner(inline=True)
def _product(w: int, truncated: bool, high: float, low: float) -> float:
    """The float nearest to w·(high + low), or NaN if in doubt.

    A truncated w is anywhere in [w, w + 1].
    """
    a = float(w)
    head = a * high
    a1, a2 = _halves(a)
    b1, b2 = _halves(high)
    tail = a1 * b1 - head + a1 * b2 + a2 * b1 + a2 * b2  # a·high − head exactly (Dekker, 1971)
    tail += a * low + (w - int(a)) * high
    error = head * PRODUCT_ERROR
    least = head + (tail - error)
    most = head + (tail + error + truncated * high)
    return least if least == most else np.nan


@inner(inline=True)
def _halves(x: float) -> tuple[float, float]:
    scaled = SPLITTER * x
    upper = scaled - (scaled - x)
    return upper, x - upper
