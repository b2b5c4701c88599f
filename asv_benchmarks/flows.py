"""Minimum-cost flows, by the methods that use their structure."""

from functools import cache

import dikin
from tools import flow_models

from .support import suite


@cache
def model(method):
    if method == "network-simplex":
        return flow_models.min_cost_flow(50_000)
    return flow_models.multicommodity_flow(400, 10)


@suite(flow_models)
class Flows:
    params = (["network-simplex", "dantzig-wolfe"],)
    param_names = ("method",)

    def setup(self, method):
        self.lp = model(method)

    def time_solve(self, method):
        dikin.solve(self.lp, method=method)

    def track_iterations(self, method):
        return dikin.solve(self.lp, method=method).iterations

    track_iterations.unit = "iterations"
