"""The ellipsoid method on a separation oracle (Goldfarb and Todd 1988, Algorithm 8.1, §8.3)."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_floats, as_vector, require_finite
from dikin.kernels.linalg.parameters import check_count, check_number
from dikin.kernels.linalg.vectors import finite_vector
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.result import Status
from dikin.solvers.ellipsoid.cuts import cut

Oracle = Callable[[Floats], tuple[ArrayLike, float] | None]

# An ellipsoid whose width along a is below this share of the terms of aᵀx is lost in the rounding
# of its centre.
CENTER_ROUNDING = 1e-14
# A cut of greater depth α misses the ellipsoid by more than rounding can explain.
CLEARLY_BEYOND = 1 + 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class Minimum:
    """What `Ellipsoid.minimize` returns."""

    status: Status
    message: str
    objective: float
    bound: float
    x: Floats | None
    iterations: int


class Search:
    """One run of the method.

    The ellipsoid holds every point of the set that is within the first ball and better than `x`.
    """

    def __init__(
        self, c: ArrayLike, oracle: Oracle, center: ArrayLike, radius: float, deep: bool
    ) -> None:
        self.c = as_floats(c, "c")
        if self.c.ndim != 1 or not self.c.size:
            raise ValueError(
                f"c must be a vector with at least one entry, but has shape {self.c.shape}"
            )
        require_finite(self.c, "c")
        if not callable(oracle):
            raise TypeError(f"oracle must be callable, not {oracle!r}")
        check_number(radius, "radius")
        self.origin = as_vector(center, "center", len(self.c), scalar=True)
        require_finite(self.origin, "center")
        self.oracle = oracle
        self.radius = float(radius)
        self.deep = deep
        self.center = self.origin.copy()
        self.J = self.radius * np.eye(len(self.c))
        self.x: Floats | None = None
        self.objective = math.inf
        self.bound = -math.inf
        self.cuts = 0

    def run(self, tol: float, max_iter: int | None, time_limit: float | None) -> Minimum:
        check_number(tol, "tol", 0.0, 1.0)
        check_count(max_iter, "max_iter", optional=True)
        check_number(time_limit, "time_limit", closed=True, optional=True)
        end = math.inf if time_limit is None else time.perf_counter() + time_limit
        while self.cuts != max_iter:
            if time.perf_counter() > end:
                return self._end(Status.TIME_LIMIT, f"The time limit of {time_limit:g} s ran out.")
            ended = self._step(tol)
            if ended:
                return ended
        return self._end(Status.ITERATION_LIMIT, f"The limit of {max_iter} iterations was reached.")

    def _step(self, tol: float) -> Minimum | None:
        a, b = self._violated()
        least = float(self.c @ self.center - np.linalg.norm(self.c @ self.J))
        self.bound = min(max(self.bound, least), self.objective)
        normal = a @ self.J
        width = float(np.linalg.norm(normal))
        excess = float(a @ self.center - b)
        terms = np.abs(a) @ np.abs(self.center) + np.linalg.norm(np.abs(a) @ np.abs(self.J))
        noise = CENTER_ROUNDING * float(terms)
        if excess > CLEARLY_BEYOND * width + noise:
            self.bound = self.objective
            if self.x is None:
                return self._end(Status.INFEASIBLE, "The oracle's cuts leave no point in the ball.")
        if self.x is not None and self.objective - self.bound <= tol * (1 + abs(self.objective)):
            return self._end(
                Status.OPTIMAL,
                "The oracle accepted x, and its cuts leave nothing better in the ball.",
            )
        if width <= noise:
            return self._end(
                Status.NUMERICAL_ERROR,
                "The ellipsoid is flat. Give the set an interior, or raise tol.",
            )
        depth = min(max(excess - noise, 0.0) / width, 1 / CLEARLY_BEYOND) * self.deep
        cut(self.center, self.J, normal / width, depth)
        self.cuts += 1
        return None

    def _violated(self) -> tuple[Floats, float]:
        """The next cut: the ball's tangent, the oracle's cut or the sliding objective.

        The oracle is asked only about points that improve the objective.
        """
        offset = self.center - self.origin
        value = float(self.c @ self.center)
        distance = float(np.linalg.norm(offset))
        if distance > self.radius:
            return offset / distance, self.radius + float(offset @ self.origin) / distance
        if value < self.objective:
            answer = self.oracle(self.center.copy())
            if answer is not None:
                return self._checked(answer)
            self.x = self.center.copy()
            self.objective = value
        return self.c, self.objective

    def _checked(self, answer: object) -> tuple[Floats, float]:
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise TypeError(f"oracle must return None or a pair (a, b), not {answer!r}")
        a = finite_vector(answer[0], "the oracle's a", len(self.c))
        check_number(answer[1], "the oracle's b", -math.inf)
        b = float(answer[1])
        noise = CENTER_ROUNDING * (np.abs(a) @ np.abs(self.center))
        if a @ self.center < b - noise or (b >= 0 and not a.any()):
            raise ValueError(
                f"the oracle's cut must have aᵀx > b, but aᵀx is {a @ self.center} and b is {b}"
            )
        return a, b

    def _end(self, status: Status, message: str) -> Minimum:
        return Minimum(
            status=status,
            message=message,
            objective=self.objective,
            bound=self.bound,
            x=self.x,
            iterations=self.cuts,
        )
