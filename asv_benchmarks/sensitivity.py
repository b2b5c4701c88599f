"""Ranging, parametric programming, and projections on a basis."""

import numpy as np

import dikin
from dikin.solvers import Projective
from tools.generate import staircase


class Sensitivity:
    timeout = 600

    def setup(self):
        self.lp = staircase(10_000).lp
        self.result = dikin.solve(self.lp, crossover=True)
        self.direction = np.random.default_rng(0).uniform(-1, 1, len(self.lp.c))
        self.time_ranging()  # compiles

    def time_ranging(self):
        dikin.ranging(self.lp, self.result)

    def time_parametric(self):
        dikin.parametric(self.lp, c=self.direction, interval=(0, 1))


class NullSpace:
    timeout = 600

    def track_cg_steps(self):
        return dikin.solve(
            staircase(3_000).lp, method=Projective(projection="null-space")
        ).info.cg_steps

    track_cg_steps.unit = "steps"
