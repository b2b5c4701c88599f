"""100,000 generalised or variable upper bounds, kept out of the factor and left in it."""

import numpy as np

import dikin
from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.system import System
from dikin.structure.reformulation.original import OriginalLP
from dikin.structure.special.bound_row_selection import Explicit, Implicit
from dikin.structure.special.improved_bound import ImprovedBound
from dikin.structure.special.networks import network_of_rows
from dikin.structure.special.upper_bounds import classify_rows
from tools.bound_models import MODELS

from . import QUICK

ROWS = 10_000 if QUICK else 100_000
SOLVERS = {"implicit": Implicit(Auto()), "explicit": Explicit()}


def _standard_form(lp):
    return OriginalLP(lp, 1).reformulate(presolved=True).form


class Solve:
    params, param_names = (list(MODELS), list(SOLVERS)), ("kind", "rows")
    number, repeat, timeout = 1, 3, 300

    def setup(self, kind, rows):
        dikin.solve(
            MODELS[kind](ROWS // 100, general=10).lp, linear_solver=SOLVERS[rows], threads=1
        )  # compiles
        self.lp = MODELS[kind](ROWS).lp

    def time_solve(self, kind, rows):
        dikin.solve(self.lp, linear_solver=SOLVERS[rows], threads=1)


class Kernels:
    params, param_names = (list(MODELS), list(SOLVERS)), ("kind", "rows")
    timeout = 300

    def setup(self, kind, rows):
        form, random = _standard_form(MODELS[kind](ROWS).lp), np.random.default_rng(0)
        self.d, self.v = (
            10 ** random.uniform(-2, 2, len(form.c)),
            random.standard_normal(len(form.c)),
        )
        self.system = System(form.backend(SOLVERS[rows]))
        self.system.factor(self.d)
        self.system.project(self.v)

    def time_factor(self, kind, rows):
        self.system.factor(self.d)

    def time_project(self, kind, rows):
        self.system.project(self.v)

    def track_order(self, kind, rows):
        return self.system.backend.info.order

    track_order.unit = "rows"


class Structure:
    params, param_names = (list(MODELS),), ("kind",)
    timeout = 300

    def setup(self, kind):
        self.form = _standard_form(MODELS[kind](ROWS).lp)
        self.improved, self.y = ImprovedBound(self.form), np.zeros(len(self.form.b))
        self.improved.at(self.y)
        network_of_rows(self.form.A)

    def time_find_bounds(self, kind):
        classify_rows(self.form.A, self.form.lower)

    def time_find_networks(self, kind):
        network_of_rows(self.form.A)

    def time_improved_bound(self, kind):
        self.improved.at(self.y)
