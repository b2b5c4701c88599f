"""The options of a solve, after they have been checked."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from dikin.kernels.linalg.parameters import check_count, check_number
from dikin.solvers.core.context import LinearAlgebra, Start
from dikin.solvers.core.kept_analysis import KeptAnalysis
from dikin.solvers.core.method import Method
from dikin.solvers.core.point import Point
from dikin.solvers.core.result import Iteration, Record
from dikin.structure.models.basis import Basis


class Limits(NamedTuple):
    """When a solve ends. A limit that the user did not set is infinite."""

    tol: float
    max_iter: float
    time_limit: float


def checked_limits(tol: float, max_iter: int | None, time_limit: float | None) -> Limits:
    check_number(tol, "tol", 0.0, 1.0)
    check_count(max_iter, "max_iter", optional=True)
    check_number(time_limit, "time_limit", closed=True, optional=True)
    return Limits(
        float(tol),
        math.inf if max_iter is None else max_iter,
        math.inf if time_limit is None else time_limit,
    )


@dataclass(frozen=True)
class Settings:
    method: Method
    algebra: LinearAlgebra
    limits: Limits
    presolve: bool = True
    callback: Callable[[Iteration], object] | None = None
    log: Callable[[Record | str], None] | None = None
    warm_start: Point | Basis | None = None  # with y in the sense of the user's objective
    crossover: bool = False
    start: Start | None = None  # in the user's model, as a minimisation
    races: bool = False  # whether the simplex methods compete with `method`
    limits_crossover: bool = True  # whether crossover's pivots count towards `max_iter`
    analysis: KeptAnalysis | None = None  # of the last solve, if this one follows it


def check_callback(callback: object) -> None:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable or None, not {callback!r}")
