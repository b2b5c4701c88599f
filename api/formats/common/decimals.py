"""The number parser: decimal words to floats, rounded exactly as `float` rounds them.

A word stands for w·10^q, with integers w and q. Compiled code encloses that product in an interval,
in double-double arithmetic. If both ends of the interval round to the same float, so does the word.
The few other words (ties, extreme exponents, infinities, malformed words) are left to Python.
"""

import re
from typing import Any

import numpy as np

from dikin.formats.common.text import Bytes
from dikin.formats.common.tokens import CASE_BIT, Spans, Words, batches
from dikin.kernels.runtime.array_types import Floats, Floats2D
from dikin.kernels.runtime.compiler import inner, kernel

# Once the significand is this large, one more digit could overflow 63 bits.
FULL_SIGNIFICAND = 10**17
# While |q| is at most this, no term of the product overflows or underflows.
MAX_POWER = 250
# An exponent this large cannot be cancelled even by a whole line of zeros in the significand.
MAX_EXPONENT = 10**9
# This bounds the relative error of the product with a margin: the true bound is below 2⁻¹⁰².
PRODUCT_ERROR = 2.0**-96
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
    """Parse one word in Python. Return NaN if it is not a number."""
    return float(word.lower().replace("d", "e")) if is_number(word) else np.nan


@kernel
def _parse(words: Spans, powers: Floats2D, values: Floats) -> None:
    """Store the value of each word, or NaN where the word is left to Python."""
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
            high = powers[q + MAX_POWER, 0]
            low = powers[q + MAX_POWER, 1]
            values[k] = sign * _product(w, truncated, high, low)
        else:
            values[k] = np.nan


@inner(inline=True)
def _significand(data: Bytes, p: int, stop: int) -> tuple[int, int, int, bool]:
    """Read digits and a decimal point as w·10^q.

    Return the position after them, w (−1 if there is no digit), q, and whether w lost digits.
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
    """The float nearest to w·(high + low), or NaN if the rounding cannot be decided.

    If w was truncated, the true significand is anywhere in [w, w + 1].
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
