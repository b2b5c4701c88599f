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

# Smaller models gain under a millisecond an iteration, and are not searched.
FEWEST_ROWS = 2_000
# `auto` sets the parent of a larger family aside as a dense column. On facility location that is
# slower with 100 children to a parent, and 1.4 times as fast with 200.
LARGEST_FAMILY = 140
# The average general row must meet this many members. With fewer, an ordering might eliminate that
# row first, and the prediction would not hold.
FEWEST_MEETINGS = 8

# The work of a factorisation, four solves and a twentieth of the analysis. It was fitted, in
# nanoseconds, to the models of tools/bound_models.py with 1 to 1,000 columns to a bound.
# Only the ratios matter. With the bound rows in the factor, there is work for:
EXPLICIT_ROW = 130.0  # each bound row
EXPLICIT_ENTRY = 75.0  # each entry of its members
SIBLING = 15.0  # each row of its family, which the parent makes a clique
# With the bound rows kept out, there is work for:
IMPLICIT_ROW = 100.0  # each bound row
IMPLICIT_FAMILY = 320.0  # each family
SHORT_ENTRY = 25.0  # each entry of the projected rows, if every member has one entry
LONG_ENTRY = 40.0  # each such entry otherwise
MOVING_ENTRY = 75.0  # each entry again, if there are parents, whose columns change
LONE_COLUMN = 30.0  # each column in no bound row
OVERHEAD = 200_000.0  # the calls of an iteration


class Plan(NamedTuple):
    rows: BoundRows
    explicit: float  # their predicted work if they are in the factor
    implicit: float  # their predicted work if they are kept out

    def __str__(self) -> str:
        return (
            f"{len(self.rows.row):,} bound rows are kept out of the factor, "
            f"for {self.implicit / self.explicit:.0%} of their predicted work"
        )


def automatic_backend(A: SparseOperator, choice: Auto, ordering: str) -> Backend:
    plan = plan_bound_rows(A)
    if plan is None:
        return replace(choice, fixed_values=True)._build(A, ordering)
    backend = BoundRowsBackend(A, plan.rows, choice, ordering)
    backend.info.reason = f"{plan}; {backend.info.reason}"
    return backend


def plan_bound_rows(A: SparseOperator) -> Plan | None:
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
    if 2 * general > m or kinds.outside_entries[gains].sum() < FEWEST_MEETINGS * general:
        return None
    rows = kinds.gather(A, np.flatnonzero(gains).astype(np.int32))
    plan = Plan(rows, explicit[gains].sum(), implicit[gains].sum() + _other_work(A, kinds, rows))
    return plan if plan.implicit < plan.explicit else None


def _classify(A: SparseOperator) -> RowKinds:
    """Classify the rows as if no column were free, which the linear algebra does not mind."""
    return classify_rows(A, np.zeros(A.columns.size))


def _work(kinds: RowKinds, family: Offsets) -> tuple[Floats, Floats]:
    """For each bound row, the work that it makes in the factor and outside it.

    `family` is the size of each row's family, or zero if it has no parent.
    """
    members = kinds.members
    outside_entries = kinds.outside_entries
    per_entry = np.where((outside_entries > members) & (members > 1), LONG_ENTRY, SHORT_ENTRY)
    projected = per_entry * members * outside_entries
    with_parent = MOVING_ENTRY * outside_entries + IMPLICIT_FAMILY / family.clip(min=1)
    explicit = EXPLICIT_ROW + EXPLICIT_ENTRY * outside_entries + SIBLING * family
    implicit = IMPLICIT_ROW + projected + (family > 0) * with_parent
    return explicit, implicit


def _other_work(A: SparseOperator, kinds: RowKinds, rows: BoundRows) -> float:
    """The extra work for the rest of A.

    If any entry of the projected rows changes with d, all of them are assembled again.
    """
    members = len(rows.members.index)
    children = rows.row[: rows.family_start[-1]]
    lone_columns = A.columns.size - members - len(rows.parents)
    child_entries = len(children) + int(kinds.outside_entries[children].sum())
    other_entries = len(A.by_column.index) - members - child_entries
    reassembly = MOVING_ENTRY * other_entries if len(children) else 0.0
    return OVERHEAD + LONE_COLUMN * lone_columns + reassembly


@dataclass(frozen=True)
class Implicit(Choice):
    """`implicit-rows`: `inner` with every bound row kept out of its factor, even at a loss."""

    inner: Choice

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        if not isinstance(ordering, str):
            raise ValueError(
                "implicit-rows factors only some of the rows, so its ordering must be a name"
            )
        rows = _classify(A).gather(A)
        backend = BoundRowsBackend(A, rows, self.inner, ordering)
        kept_out = f"{len(rows.row):,} bound rows are kept out of the factor, on request"
        backend.info.reason = "; ".join(filter(None, [kept_out, backend.info.reason]))
        return backend


@dataclass(frozen=True)
class Explicit(Choice):
    """For comparisons: what `auto` would choose if it knew nothing of bound rows."""

    def _build(self, A: SparseOperator, ordering: Order) -> Backend:
        return Auto()._build(A, ordering)
