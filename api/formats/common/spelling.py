"""How the writers format numbers, check names, and name rows and columns that have none."""

import re
from collections.abc import Container, Sequence
from itertools import chain, count

import numpy as np

from dikin.kernels.runtime.array_types import Flags, Floats

# An infinite bound is written as this number, which more readers understand than `Inf`.
NO_BOUND = 1e30
# This many numbers are formatted at a time, so that the whole file is never in memory.
BATCH = 2**16
# This limit keeps every line within the readers' limit on its length.
MAX_NAME_LENGTH = 2**20
RENAME = "Rename it, or write lp.replace(row_names=None, column_names=None)"

_NOT_TEXT = re.compile(r"[\x00-\x1f\ud800-\udfff]")


def names_or_numbers(
    rows: Sequence[str] | None, columns: Sequence[str] | None, shape: tuple[int, int]
) -> tuple[Sequence[str], Sequence[str]]:
    return rows or [f"R{i}" for i in range(shape[0])], columns or [f"C{j}" for j in range(shape[1])]


def check_names(names: Sequence[str], argument: str) -> None:
    """Refuse the names that no format can hold."""
    for k, name in enumerate(names):
        if len(name) > MAX_NAME_LENGTH:
            raise ValueError(
                f"{argument}[{k}] is longer than {MAX_NAME_LENGTH:,} characters. {RENAME}"
            )
        if not name or _NOT_TEXT.search(name):
            raise ValueError(f"{argument}[{k}] is {name!r}, which a file cannot hold. {RENAME}")


def unused(stem: str, taken: Container[str]) -> str:
    """Return `stem`, with the smallest number appended that makes it new if it is taken."""
    candidates = chain([stem], (f"{stem}{k}" for k in count(1)))
    return next(name for name in candidates if name not in taken)


def spell(values: Floats, sign: str = "") -> list[str]:
    """The shortest words that read back as these floats. Each distinct one is formatted once.

    With ``sign="+"``, every word has a sign.
    """
    bits, index = np.unique(values.view(np.int64), return_inverse=True)
    words = [format(value, sign).removesuffix(".0") for value in bits.view(np.float64).tolist()]
    return [words[k] for k in index.tolist()]


def differs(a: Floats | float, b: Floats | float) -> Flags:
    """Whether floats differ in any bit, so that −0 is written too."""
    different: Flags = np.not_equal(a, b) | (np.signbit(a) != np.signbit(b))
    return different
