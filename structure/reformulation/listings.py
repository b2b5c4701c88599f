"""The rows or columns of a ray, as a message lists them.

A conflict often has hundreds of rows of one kind, and one row of another that causes it. So rows
whose names differ only in their indices form a family, and the smallest families come first.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dikin.kernels.runtime.array_types import Floats, Offsets

# A ray with no more entries than this has each of them named.
NAMED_IN_FULL = 10
# In a longer one, so has a family with no more members than this.
SMALL_FAMILY = 2
# Only a model whose names follow no pattern has more families than this.
MOST_FAMILIES = 40
# This many names that differ only after an underscore are taken to be indexed by words.
LEAST_WORDS = 4

_INDEX = re.compile(r"\[.*\]|\(.*\)|[-_.]?\d+")
_ALIKE_DIGITS = str.maketrans("123456789", "0" * 9)


class Family(NamedTuple):
    """How many members it has, with the weight and description of the heaviest."""

    members: int
    heaviest: list[tuple[float, str]]


Families = dict[Hashable, Family]


def stems(names: Iterable[str]) -> list[str]:
    """Each name without its indices: numbers, anything in brackets, and words after `_`."""
    bare = [_INDEX.sub("#", name) for name in names]
    distinct = set(bare)
    variants = Counter(prefix for name in distinct for prefix in _prefixes(name))
    stem = {
        name: next((p for p in _prefixes(name) if variants[p] >= LEAST_WORDS), name)
        for name in distinct
    }
    return [stem[name] for name in bare]


def have_families(names: Iterable[str]) -> bool:
    """Whether the names have several stems. Making all digits alike first leaves few to examine."""
    shapes = set("\n".join(names).translate(_ALIKE_DIGITS).split("\n"))
    return len(set(stems(shapes))) > 1


def _prefixes(name: str) -> list[str]:
    """What comes before each underscore, the longest first."""
    return [name[: found.end()] for found in re.finditer("_", name)][::-1]


def grouped(
    at: Offsets, weights: Floats, keys: Sequence[Hashable], describe: Callable[[int], str]
) -> Families:
    """Group the entries `at`, which have these weights and keys."""
    members = defaultdict(list)
    for k in np.argsort(-weights, kind="stable").tolist():
        members[keys[k]].append(k)
    named = NAMED_IN_FULL if len(at) <= NAMED_IN_FULL else SMALL_FAMILY
    return {
        key: Family(len(found), [(weights[k], describe(at[k])) for k in found[:named]])
        for key, found in members.items()
    }


def merged(parts: Iterable[Families]) -> Families:
    whole: Families = {}
    for part in parts:
        for key, (count, heaviest) in part.items():
            earlier = whole.get(key, Family(0, []))
            together = sorted(earlier.heaviest + heaviest, key=lambda member: -member[0])
            whole[key] = Family(earlier.members + count, together)
    return whole


def listing(families: Families) -> str:
    ordered = sorted(families.values(), key=lambda family: (family.members, -family.heaviest[0][0]))
    is_short = sum(family.members for family in ordered) <= NAMED_IN_FULL
    parts = []
    for count, heaviest in ordered[:MOST_FAMILIES]:
        if is_short or count <= SMALL_FAMILY:
            parts += [text for _, text in heaviest]
        else:
            parts.append(f"{heaviest[0][1]} (one of {count:,} like it)")
    others = sum(family.members for family in ordered[MOST_FAMILIES:])
    return ", ".join(parts) + (f" and {others:,} more" if others else "")
