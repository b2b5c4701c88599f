"""Minimum-cost flows, by the methods that use their structure."""

import dikin
from tools.flow_models import min_cost_flow, multicommodity_flow


class Flows:
    params, param_names = (["network-simplex", "dantzig-wolfe"],), ("method",)
    timeout = 300

    def setup(self, method):
        self.lp = (
            min_cost_flow(100_000) if method == "network-simplex" else multicommodity_flow(800, 20)
        )
        self.result = dikin.solve(self.lp, method=method)  # compiles

    def time_solve(self, method):
        dikin.solve(self.lp, method=method)

    def track_iterations(self, method):
        return self.result.iterations

    track_iterations.unit = "iterations"
