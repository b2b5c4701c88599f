"""Whole solves of the stochastic programs that users write first."""

import numpy as np

import dikin
from tools import stochastic_models

from .support import QUICK, private, suite

SCENARIOS = {"cvar": 2_000, "capacity": 300, "newsvendor": 2_000}


@suite(stochastic_models)
class Generated:
    params = (list(SCENARIOS),)
    param_names = ("model",)

    def setup(self, model):
        self.program = stochastic_models.GENERATORS[model](8 if QUICK else SCENARIOS[model])

    def time_solve(self, model):
        dikin.solve(self.program)

    def track_iterations(self, model):
        result = dikin.solve(self.program)
        assert result.status == "optimal", result.message
        return result.iterations

    track_iterations.unit = "iterations"


@suite()
class Inventory:
    """Twenty products are bought and stored over five independent stages."""

    def setup(self):
        kind = private("MultiStageProgram", "dikin")
        random = np.random.default_rng(0)
        each = np.eye(20)
        balance = np.hstack([each, -each])
        stages = [
            dikin.LinearProgram(random.uniform(1, 2, 40), balance, row_lower=0, row_upper=0)
            for _ in range(5)
        ]
        count = 2 if QUICK else 8
        outcomes = [
            dict.fromkeys(("row_lower", "row_upper"), d) for d in random.random((4, count, 20))
        ]
        T = np.hstack([0 * each, each])
        self.program = kind(stages, [T] * 4, [np.full(count, 1 / count)] * 4, outcomes)

    def time_to_lp(self):
        self.program.to_lp()

    def time_solve(self):
        dikin.solve(self.program)
