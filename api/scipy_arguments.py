"""The arguments of `linprog`, in every shape that SciPy takes, as a linear program."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_csc, as_floats, require, require_finite
from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.structure.models.program import INFINITE_BOUND, LinearProgram


class SciPyProgram:
    """The checked arguments of `linprog`. `lp` has the rows of A_ub, and then those of A_eq."""

    def __init__(
        self,
        c: ArrayLike,
        A_ub: Matrix,
        b_ub: ArrayLike | None,
        A_eq: Matrix,
        b_eq: ArrayLike | None,
        bounds: Any,
    ) -> None:
        if c is None:
            raise TypeError("c must hold real numbers, not None")
        self.c = _vector(c, "c")
        if not len(self.c):
            raise ValueError("c must have at least one entry")
        self.A_ub, self.b_ub = _rows(A_ub, b_ub, "ub", len(self.c))
        self.A_eq, self.b_eq = _rows(A_eq, b_eq, "eq", len(self.c))
        self.lower, self.upper = _bounds(bounds, len(self.c))

    @cached_property
    def contradiction(self) -> str:
        """A message about a lower bound of +∞ or an upper bound of −∞, or "" if there is none.

        SciPy calls such a model infeasible, but a `LinearProgram` cannot hold it.
        """
        for name, values, impossible in (
            ("The lower bound of x", self.lower, self.lower >= INFINITE_BOUND),
            ("The upper bound of x", self.upper, self.upper <= -INFINITE_BOUND),
        ):
            if impossible.any():
                j = impossible.argmax()
                return f"{name}[{j}] is {values[j]:g}."
        return ""

    @cached_property
    def lp(self) -> LinearProgram:
        return LinearProgram(
            self.c,
            sp.vstack([self.A_ub, self.A_eq], format="csc"),
            row_lower=np.append(np.full(len(self.b_ub), -np.inf), self.b_eq),
            row_upper=np.append(self.b_ub, self.b_eq),
            lower=self.lower,
            upper=self.upper,
        )

    def residuals(self, x: Floats) -> tuple[Floats, Floats]:
        return self.b_ub - self.A_ub @ x, self.b_eq - self.A_eq @ x

    def split(self, y: Floats) -> tuple[Floats, Floats]:
        return y[: len(self.b_ub)], y[len(self.b_ub) :]


def _vector(value: ArrayLike, name: str) -> Floats:
    """A number, a row or a column, as a vector."""
    vector = np.atleast_1d(as_floats(value, name).squeeze())
    if vector.ndim != 1:
        raise ValueError(f"{name} must be a vector, but has shape {vector.shape}")
    require_finite(vector, name)
    return vector


def _rows(A: Matrix, b: ArrayLike | None, kind: str, n: int) -> tuple[sp.csc_array, Floats]:
    matrix = sp.csc_array((0, n)) if A is None else as_csc(A, f"A_{kind}")
    sides = _vector(() if b is None else b, f"b_{kind}")
    if matrix.shape[1] != n:
        raise ValueError(
            f"A_{kind} must have a column for each of c's {n} entries, but has shape {matrix.shape}"
        )
    if len(sides) != matrix.shape[0]:
        raise ValueError(
            f"b_{kind} must have an entry for each of A_{kind}'s {matrix.shape[0]} rows, "
            f"not {len(sides)}"
        )
    no_bound = (sides > 0) & (kind == "ub")
    require(
        no_bound | (np.abs(sides) < INFINITE_BOUND),
        sides,
        f"b_{kind}",
        f"below {INFINITE_BOUND:g} in magnitude",
    )
    return matrix, sides


def _bounds(bounds: Any, n: int) -> tuple[Floats, Floats]:
    """Return the lower and upper bounds. If no pair is given at all, they are x ≥ 0.

    None, which NumPy reads as NaN, means that there is no bound.
    """
    pairs = np.atleast_2d(as_floats(() if bounds is None else bounds, "bounds"))
    if pairs.shape == (1, 0):
        pairs = np.array([[0.0, np.inf]])
    if pairs.shape not in ((n, 2), (1, 2), (2, 1)):
        raise ValueError(
            f"bounds must be one (lower, upper) pair, or {n} of them, but has shape {pairs.shape}"
        )
    lower, upper = np.broadcast_to(pairs.reshape(-1, 2), (n, 2)).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
