"""Ranging, parametric programming, and projections on a basis."""

from functools import cache

import numpy as np

import dikin
from tools import generate

from .support import repeated, suite


@cache
def at_a_vertex():
    lp = generate.staircase(5_000).lp
    return lp, dikin.solve(lp, crossover=True)


@suite(generate)
class Sensitivity:
    def setup(self):
        self.lp, self.result = at_a_vertex()
        self.direction = np.random.default_rng(0).uniform(-1, 1, len(self.lp.c))

    def time_3_rangings(self):
        repeated(3, dikin.ranging, self.lp, self.result)

    def time_parametric(self):
        dikin.parametric(self.lp, c=self.direction, interval=(0, 0.5))


@suite(generate)
class NullSpace:
    def track_cg_steps(self):
        method = dikin.solvers.Projective(projection="null-space")
        return dikin.solve(generate.staircase(3_000).lp, method=method).info.cg_steps

    track_cg_steps.unit = "steps"
