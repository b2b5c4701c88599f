"""An optimum as a piecewise-linear function of a parameter θ."""

import math
from bisect import bisect
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.parameters import check_number
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.result import Status

# Slopes within this relative distance are equal: two bases of one piece differ by rounding.
SAME_SLOPE = 1e-11
# Two values of θ within this relative distance are equal. The homotopy's ratio test also takes a
# smaller distance to a bound for zero.
SAME_THETA = 1e-12
EVERYWHERE = -math.inf, math.inf


class Piece(NamedTuple):
    """For start ≤ θ ≤ stop, an optimum is x + (θ − anchor)·dx.

    `objective` is its value at the anchor.
    """

    start: float
    stop: float
    anchor: float
    objective: float
    slope: float
    x: Floats
    dx: Floats

    def x_at(self, theta: float) -> Floats:
        return self.x + (theta - self.anchor) * self.dx

    def objective_at(self, theta: float) -> float:
        return self.objective + (theta - self.anchor) * self.slope

    def mapped(self, origin: float, sign: float) -> "Piece":
        """The same piece in the parameter origin + sign·θ."""
        start, stop = sorted([origin + sign * self.start, origin + sign * self.stop])
        anchor = origin + sign * self.anchor
        slope = sign * self.slope
        return self._replace(start=start, stop=stop, anchor=anchor, slope=slope, dx=sign * self.dx)


def merged(pieces: Iterable[Piece], curvature: float) -> list[Piece]:
    """Join consecutive pieces until the slope rises from each to the next.

    For a negative curvature, it must fall instead. A piece of zero length is kept only if it is the
    only one. Two unbounded pieces are never joined, as x may bend between them.
    """
    kept: list[Piece] = []
    for piece in pieces:
        if not kept or kept[-1].start == kept[-1].stop:
            kept[-1:] = [piece]
        elif piece.start < piece.stop:
            while (
                kept
                and not _bends(kept[-1], piece, curvature)
                and (kept[-1].start, piece.stop) != EVERYWHERE
            ):
                piece = _joined(kept.pop(), piece)
            kept.append(piece)
    return kept


def _bends(left: Piece, right: Piece, curvature: float) -> bool:
    return curvature * (right.slope - left.slope) > SAME_SLOPE * abs(left.slope)


def _joined(left: Piece, right: Piece) -> Piece:
    """Join two pieces of equal slope.

    Where the objective is linear, so is some optimum. It lies on the chord between the ends, or
    continues along an unbounded piece.
    """
    start = left.start
    stop = right.stop
    anchor, near, far = (stop, right, left) if start == -math.inf else (start, left, right)
    share = 1 - (near.stop - near.start) / (stop - start)  # of the far piece
    slope = near.slope + share * (far.slope - near.slope)
    if stop - start == math.inf:
        dx = far.dx
    else:
        dx = (right.x_at(stop) - left.x_at(start)) / (stop - start)
    return Piece(start, stop, anchor, near.objective_at(anchor), slope, near.x_at(anchor), dx)


class Parametric:
    """What `dikin.parametric` returns.

    Attributes
    ----------
    breakpoints : array
        The ends of the pieces, rising. The first and the last bound the θ that have an optimum, and
        may be infinite.
    slopes : array
        The objective's rate of change on each piece. There is one fewer than breakpoints.
    below, above : Status or None
        ``infeasible`` or ``unbounded``, which holds for every θ beyond that end; None if the end is
        the interval's.
    """

    def __init__(
        self, pieces: list[Piece], below: Status | None, above: Status | None, maximize: bool
    ) -> None:
        self._pieces = pieces
        self._worst = -math.inf if maximize else math.inf
        straight = math.isclose(pieces[0].slope, pieces[-1].slope, rel_tol=SAME_SLOPE)
        shown = pieces[:1] if straight else pieces
        self.breakpoints = np.array([*(piece.start for piece in shown), pieces[-1].stop]) + 0.0
        self.slopes = np.array([piece.slope for piece in shown]) + 0.0
        self.below = below
        self.above = above

    def objective(self, theta: float) -> float:
        """The optimal value.

        It is infinite, with the usual sign, where the program is infeasible or unbounded.
        """
        found = self._find(theta)
        if isinstance(found, Piece):
            return float(found.objective_at(theta))
        return self._worst if found == Status.INFEASIBLE else -self._worst

    def x(self, theta: float) -> Floats:
        """An optimal point."""
        found = self._find(theta)
        if isinstance(found, Status):
            raise ValueError(f"the program is {found} at theta = {theta}")
        return found.x_at(theta)

    def _find(self, theta: float) -> Piece | Status:
        check_number(theta, "theta", -math.inf)
        first, last = self.breakpoints[[0, -1]]
        if first - SAME_THETA * abs(theta) <= theta <= last + SAME_THETA * abs(theta):
            return self._pieces[bisect(self._pieces, theta, 1, key=lambda piece: piece.start) - 1]
        beyond = self.below if theta < first else self.above
        if beyond is None:
            raise ValueError(f"theta = {theta} is outside the interval that was traced")
        return beyond

    def __repr__(self) -> str:
        first, last = self.breakpoints[[0, -1]]
        return f"<Parametric: {len(self.slopes):,} pieces, from {first:.6g} to {last:.6g}>"
