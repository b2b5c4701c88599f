"""An interior method's optimum, and the warm start that it gives after a change to the model.

An optimum is on the boundary, where the new Newton steps are blocked. So it is moved towards an
earlier iterate, which is well centred (Gondzio, 1998), as far as the change has opened its gap.
"""

from typing import NamedTuple

from dikin.solvers.core.point import CenteredPoint, Point
from dikin.structure.models.edits import Origins, carried
from dikin.structure.reformulation.assembled import AssembledModel

# The move adds this many times the gap that the change has opened. On the Kennington models,
# 3 takes as many iterations if all costs change a little, and 20% more if a few change much.
ADDED_GAP = 30.0
# It goes at most this share of the way.
LONGEST_MOVE = 0.5


class EarlierOptimum(NamedTuple):
    """Both points are in the user's model, with y in the sense of the user's objective."""

    point: Point
    center: Point | None = None

    def carried(self, origins: Origins) -> "EarlierOptimum":
        """The same for other rows and columns. The new ones get zeros."""
        center = self.center and _carried(self.center, origins)
        return EarlierOptimum(_carried(self.point, origins), center)

    def start(self, original: AssembledModel) -> Point:
        (point, center) = self
        if center is None:
            return point
        opened = ADDED_GAP * _gap(original, point)
        share = opened / max(_gap(original, center), opened / LONGEST_MOVE) if opened > 0 else 0.0
        x = point.x + share * (center.x - point.x)
        return CenteredPoint(x, point.y + share * (center.y - point.y))


def _carried(point: Point, origins: Origins) -> Point:
    return Point(carried(point.x, origins.columns, 0.0), carried(point.y, origins.rows, 0.0))


def _gap(original: AssembledModel, point: Point) -> float:
    return original.residuals(*original.within_bounds(point.x, original.sign * point.y)).gap
