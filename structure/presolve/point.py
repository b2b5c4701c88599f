"""A primal and dual point while postsolve rebuilds it."""

from typing import NamedTuple

from dikin.kernels.arrays import Flags, Floats
from dikin.kernels.compiler import inner
from dikin.kernels.sparse import Compressed


class Point(NamedTuple):
    """A solution of the model as it stood after some step, in the original numbering.

    The two products are kept up to date, so that undoing a step scans only the line that it restores.
    """

    x: Floats
    y: Floats  # zero in rows that are not yet restored
    activity: Floats  # A x, over the columns present
    reduced_cost: Floats  # of the columns present
    present: Flags


@inner
def add_column(A: Compressed, point: Point, j: int, value: float, cost: float) -> None:
    for p in range(A.start[j], A.start[j + 1]):
        point.activity[A.index[p]] += A.value[p] * value
        cost -= A.value[p] * point.y[A.index[p]]
    point.x[j], point.reduced_cost[j], point.present[j] = value, cost, True


@inner
def move_column(A: Compressed, point: Point, j: int, value: float) -> None:
    for p in range(A.start[j], A.start[j + 1]):
        point.activity[A.index[p]] += A.value[p] * (value - point.x[j])
    point.x[j] = value
