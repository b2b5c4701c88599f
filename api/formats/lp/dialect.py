"""dikin's two additions to the LP format.

They let a model read back unchanged, while other solvers read the same program. Both are undone
only in a file that starts with HEADER, and every later release must keep undoing them.

- A character that a name cannot have is written as %XX, for each of its UTF-8 bytes.
- A ranged row is written as two rows, as not every solver reads `1 <= x + y <= 3`. The name of the
  second row ends in UPPER.
"""

import re
from collections.abc import Sequence
from functools import cache
from itertools import compress
from urllib.parse import unquote

import numpy as np

from dikin.formats.common.text import Text
from dikin.formats.lp.sections import FIRST_WORDS
from dikin.structure.models.program import LinearProgram

HEADER = "\\ dikin LP 1"
UPPER = "~upper"

_KEYWORDS = "|".join(map(re.escape, (*FIRST_WORDS, "free", "inf", "infinity", "nan")))
_UNWRITABLE = re.compile(
    rf"""[^\w!"#$%&()/,.;?@'`{{}}|~]  # not in CPLEX's alphabet, nor a letter
    | \A[0-9.,;/(] | \A(?=(?i:{_KEYWORDS})\Z).  # could be taken for something other than a name
    | %(?=[0-9A-Fa-f]{{2}}) | ~(?={UPPER[1:]}\Z)  # could be taken for one of the additions""",
    re.VERBOSE,
)
# This matches the escapes of one character, unless it is a control character.
_ESCAPES = re.compile("%[2-9A-Fa-f][0-9A-Fa-f](?:%[89ABab][0-9A-Fa-f])*")


def escape(name: str) -> str:
    return _UNWRITABLE.sub(
        lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), name
    )


def _unescaped(names: Sequence[str]) -> list[str]:
    decode = cache(unquote)  # a model has few distinct escapes
    lines = "\n".join([*names, ""])
    return _ESCAPES.sub(lambda found: decode(found[0]), lines).split("\n")[:-1]


def restore(lp: LinearProgram, text: Text) -> LinearProgram:
    """Undo the additions if dikin wrote this text, and otherwise return `lp` as it is."""
    if not re.match(re.escape(HEADER.encode()) + rb"\b", text.data):
        return lp
    if UPPER.encode() in text.data:
        lp = _join_ranges(lp)
    if b"%" not in text.data:
        return lp
    rows = _unescaped(lp.row_names or ())
    columns = _unescaped(lp.column_names or ())
    if len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
        raise text.error(
            0,
            "two names are the same once their %XX escapes are undone; "
            "remove this line to keep them",
        )
    return lp.replace(row_names=rows, column_names=columns)


def _join_ranges(lp: LinearProgram) -> LinearProgram:
    """Join the two halves of each ranged row, unless the file was edited so that they differ."""
    names = lp.row_names or ()
    pairs = [
        i
        for i in range(len(names) - 1)
        if names[i + 1] == names[i] + UPPER and not names[i].endswith(UPPER)
    ]
    if not pairs:
        return lp
    first = np.array(pairs)
    A = lp.A.tocsr()
    same_sum = np.diff((A[first] != A[first + 1]).indptr) == 0
    one_sided = np.isposinf(lp.row_upper[first]) & np.isneginf(lp.row_lower[first + 1])
    first = first[same_sum & one_sided]
    upper = lp.row_upper.copy()
    kept = np.ones(len(names), np.bool_)
    upper[first] = upper[first + 1]
    kept[first + 1] = False
    return lp.replace(
        A=A[np.flatnonzero(kept)],
        row_lower=lp.row_lower[kept],
        row_upper=upper[kept],
        row_names=compress(names, kept),
    )
