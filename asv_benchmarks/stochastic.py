"""Both block backends, over the number of scenarios."""

import numpy as np
import scipy.sparse as sp

import dikin

from . import QUICK

PLANTS, MARKETS, ROUTES = 30, 60, 300


def capacity_program(count):
    """Build plants now; then ship to markets whose demand is random, or pay for the shortfall."""
    random, route = np.random.default_rng(0), np.arange(ROUTES)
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


class TwoStage:
    params = (("block-cholesky", "block-qr"), (32,) if QUICK else (32, 256, 2048))
    param_names = ("backend", "scenarios")
    timeout = 300

    def setup(self, backend, count):
        dikin.solve(capacity_program(8), linear_solver=backend)
        self.program = capacity_program(count)

    def time_solve(self, backend, count):
        assert dikin.solve(self.program, linear_solver=backend).status == "optimal"

    def time_five_iterations(self, backend, count):
        dikin.solve(self.program, linear_solver=backend, max_iter=5)

    def peakmem_five_iterations(self, backend, count):
        dikin.solve(self.program, linear_solver=backend, max_iter=5)

    def track_iterations(self, backend, count):
        return dikin.solve(self.program, linear_solver=backend).iterations

    track_iterations.unit = "iterations"
