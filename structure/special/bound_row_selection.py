"""Which bound rows to keep out of the factor: those for which the predicted work falls.

Ordering the whole matrix to find out would cost most of what there is to gain, so the prediction
is made from counts. It leaves out the general rows' factor, which is the same either way if a good
ordering would have eliminated the bound rows first.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.bound_rows.backend import BoundRowsBackend
from dikin.kernels.backends.bound_rows.rows import NO_PARENT, BoundRows
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.symbolic.ordering import Order
from dikin.structure.special.upper_bounds import GENERAL, RowKinds, classify_rows

FEWEST_ROWS = (
    2_000  # smaller models gain under a millisecond an iteration, and are not even searched
)
LARGEST_FAMILY = (
    500  # `auto` borders a longer parent without trying the clique, and that measured no slower
)
FEWEST_MEETINGS = (
    8  # members in the average general row; with fewer, an ordering might take that row first
)

# Work in a factorisation, four solves and a twentieth of the analysis. Fitted, in nanoseconds, to the
# models of tools/bound_models.py with 1 to 1,000 columns to a bound; only the ratios matter.
EXPLICIT_ROW, EXPLICIT_ENTRY = (
    130.0,
    75.0,
)  # a bound row in the factor, and each entry of its members
SIBLING = 15.0  # each row of its family, which the parent makes a clique
IMPLICIT_ROW, IMPLICIT_FAMILY = 100.0, 320.0
SHORT_ENTRY, LONG_ENTRY = (
    25.0,
    40.0,
)  # each entry of the projected rows, if members have one entry or more
MOVING_ENTRY = 75.0  # each entry again, if there are parents, whose columns change
LONE_COLUMN, OVERHEAD = (
    30.0,
    200_000.0,
)  # each column in no bound row, and the calls of an iteration


class Plan(NamedTuple):
    rows: BoundRows
    explicit: float  # their predicted work in the factor
    implicit: float  # and outside it

    def __str__(self) -> str:
        share = f"{self.implicit / self.explicit:.0%}"
        return f"{len(self.rows.row):,} bound rows are kept out of the factor, for {share} of their predicted work"


def automatic_backend(A: SparseOperator, choice: Auto) -> Backend:
    if (plan := plan_implicit_rows(A)) is None:
        return replace(choice, fixed_values=True)._build(A, "auto")
    backend = BoundRowsBackend(A, plan.rows, choice)
    backend.info.reason = f"{plan}; {backend.info.reason}"
    return backend


def plan_implicit_rows(A: SparseOperator) -> Plan | None:
    m = A.rows.size
    if m < FEWEST_ROWS:
        return None
    kinds = _classify(A)
    if 2 * np.count_nonzero(kinds.kind) < m:
        return None
    family = np.bincount(kinds.parent + 1)[kinds.parent + 1] * (kinds.parent != NO_PARENT)
    explicit, implicit = _work(kinds, family)
    gains = (kinds.kind != GENERAL) & (implicit < explicit) & (family <= LARGEST_FAMILY)
    general = m - np.count_nonzero(gains)
    if 2 * general > m or kinds.reach[gains].sum() < FEWEST_MEETINGS * general:
        return None
    rows = kinds.gather(A, np.flatnonzero(gains).astype(np.int32))
    plan = Plan(rows, explicit[gains].sum(), implicit[gains].sum() + _other_work(A, kinds, rows))
    return plan if plan.implicit < plan.explicit else None


def _classify(A: SparseOperator) -> RowKinds:
    """To the linear algebra a free column is like any other."""
    return classify_rows(A, np.zeros(A.columns.size))


def _work(kinds: RowKinds, family: Offsets) -> tuple[Floats, Floats]:
    """For each bound row, the work that it makes in the factor and outside it. `family` is a size, or zero."""
    members, reach = kinds.members, kinds.reach
    projected = (
        np.where((reach > members) & (members > 1), LONG_ENTRY, SHORT_ENTRY) * members * reach
    )
    return (
        EXPLICIT_ROW + EXPLICIT_ENTRY * reach + SIBLING * family,
        IMPLICIT_ROW
        + projected
        + (family > 0) * (MOVING_ENTRY * reach + IMPLICIT_FAMILY / family.clip(min=1)),
    )


def _other_work(A: SparseOperator, kinds: RowKinds, rows: BoundRows) -> float:
    """What the rest of A costs more. If any entry of the projected rows moves, all are placed again."""
    members, children = len(rows.members.index), rows.row[: rows.family_start[-1]]
    lone_columns = A.columns.size - members - len(rows.parents)
    other_entries = (
        len(A.by_column.index) - members - len(children) - int(kinds.reach[children].sum())
    )
    return (
        OVERHEAD
        + LONE_COLUMN * lone_columns
        + (MOVING_ENTRY * other_entries if len(children) else 0.0)
    )


@dataclass(frozen=True)
class Implicit(Choice):
    """For comparisons: `inner` with every bound row kept out of its factor, whether or not that pays."""

    inner: Choice

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        return BoundRowsBackend(A, _classify(A).gather(A), self.inner)


@dataclass(frozen=True)
class Explicit(Choice):
    """For comparisons: what `auto` would choose if it knew nothing of bound rows."""

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        return Auto()._build(A, ordering)
