"""What an iterative method yields."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

from dikin.kernels.runtime.array_types import Floats


@dataclass(slots=True, eq=False)
class Point:
    """An iterate on the method's own problem, which need not be feasible.

    Parameters
    ----------
    x : array with an entry for each column of ``problem.A``
    y : array with an entry for each row
        The reduced costs are c − Aᵀy. The driver needs both x and y to verify an optimum.
    details : mapping of names to numbers, optional
        They go into the iteration's record.
    """

    x: Floats
    y: Floats
    details: Mapping[str, float] | None = None


class CenteredPoint(Point):
    """A warm start that has already been moved from an optimum towards the central path."""


@dataclass(slots=True, eq=False)
class OwnPoint(Point):
    """What dikin's own methods know beside. They never change its arrays afterwards."""

    _: KW_ONLY
    Ax: Floats | None = None  # the products, if the method has them anyway
    Aty: Floats | None = None
    Qx: Floats | None = None
    bound: float | None = None  # a lower bound on cᵀx, if the method has proved one
    # Details that are values of cᵀx. The driver turns them into values of the user's objective.
    objectives: Mapping[str, float] | None = None
