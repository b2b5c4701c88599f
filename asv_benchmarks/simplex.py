"""The basis kernel, the simplex methods and crossover."""

import numpy as np

import dikin
from dikin.kernels.basis.factor import BasisFactor
from dikin.kernels.linalg.sparse import from_scipy
from dikin.structure.models.basis import BASIC
from tools.generate import staircase

from . import QUICK

NONZEROS = [1_000] if QUICK else [1_000, 10_000]


class BasisLU:
    """An optimal basis of a staircase model."""

    params, param_names = (NONZEROS,), ("nonzeros",)
    timeout = 300

    def setup(self, nonzeros):
        lp = staircase(nonzeros).lp
        basis, rows = dikin.solve(lp, crossover=True).basis, lp.A.shape[0]
        self.columns = np.flatnonzero(np.append(basis.columns, basis.rows) == BASIC)
        self.factor = BasisFactor(from_scipy(lp.A), rows)
        self.factor.factor(self.columns)
        self.dense, self.unit = np.ones(rows), np.eye(1, rows, rows // 2)[0]

    def time_factor(self, nonzeros):
        self.factor.factor(self.columns)

    def time_solve_dense(self, nonzeros):
        self.factor.solve(self.dense)

    def time_solve_transposed_sparse(self, nonzeros):
        self.factor.solve_transposed(self.unit)

    def track_nonzeros(self, nonzeros):
        return self.factor.nonzeros

    track_nonzeros.unit = "nonzeros"


class Vertices:
    params, param_names = (["simplex", "dual-simplex", "crossover"], NONZEROS), ("way", "nonzeros")
    timeout = 300

    def setup(self, way, nonzeros):
        self.lp, self.options = (
            staircase(nonzeros).lp,
            {"crossover": True} if way == "crossover" else {"method": way},
        )
        self.result = dikin.solve(self.lp, **self.options)  # compiles

    def time_solve(self, way, nonzeros):
        dikin.solve(self.lp, **self.options)

    def track_iterations(self, way, nonzeros):
        return self.result.iterations

    track_iterations.unit = "iterations"
