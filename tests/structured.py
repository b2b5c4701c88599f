"""Programs on a matrix of a chosen shape, for the methods that need one."""

import dikin
from tests import programs


def planted_on(A, random, maximize):
    """A program with every kind of row and bound, and its optimum."""
    x = random.integers(-5, 6, A.shape[1]) * 1.0
    lower, upper, z = programs._bounds_around(random, x)
    row_lower, row_upper, y = programs._bounds_around(random, A @ x)
    c = (A.T @ y + z) * (-1 if maximize else 1)
    bounds = {"row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}
    return dikin.LinearProgram(c, A, **bounds, offset=2.0, maximize=maximize), c @ x + 2


def assert_ends_as_by_default(lp, result):
    """Check the result against the default method's, and return their status."""
    peer = dikin.solve(lp)
    if peer.status == "optimal":
        programs.assert_optimal(lp, result, peer.objective)
    else:
        getattr(programs, f"assert_{peer.status}")(lp, result)
    return peer.status
