"""`dikin.ranging` and `dikin.parametric`, with the checks of their arguments."""

import math

from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_vector
from dikin.kernels.linalg.vectors import finite_vector
from dikin.solvers.core.result import Result, Status
from dikin.solvers.sensitivity.basic_solution import BasicSolution
from dikin.solvers.sensitivity.homotopy import (
    TOLERANCE,
    Homotopy,
    LostPathError,
    MovingCosts,
    MovingSides,
)
from dikin.solvers.sensitivity.piecewise import EVERYWHERE, Parametric, Piece, merged
from dikin.solvers.sensitivity.ranges import Ranging, ranges
from dikin.solving import solve
from dikin.structure.models.program import LinearProgram, check_program
from dikin.structure.reformulation.assembled import OriginalLP

# A basis passes as optimal if its residuals are at most this many times those of its result.
RESIDUAL_GROWTH = 10


def ranging(lp: LinearProgram, result: Result) -> Ranging:
    """How far each cost and each bound can move, alone, while the basis of `result` stays optimal.

    Parameters
    ----------
    lp : LinearProgram
    result : Result
        An optimum of `lp` with a basis: from a simplex method, or from ``crossover=True``.

    Returns
    -------
    Ranging
        With ``c``, ``lower``, ``upper``, ``row_lower`` and ``row_upper``: a least and a greatest
        value for each entry.
    """
    check_program(lp)
    if not isinstance(result, Result):
        raise TypeError(f"result must be a Result, not {type(result).__name__}")
    if result.status != Status.OPTIMAL:
        raise ValueError(f"ranging needs an optimum, but the result's status is {result.status}")
    if result.basis is None:
        raise ValueError(
            "ranging needs a basis; solve with crossover=True, or with a simplex method"
        )
    shape = (len(result.basis.rows), len(result.basis.columns))
    if shape != lp.A.shape:
        raise ValueError(f"result is for a model of shape {shape}, but lp has shape {lp.A.shape}")
    original = OriginalLP(lp, 1)
    solution = BasicSolution(lp._model, result.basis)
    if not solution.regular:
        raise ValueError("the result's basis is not a basis of lp; was it found for another model?")
    x = solution.x(solution.values(solution.lower, solution.upper))
    y = solution.y(solution.reduced_costs(solution.c))
    residuals = original.residuals(*original.within_bounds(x, y))
    if not residuals.worst <= max(TOLERANCE, RESIDUAL_GROWTH * result.residuals.worst):
        raise ValueError(
            "the result's basis is not optimal for lp; was it found for another model?"
        )
    return ranges(solution, original.sign)


def parametric(
    lp: LinearProgram,
    *,
    c: ArrayLike | None = None,
    rhs: ArrayLike | None = None,
    interval: tuple[float, float] = EVERYWHERE,
) -> Parametric:
    """Trace the optimum as the costs or the rows' bounds move along a line.

    The optimal value is a piecewise-linear function of the line's parameter θ.

    Parameters
    ----------
    lp : LinearProgram
    c : array of length n, optional
        The costs are ``lp.c + θ·c``.
    rhs : array of length m, optional
        ``θ·rhs`` is added to both bounds of the rows. Give either this or `c`.
    interval : pair of floats
        The θ to trace. There must be an optimum at the one nearest to zero.

    Returns
    -------
    Parametric
        With ``breakpoints``, ``slopes``, ``objective(θ)`` and ``x(θ)``.

    Raises
    ------
    ArithmeticError
        If a piece fails its check on `lp`. The message gives the θ.
    """
    check_program(lp)
    first, last = map(float, as_vector(interval, "interval", 2))
    if not (first <= last and first < math.inf and last > -math.inf):
        raise ValueError(f"interval must run from a lesser to a greater θ, but is {interval}")
    origin = min(max(first, 0.0), last)
    m, n = lp.A.shape
    kind: type[Homotopy]
    if c is not None and rhs is None:
        direction = finite_vector(c, "c", n)
        lp = lp.replace(c=lp.c + origin * direction)
        kind = MovingCosts
        direction = -direction if lp.maximize else direction
    elif rhs is not None and c is None:
        kind = MovingSides
        direction = finite_vector(rhs, "rhs", m)
        lp = lp.replace(
            row_lower=lp.row_lower + origin * direction, row_upper=lp.row_upper + origin * direction
        )
    else:
        raise TypeError(
            "give exactly one of c and rhs: "
            "if both moved, the optimum would not be piecewise linear"
        )
    result = solve(lp, crossover=True)
    if result.status != Status.OPTIMAL or result.basis is None:
        raise ValueError(
            f"the trace starts at θ = {origin}, "
            f"where the status is {result.status}. {result.message}"
        )
    original = OriginalLP(lp, 1)
    down = kind(original, result.basis, -direction)
    up = kind(original, result.basis, direction)
    curvature = original.sign * kind.curvature
    beyond = Status(kind.ending.name.lower())
    pieces = [
        *reversed(_trace(down, origin, -1.0, first, curvature)),
        *_trace(up, origin, 1.0, last, curvature),
    ]
    return Parametric(
        merged(pieces, curvature),
        beyond if down.ended else None,
        beyond if up.ended else None,
        lp.maximize,
    )


def _trace(path: Homotopy, origin: float, sign: float, end: float, curvature: float) -> list[Piece]:
    try:
        pieces = [
            piece.mapped(origin, sign)
            for piece in merged(path.pieces(sign * (end - origin)), curvature)
        ]
    except LostPathError:
        theta = origin + sign * path.theta
        raise ArithmeticError(
            f"no basis could be verified at θ = {theta:.9g}; end the interval before it"
        ) from None
    if not path.ended:  # origin + (end − origin) may differ from end by rounding
        pieces[-1] = pieces[-1]._replace(stop=end) if sign > 0 else pieces[-1]._replace(start=end)
    return pieces
