"""Loops that change a model and solve it again, with one `Solver`."""

from functools import cache

import numpy as np
import scipy.sparse as sp

import dikin
from tools import generate

from .support import QUICK, private, suite

STEPS = 5 if QUICK else 100


@cache
def solved(nonzeros):
    """A staircase model with bounds on all columns, so that any costs have an optimum."""
    lp = generate.staircase(nonzeros).lp
    x = dikin.solve(lp, method="dual-simplex").x
    lp = lp.replace(lower=np.maximum(lp.lower, x - 10), upper=np.minimum(lp.upper, x + 10))
    return lp, dikin.solve(lp, method="dual-simplex")


@suite(generate)
class Loops:
    """Each loop starts from the model's optimal basis."""

    params = ([500, 5_000],)
    param_names = ("nonzeros",)

    def setup(self, nonzeros):
        self.kind = private("Solver", "dikin")
        self.lp, self.first = solved(nonzeros)
        self.inside = np.flatnonzero(self.first.x > self.lp.lower + 1e-6)

    def start(self):
        solver = self.kind(self.lp, method="dual-simplex", threads=1, warm_start=self.first)
        solver.solve()
        return solver, np.random.default_rng(0)

    def time_new_costs(self, nonzeros):
        solver, random = self.start()
        for _ in range(STEPS):
            columns = random.choice(len(self.lp.c), 5, replace=False)
            costs = self.lp.c[columns] * random.uniform(0.8, 1.2, 5)
            solver.update(c=dict(zip(columns, costs, strict=True)))
            solver.solve()

    def time_new_bounds(self, nonzeros):
        solver, random = self.start()
        lower = self.lp.lower
        for j in random.choice(self.inside, STEPS):
            solver.update(upper={j: lower[j] + 0.99 * (self.first.x[j] - lower[j])})
            solver.solve()
            solver.update(upper={j: self.lp.upper[j]})

    def time_new_rows(self, nonzeros):
        solver, random = self.start()
        for _ in range(STEPS):
            columns = np.sort(random.choice(self.inside, 10, replace=False))
            cut = sp.csr_array((np.ones(10), columns, [0, 10]), shape=(1, len(self.lp.c)))
            solver.add_rows(cut, upper=self.first.x[columns].sum() - 1e-3)
            solver.solve()
