"""A primal and dual point while postsolve rebuilds it."""

from typing import NamedTuple

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Flags, Floats, Indices
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.models.basis import Statuses


class Point(NamedTuple):
    """A solution of the model as it stood after some step, in the original numbering.

    The two products are kept up to date, so that undoing a step scans only the line that it
    restores.
    """

    x: Floats
    y: Floats  # zero in rows that are not yet restored
    activity: Floats  # A x, over the columns present
    reduced_cost: Floats  # of the columns present
    present: Flags
    # These last three follow from x and y, never the reverse, and matter only for a basis.
    column_status: Statuses
    row_status: Statuses  # basic in rows that are not yet restored
    blocking_row: Indices  # of length 1: the row that last made a slack basic


@unchecked
@kernel
def compute_reduced_costs(A: Compressed, point: Point) -> None:
    """Turn `point.reduced_cost` from c into c − Aᵀy."""
    for j in range(len(point.x)):
        if point.present[j]:
            for p in range(A.start[j], A.start[j + 1]):
                point.reduced_cost[j] -= A.value[p] * point.y[A.index[p]]


@inner
def compute_activity(A: Compressed, point: Point) -> None:
    for i in range(len(point.activity)):
        point.activity[i] = 0.0
    for j in range(len(point.x)):
        if point.present[j]:
            for p in range(A.start[j], A.start[j + 1]):
                point.activity[A.index[p]] += A.value[p] * point.x[j]


@inner
def add_column(A: Compressed, point: Point, j: int, value: float, cost: float) -> None:
    for p in range(A.start[j], A.start[j + 1]):
        point.activity[A.index[p]] += A.value[p] * value
        cost -= A.value[p] * point.y[A.index[p]]
    point.x[j] = value
    point.reduced_cost[j] = cost
    point.present[j] = True


@inner
def move_column(A: Compressed, point: Point, j: int, value: float) -> None:
    for p in range(A.start[j], A.start[j + 1]):
        point.activity[A.index[p]] += A.value[p] * (value - point.x[j])
    point.x[j] = value
