"""Constraints that follow from one other constraint and the variables' bounds.

The same code serves the model and its dual, as in `implied_bounds`. Two constraints are compared
only if the variables of one are among those of the other. Such a pair shares the smaller one's
rarest variable, which gives both the candidates and the ratio r. Then

    larger = r·smaller + rest,

and the range of the rest shows whether either implies the other. A hashed set of each constraint's
variables rejects most candidates without reading their entries.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Indices, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.presolve.common.activity import side_bound
from dikin.structure.presolve.common.implied_bounds import System
from dikin.structure.presolve.common.parallel import (
    HASH_MULTIPLIER,
    LARGEST_RATIO,
    is_close,
    next_live,
)
from dikin.structure.presolve.common.steps import Record, Records, record_type
from dikin.structure.presolve.common.workspace import (
    ACCUMULATED_ROUNDING,
    NONE,
    Lines,
    entry,
    extreme,
)

# Work is counted in candidates. Each entry of A allows this much, so the time is linear.
WORK_PER_ENTRY = 2
# Each entry of a dominated constraint allows this much more, as the solver is spared it.
WORK_PER_ENTRY_REMOVED = 100
# Reading an entry of a pair counts as this many candidates.
WORK_OF_COMPARING = 4
# The larger of a pair has at most this many times the entries of the smaller. Otherwise one dense
# constraint, which holds the variables of all others, would use up the work.
LARGEST_LENGTH_RATIO = 32

# This `side` of `constraint` follows from `ratio` times `witness`.
DOMINANCE = record_type(floats="ratio side", integers="constraint witness")
Dominances = Annotated[Records, DOMINANCE]


class Search(NamedTuple):
    system: System
    by_variable: Compressed
    uses: Indices  # the length of each variable's line, or zero if the variable is removed
    signatures: Offsets  # a bit for each variable of a constraint; zero if it takes no part
    rarest: Indices  # which of each constraint's entries belongs to its rarest variable
    found: Dominances


class Range(NamedTuple):
    least: float
    most: float


UNBOUNDED = Range(-math.inf, math.inf)


def dominated_constraints(system: System, by_variable: Compressed) -> Dominances:
    """List the dominated inequalities. Each can be dropped once those before it have been.

    The lines of A must be sorted.
    """
    count = len(system.constraints)
    search = Search(
        system,
        by_variable,
        uses=np.empty(len(system.variables), np.int32),
        signatures=np.zeros(count, np.int64),
        rarest=np.empty(count, np.int32),
        found=np.empty(count, DOMINANCE),
    )
    return search.found[: _search(search)]


@unchecked
@kernel
def _search(search: Search) -> int:
    A = search.system.A
    B = search.by_variable
    constraints = search.system.constraints
    if not _may_have_pairs(constraints):
        return 0
    for j in range(len(search.uses)):
        search.uses[j] = (B.start[j + 1] - B.start[j]) * search.system.variables[j].alive
    for i in range(len(constraints)):
        if constraints[i].alive and constraints[i].length > 1:
            _describe(search, i)
    count = 0
    allowed = 0
    for i in range(len(constraints)):
        if search.signatures[i] != 0:
            candidates = search.uses[A.index[A.start[i] + search.rarest[i]]]
            allowed += WORK_PER_ENTRY * constraints[i].length
            if candidates <= allowed:
                count, allowed = _compare_with_larger(search, i, count, allowed - candidates)
    return count


@inner(inline=True)
def _may_have_pairs(constraints: Lines) -> bool:
    has_inequality = has_witness = False
    for constraint in constraints:
        has_inequality |= constraint.alive and _is_inequality(constraint)
        has_witness |= constraint.alive and not constraint.optional
        if has_inequality and has_witness:
            return True
    return False


@inner(inline=True)
def _is_inequality(constraint: Record) -> bool:
    """Whether the constraint can go as soon as one of its sides is implied."""
    found: bool = constraint.optional or constraint.upper - constraint.lower == math.inf
    return found


@inner(inline=True)
def _describe(search: Search, i: int) -> None:
    """Find the signature of constraint i, and its rarest variable."""
    A = search.system.A
    signature = 0
    fewest = len(A.index) + 1
    rarest = 0
    for p in range(A.start[i], A.start[i + 1]):
        j = wide(A.index[p])
        uses = wide(search.uses[j])
        signature |= int(uses > 0) << (((j * HASH_MULTIPLIER) >> 56) & 63)
        if 0 < uses < fewest:
            fewest = uses
            rarest = p - A.start[i]
    search.signatures[i] = signature
    search.rarest[i] = rarest


@inner(inline=True)
def _compare_with_larger(search: Search, i: int, count: int, allowed: int) -> tuple[int, int]:
    """Compare constraint i with those that may hold all its variables.

    Returns the new number of dominated constraints, and the work left.
    """
    system = search.system
    B = search.by_variable
    signature = search.signatures[i]
    length = system.constraints[i].length
    j, a = entry(system.A, system.A.start[i] + search.rarest[i])
    for p in range(B.start[j], B.start[j + 1]):
        k = wide(B.index[p])
        if signature & ~search.signatures[k] != 0 or k == i:
            continue
        ratio = B.value[p] / a
        is_alike = length <= system.constraints[k].length <= LARGEST_LENGTH_RATIO * length
        if not (is_alike and 1 / LARGEST_RATIO <= abs(ratio) <= LARGEST_RATIO):
            continue
        rest, entries = _range_of_rest(search, k, i, ratio)
        allowed -= WORK_OF_COMPARING * entries
        dominated = _record_dominated(system, k, i, ratio, rest, search.found[count])
        if dominated != NONE:
            search.signatures[dominated] = 0
            count = count + 1
            allowed += WORK_PER_ENTRY_REMOVED * system.constraints[dominated].length
        if dominated == i or allowed < 0:
            break
    return count, allowed


@inner(inline=True)
def _range_of_rest(search: Search, k: int, i: int, ratio: float) -> tuple[Range, int]:
    """The range of line k less `ratio` times line i, and how many entries were read.

    The range counts as unbounded if line i has a variable that line k lacks.
    """
    A = search.system.A
    variables = search.system.variables
    least = most = 0.0
    q = next_live(A, variables, i, A.start[i])
    for p in range(A.start[k], A.start[k + 1]):
        j, a = entry(A, p)
        if q != NONE and A.index[q] < j:
            return UNBOUNDED, p - A.start[k]
        if q != NONE and A.index[q] == j:
            a = 0.0 if is_close(a, ratio * A.value[q]) else a - ratio * A.value[q]
            q = next_live(A, variables, i, q + 1)
        if a != 0 and search.uses[j] > 0:
            variable = variables[j]
            least += a * extreme(variable, -a)
            most += a * extreme(variable, a)
            if least == -math.inf and most == math.inf:
                return UNBOUNDED, p - A.start[k]
    return Range(least, most) if q == NONE else UNBOUNDED, A.start[k + 1] - A.start[k]


@inner(inline=True)
def _record_dominated(
    system: System, k: int, i: int, ratio: float, rest: Range, found: Record
) -> int:
    """Given line k = ratio·line i + rest, record one that the other implies. Return it or NONE."""
    if _record_if_implied(system, k, i, ratio, rest, found):
        return k
    ends = -rest.least / ratio, -rest.most / ratio
    if _record_if_implied(system, i, k, 1 / ratio, Range(min(ends), max(ends)), found):
        return i
    return NONE


@inner(inline=True)
def _record_if_implied(
    system: System, k: int, i: int, ratio: float, rest: Range, found: Record
) -> bool:
    """Whether constraint i implies inequality k, given line k = ratio·line i + rest."""
    constraint = system.constraints[k]
    witness = system.constraints[i]
    if witness.optional or not _is_inequality(constraint):
        return False
    for side, least_rest in ((1.0, rest.least), (-1.0, -rest.most)):
        bound = side_bound(constraint, side)
        least = abs(ratio) * side_bound(witness, math.copysign(1.0, side * ratio)) + least_rest
        rounding = ACCUMULATED_ROUNDING * (abs(bound) + constraint.magnitude)
        if bound > -math.inf and least >= bound - rounding:
            found.constraint = k
            found.witness = i
            found.ratio = ratio
            found.side = side
            return True
    return False
