"""The ellipsoid method with a sliding objective (Goldfarb and Todd 1988, §8).

It maximises bᵀy over the dual's polyhedron. The multipliers that prove the ellipsoid's bound on bᵀy
are a primal x.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.parameters import check_flag
from dikin.kernels.linalg.sparse import to_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.blas import blas_threads
from dikin.solvers.core.context import Context
from dikin.solvers.core.method import IterativeMethod
from dikin.solvers.core.point import OwnPoint
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.reformulation.original import OriginalModel

if TYPE_CHECKING:
    from dikin.solvers.ellipsoid.separation import Minimum, Oracle

# Larger models are refused, as the work grows like dimensions²·(dimensions + columns)².
MOST_DIMENSIONS = 200
MOST_COLUMNS = 1_000
# Each of these in turn bounds y and the mean of x. Scaling has made both of order one.
RADII = (1e2, 1e4, 1e6, 1e8)
# If those bounds cost the objective this many times the gap, no optimum lies well within them.
BINDING = 10.0
# A smaller gap is below the rounding of data of order one.
EXHAUSTED = 1e-16
# An iteration makes this many cuts for each dimension.
CUTS_PER_DIMENSION = 5


@dataclass(frozen=True)
class Ellipsoid(IterativeMethod):
    """The ellipsoid method: for study, and through `minimize` for sets that only an oracle knows.

    Parameters
    ----------
    deep_cuts : bool
        Whether to cut at the violated constraint itself. Otherwise each cut goes through the
        centre.
    """

    deep_cuts: bool = True
    takes_any_model: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_flag(self.deep_cuts, "deep_cuts")

    def minimize(
        self,
        c: ArrayLike,
        oracle: "Oracle",
        *,
        radius: float,
        center: ArrayLike = 0.0,
        tol: float = 1e-8,
        max_iter: int | None = None,
        time_limit: float | None = None,
    ) -> "Minimum":
        """Minimise cᵀx over the points of a convex set that lie within `radius` of `center`.

        Parameters
        ----------
        c : (n,) array
        oracle : callable
            ``oracle(x)`` returns None if x is in the set. Otherwise it returns ``(a, b)`` such that
            aᵀx > b, while aᵀz ≤ b for every z in the set. The set needs an interior: give equations
            some tolerance.
        radius, center
            The first ball.
        tol : float
            The bound on (objective − bound) / (1 + |objective|) at an optimum.
        max_iter, time_limit : optional
            The limits on the number of cuts, and on the time in seconds.

        Returns
        -------
        Minimum
            An object with ``status``, ``message``, ``iterations``, the best ``x`` that the oracle
            accepted (or None), its ``objective`` (or ∞), and a lower ``bound`` on the optimum.
        """
        from dikin.solvers.ellipsoid.separation import Search

        return Search(c, oracle, center, radius, self.deep_cuts).run(tol, max_iter, time_limit)

    def adapt(self, original: OriginalModel) -> "Ellipsoid":
        if not isinstance(original, OriginalLP):
            raise ValueError("the ellipsoid method needs a LinearProgram; use program.to_lp()")
        model = original.model
        (m, n) = original.shape
        lower = np.append(model.lower, model.row_lower)
        upper = np.append(model.upper, model.row_upper)
        dimensions = m + np.count_nonzero(np.isfinite(lower) & np.isfinite(upper) & (lower < upper))
        if dimensions > MOST_DIMENSIONS or n > MOST_COLUMNS:
            raise ValueError(
                f"the ellipsoid method takes at most {MOST_COLUMNS:,} columns and "
                f"{MOST_DIMENSIONS} dimensions (one for each row, range and boxed column), "
                f"but this model has {n:,} and {dimensions:,}; use another method"
            )
        return self

    def slowness(self, problem: StandardForm) -> float:
        """Wait without limit: the volume always falls, so each search ends by itself."""
        return math.inf

    def iterates(self, problem: StandardForm, context: Context) -> Iterator[OwnPoint]:
        context.algebra.refuse("Ellipsoid updates a dense factor of its own")
        yield OwnPoint(np.zeros_like(problem.c), np.zeros_like(problem.b))
        for radius in RADII:
            yield from self._search(_Dual(problem, radius), radius)

    def _search(self, dual: "_Dual", radius: float) -> Iterator[OwnPoint]:
        """Cut until the box or the penalty is seen to bind, or the ellipsoid vanishes."""
        from dikin.solvers.ellipsoid.burrell_todd import in_box, recenter, shrink

        system = in_box(dual.normals, dual.limits, radius)
        (box, m) = dual.normals.shape
        best = np.full_like(system.value, np.nan)
        proof = system.proofs[0]
        while True:
            shrunk = shrink(system, bool(self.deep_cuts), CUTS_PER_DIMENSION * m, best)
            vanished = not (shrunk and recenter(system))
            y = system.value if np.isnan(best[0]) else best
            point = dual.point(proof[1:] / (1 + proof[0]), y[box:])
            yield point
            gap = system.high[0] - system.low[0]
            excess = best[box + m - 1]
            artificial_cost = radius * proof[box:].sum() / (1 + proof[0]) + dual.penalty * excess
            if vanished or gap < EXHAUSTED or artificial_cost > BINDING * gap:
                yield OwnPoint(dual.on_rows(point.x), point.y)
                return


class _Dual:
    """The dual as a system of inequalities.

    They are the objective, one for each column, the other side of each free column, and the signs.
    The variables are y, a multiplier w ≥ 0 for each upper bound, and an excess t ≥ 0 in
    Aᵀy − w − t ≤ c. The excess gives the polyhedron a volume, as (8.21) does. A penalty on t, which
    bounds Σ|x|, keeps the polyhedron from growing thin too soon.
    """

    def __init__(self, problem: StandardForm, radius: float) -> None:
        assert isinstance(problem.operator, SparseOperator)
        self.rows = len(problem.b)
        self.columns = len(problem.c)
        self.free = problem.lower < 0
        boxed = problem.upper < np.inf
        self.penalty = radius * (1 + self.columns)
        A = to_scipy(problem.operator.by_column, self.rows).toarray()
        self.A = A
        self.problem = problem
        columns = np.hstack([A.T, -np.eye(self.columns)[:, boxed]])
        sides = np.vstack([columns, -columns[self.free]])
        sides = np.pad(sides, [(0, 0), (0, 1)], constant_values=-1.0)
        objective = np.concatenate([-problem.b, problem.upper[boxed], [self.penalty]])
        signs = -np.eye(len(objective))[self.rows :]
        self.normals = np.vstack([objective, sides, signs])
        self.limits = np.concatenate(
            [[0.0], problem.c, -problem.c[self.free], np.zeros(len(signs))]
        )

    def point(self, multipliers: Floats, y: Floats) -> OwnPoint:
        x = multipliers[: self.columns].copy()
        x[self.free] -= multipliers[self.columns :][: self.free.sum()]
        return OwnPoint(x, y[: self.rows].copy())

    @blas_threads(1)
    def on_rows(self, x: Floats) -> Floats:
        """Restore A·x = b, which the multipliers lose to rounding as the ellipsoid flattens.

        Each x moves in proportion to its distance from its bounds, so complementarity is kept.
        """
        problem = self.problem
        room = np.where(self.free, 1 + np.abs(x), np.minimum(x, problem.upper - x).clip(0.0))
        residual = problem.b - self.A @ x
        if not np.isfinite(residual).all():
            return x
        restored: Floats = x + room * np.linalg.lstsq(self.A * room, residual, rcond=None)[0]
        return restored
