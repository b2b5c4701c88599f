"""The LU factors of a basis, the simplex methods and crossover."""

from functools import cache

import numpy as np

import dikin
from tools import generate

from .support import QUICK, private, repeated, suite

BASIC = 1  # a status in `Result.basis`


@cache
def model():
    return generate.staircase(1_000 if QUICK else 5_000).lp


@cache
def optimal_columns():
    basis = dikin.solve(model(), crossover=True).basis
    return np.flatnonzero(np.append(basis.columns, basis.rows) == BASIC)


@suite(generate)
class BasisLU:
    """An optimal basis of a staircase model. The LU factors have no public name."""

    def setup(self):
        from_scipy = private("from_scipy", "dikin.kernels.linalg.sparse", "dikin.kernels.sparse")
        rows = model().A.shape[0]
        self.factor = private("BasisFactor", "dikin.kernels.basis.factor")(
            from_scipy(model().A), rows
        )
        self.factor.factor(optimal_columns())
        self.dense = np.ones(rows)
        self.unit = np.eye(1, rows, rows // 2)[0]

    def time_50_factors(self):
        repeated(50, self.factor.factor, optimal_columns())

    def time_1000_dense_solves(self):
        repeated(1000, self.factor.solve, self.dense)

    def time_1000_sparse_transposed_solves(self):
        repeated(1000, self.factor.solve_transposed, self.unit)

    def track_nonzeros(self):
        return self.factor.nonzeros

    track_nonzeros.unit = "nonzeros"


@suite(generate)
class Vertices:
    params = (["simplex", "dual-simplex", "crossover"],)
    param_names = ("way",)

    def setup(self, way):
        self.lp = model()
        self.options = {"crossover": True} if way == "crossover" else {"method": way}

    def time_solve(self, way):
        dikin.solve(self.lp, **self.options)

    def track_iterations(self, way):
        return dikin.solve(self.lp, **self.options).iterations

    track_iterations.unit = "iterations"
