"""Generalised or variable upper bounds, kept out of the factor and left in it.

Only private names can overrule `auto` here. Each is looked for where it is and where it was.
"""

from functools import cache

import numpy as np

import dikin
from tools import bound_models

from .support import QUICK, private, repeated, suite

ROWS = 5_000 if QUICK else 30_000
KINDS = list(bound_models.MODELS)
SELECTION = ("dikin.structure.special.bound_row_selection", "dikin.structure.implicit_bounds")


def linear_solver(rows):
    if rows == "explicit":
        return private("Explicit", *SELECTION)()
    return private("Implicit", *SELECTION)(private("Auto", "dikin.kernels.backends.auto")())


@cache
def model(kind):
    return bound_models.MODELS[kind](ROWS).lp


@cache
def standard_form(kind):
    modules = (
        "dikin.structure.reformulation.assembled",
        "dikin.structure.reformulation.original",
        "dikin.structure.original",
    )
    return private("OriginalLP", *modules)(model(kind), 1).reformulate(presolved=True).form


@cache
def analysed(kind, rows):
    system = private("System", "dikin.kernels.backends.system", "dikin.kernels.system")
    return system(standard_form(kind).backend(linear_solver(rows)))


@suite(bound_models)
class Solve:
    params = (KINDS, ["implicit", "explicit"])
    param_names = ("kind", "rows")

    def setup(self, kind, rows):
        self.lp = model(kind)
        self.linear_solver = linear_solver(rows)

    def time_5_iterations(self, kind, rows):
        dikin.solve(self.lp, linear_solver=self.linear_solver, threads=1, max_iter=5)


@suite(bound_models)
class Kernels:
    params = (KINDS, ["implicit", "explicit"])
    param_names = ("kind", "rows")

    def setup(self, kind, rows):
        self.system = analysed(kind, rows)
        random = np.random.default_rng(0)
        self.d = 10 ** random.uniform(-2, 2, self.system.A.columns.size)
        self.v = random.standard_normal(len(self.d))

    def time_5_factors_and_projections(self, kind, rows):
        repeated(5, self._factor_and_project)

    def _factor_and_project(self):
        self.system.factor(self.d)
        self.system.project(self.v)

    def track_order(self, kind, rows):
        return self.system.backend.info.order

    track_order.unit = "rows"


def special(name, module):
    return private(name, f"dikin.structure.special.{module}", f"dikin.structure.{module}")


@suite(bound_models)
class Structure:
    params = (KINDS,)
    param_names = ("kind",)

    def setup(self, kind):
        self.form = standard_form(kind)
        self.A = getattr(self.form, "operator", None) or self.form.A  # its name in 0.1.0
        self.classify_rows = special("classify_rows", "upper_bounds")
        self.network_of_rows = special("network_of_rows", "networks")
        self.bound = special("ImprovedBound", "improved_bound")(self.form)

    def time_10_searches_for_bounds_and_networks(self, kind):
        repeated(10, self.classify_rows, self.A, self.form.lower)
        repeated(10, self.network_of_rows, self.A)

    def time_20_improved_bounds(self, kind):
        repeated(20, self.bound.at, np.zeros(len(self.form.b)))
