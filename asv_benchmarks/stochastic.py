"""Both block backends, over the number of scenarios."""

from functools import cache

import numpy as np
import scipy.sparse as sp

import dikin

from .support import QUICK, suite

PLANTS = 30
MARKETS = 60
ROUTES = 300


@cache
def capacity_program(count):
    """Build plants now; then ship to markets whose demand is random, or pay for the shortfall."""
    random = np.random.default_rng(0)
    route = np.arange(ROUTES)
    ends = (
        np.append(random.integers(PLANTS, size=ROUTES), PLANTS + route % MARKETS),
        np.tile(route, 2),
    )
    shipping = sp.csc_array((np.ones(2 * ROUTES), ends))
    W = sp.hstack([shipping, sp.eye_array(PLANTS + MARKETS, MARKETS, k=-PLANTS)])
    first = dikin.LinearProgram(
        random.uniform(1, 2, PLANTS), np.ones((1, PLANTS)), row_upper=1.2 * MARKETS
    )
    costs = np.append(random.random(ROUTES), np.full(MARKETS, 10.0))
    second = dikin.LinearProgram(
        costs, W, row_upper=np.append(np.zeros(PLANTS), np.full(MARKETS, np.inf))
    )
    row_lower = np.hstack(
        [np.full((count, PLANTS), -np.inf), random.uniform(0, 2, (count, MARKETS))]
    )
    T = -sp.eye_array(PLANTS + MARKETS, PLANTS)
    return dikin.TwoStageProgram(
        first, second, T, np.full(count, 1 / count), {"row_lower": row_lower}
    )


@suite()
class TwoStage:
    params = (("block-cholesky", "block-qr"), (32,) if QUICK else (32, 1024))
    param_names = ("backend", "scenarios")

    def setup(self, backend, count):
        self.program = capacity_program(count)

    def time_3_iterations(self, backend, count):
        dikin.solve(self.program, linear_solver=backend, max_iter=3)

    def peakmem_3_iterations(self, backend, count):
        dikin.solve(self.program, linear_solver=backend, max_iter=3)

    def track_iterations(self, backend, count):
        result = dikin.solve(self.program, linear_solver=backend)
        assert result.status == "optimal", result.message
        return result.iterations

    track_iterations.unit = "iterations"
