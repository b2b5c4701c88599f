"""Quadratic programs of the kinds that users write, at any size."""

import numpy as np
import scipy.sparse as sp

from dikin import LinearProgram


def portfolio(assets: int) -> tuple[sp.sparray, LinearProgram]:
    """Markowitz's model with a dense covariance of rank 20, plus each asset's own risk."""
    random = np.random.default_rng(0)
    exposure = random.normal(size=(assets, 20)) / 10
    Q = exposure @ exposure.T + np.diag(random.uniform(0.01, 0.1, assets))
    budget = {"row_lower": 1, "row_upper": 1, "upper": 20 / assets}
    return sp.csc_array(Q), LinearProgram(
        -random.random(assets) / 10, np.ones((1, assets)), **budget
    )


def dispatch(periods: int, plants: int = 20) -> tuple[sp.sparray, LinearProgram]:
    """Plants with quadratic costs and ramp limits meet a demand. Q is diagonal."""
    random = np.random.default_rng(0)
    demand = plants * (0.5 + 0.3 * np.sin(np.arange(periods) / 4))
    supply = sp.kron(sp.eye_array(periods), np.ones((1, plants)))
    ramps = sp.kron(_differences(periods), sp.eye_array(plants))
    limits = np.tile(random.uniform(0.05, 0.2, plants), periods - 1)
    return sp.diags_array(np.tile(random.uniform(1, 9, plants), periods)), LinearProgram(
        np.tile(random.uniform(1, 9, plants), periods),
        sp.vstack([supply, ramps]),
        row_lower=np.append(demand, -limits),
        row_upper=np.append(demand, limits),
        upper=1,
    )


def obstacle(side: int) -> tuple[sp.sparray, LinearProgram]:
    """A loaded membrane rests on an obstacle. Q is a grid's Laplacian, and there are no rows."""
    line = _differences(side + 2).tocsc()[:, 1:-1]
    Q = sp.kronsum(line.T @ line, line.T @ line)
    floor = 0.05 * np.outer(*[np.sin(np.linspace(0, 9, side))] * 2).ravel() - 0.1
    return Q, LinearProgram(np.full(side**2, 9 / side**2), sp.csc_array((0, side**2)), lower=floor)


def _differences(count: int) -> sp.sparray:
    return sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count - 1, count))
