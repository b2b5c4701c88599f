"""A user's own method, behind checks of what it yields."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar, Protocol

import numpy as np

from dikin.kernels.linalg.arrays import as_vector
from dikin.solvers.core.context import Context
from dikin.solvers.core.method import IterativeMethod
from dikin.solvers.core.point import OwnPoint, Point
from dikin.structure.models.standard_form import StandardForm

# Nothing is known of the method's speed, so the driver waits this many times as long for progress
# as it does for the primal-dual method. That lets a residual take 400 iterations to fall by 20%.
SLOWNESS = 10.0
EXPECTED = "dikin.solvers.Point(x, y)"


class HasIterates(Protocol):
    def iterates(self, problem: Any, context: Any, /) -> Iterable[Point]: ...


class ForeignMethod(IterativeMethod):
    """The points are copied, so the method may go on changing its arrays in place."""

    starts_from: ClassVar[tuple[str, ...]] = ("x", "xy")

    def __init__(self, given: HasIterates) -> None:
        self.given = given

    @property
    def name(self) -> str:
        return type(self.given).__name__

    def slowness(self, problem: StandardForm) -> float:
        return SLOWNESS

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[OwnPoint]:
        points = self.given.iterates(problem, context)
        if not isinstance(points, Iterable):
            raise TypeError(
                f"{self.name}.iterates must yield {EXPECTED}, but returned {type(points).__name__}"
            )
        for point in points:
            yield self._checked(point, problem)

    def _checked(self, point: object, problem: StandardForm) -> OwnPoint:
        if not isinstance(point, Point):
            raise TypeError(
                f"{self.name}.iterates must yield {EXPECTED}, not {type(point).__name__}"
            )
        where = f"that {self.name}.iterates yielded"
        x = as_vector(point.x, f"the x {where}", problem.columns.size).copy()
        y = as_vector(point.y, f"the y {where}", problem.rows.size).copy()
        details = _checked_details(point.details, f"the details {where}")
        if isinstance(point, OwnPoint):  # it wraps one of dikin's methods, and may have moved x
            return replace(point, x=x, y=y, details=details, Ax=None, Aty=None, Qx=None)
        return OwnPoint(x, y, details)


def _checked_details(details: object, name: str) -> dict[str, float]:
    if details is None:
        return {}
    if not isinstance(details, Mapping):
        raise TypeError(f"{name} must map names to numbers, but are a {type(details).__name__}")
    for key, value in details.items():
        if not isinstance(key, str) or not isinstance(value, Real | np.bool_):
            raise TypeError(
                f"{name} must map names to numbers, but map {key!r} to a {type(value).__name__}"
            )
    return {key: float(value) for key, value in details.items()}
