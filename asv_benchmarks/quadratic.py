"""Quadratic programs with a dense, a diagonal and a sparse Q."""

import dikin
from tools import quadratic_models

from .support import QUICK, private, suite

SIZES = {"portfolio": (40, 1_000), "dispatch": (10, 2_000), "obstacle": (8, 200)}


@suite(quadratic_models)
class Quadratic:
    params = (list(SIZES),)
    param_names = ("model",)

    def setup(self, model):
        self.kind = private("QuadraticProgram", "dikin")
        self.Q, lp = getattr(quadratic_models, model)(SIZES[model][not QUICK])
        self.linear = lp.__getstate__()
        self.qp = self.kind(self.Q, **self.linear)
        self.first = dikin.solve(self.qp)
        assert self.first.status == "optimal"

    def time_check_of_convexity(self, model):
        self.kind(self.Q, **self.linear)

    def time_solve(self, model):
        dikin.solve(self.qp)

    def track_iterations(self, model):
        return self.first.iterations
