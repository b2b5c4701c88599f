"""The kernels: analysis, factorisation, solves and updates.

A time is that of as many calls as its benchmark names.
"""

from functools import cache
from importlib.util import find_spec

import numpy as np
import scipy.sparse as sp

from dikin import kernels
from tools import generate

from . import matrices
from .matrices import NAMES, matrix, with_dense_columns
from .support import repeated, suite

# The factorisations in one sample, so that each takes some tens of milliseconds.
FACTORS = {"ladder": 30, "staircase": 8, "grid": 2, "scattered": 2}


@cache
def factored(name, method="cholesky", ordering="auto", threads=None):
    A, d, _ = matrix(name)
    system = kernels.NormalEquations(A, method, ordering, threads)
    system.factor(d)
    return system


@suite(matrices, generate)
class Analysis:
    params = (NAMES, ["minimum-degree", "minimum-fill", "nested-dissection"])
    param_names = ("matrix", "ordering")

    def setup(self, name, ordering):
        self.A = matrix(name)[0]

    def time_analyse(self, name, ordering):
        kernels.NormalEquations(self.A, "cholesky", ordering)

    def track_nonzeros(self, name, ordering):
        return kernels.NormalEquations(self.A, "cholesky", ordering).info.nonzeros

    track_nonzeros.unit = "entries of L"


@suite(matrices, generate)
class Numeric:
    params = (NAMES, [1, 2])
    param_names = ("matrix", "threads")

    def setup(self, name, threads):
        _, self.d, self.r = matrix(name)
        self.system = factored(name, threads=threads)

    def time_factors(self, name, threads):
        repeated(FACTORS[name], self.system.factor, self.d)

    def time_30_solves(self, name, threads):
        repeated(30, self.system.solve, self.r, refine=False)


@suite(matrices, generate)
class OtherOperations:
    params = (NAMES,)
    param_names = ("matrix",)

    def setup(self, name):
        _, self.d, r = matrix(name)
        self.R = np.tile(r[:, None], 16)
        self.system = factored(name)

    def time_3_solves_with_16_sides(self, name):
        repeated(3, self.system.solve, self.R, refine=False)

    def time_10_projections(self, name):
        repeated(10, self.system.project, self.d)

    def time_20_updates(self, name):
        repeated(10, self._update_and_undo)

    def _update_and_undo(self):
        self.system.update([0], [2 * self.d[0]])
        self.system.update([0], [self.d[0]])


@suite(matrices, generate)
class Cholmod:
    """For comparison with the suites above on one thread. It needs scikit-sparse."""

    params = (NAMES,)
    param_names = ("matrix",)

    def setup(self, name):
        if not find_spec("sksparse"):
            raise NotImplementedError
        self.A, self.d, self.r = matrix(name)
        self.system = factored(name, "cholmod", threads=1)

    def time_analyse(self, name):
        kernels.NormalEquations(self.A, "cholmod", threads=1)

    def time_factors(self, name):
        repeated(FACTORS[name], self.system.factor, self.d)

    def time_30_solves(self, name):
        repeated(30, self.system.solve, self.r, refine=False)

    def track_nonzeros(self, name):
        return self.system.info.nonzeros

    track_nonzeros.unit = "entries of L"


PRECONDITIONERS = ["diagonal", "incomplete-cholesky", "sparse-part"]


@cache
def with_backend(method):
    A = with_dense_columns(matrix("staircase")[0][:1500, :4000], 5)
    choice = kernels.PCG(method) if method in PRECONDITIONERS else method
    return kernels.NormalEquations(sp.hstack([A, sp.eye_array(1500)]), choice)


@suite(matrices, generate)
class Backends:
    """Interior-point iterations on a matrix with a few dense columns."""

    params = (["auto", "cholesky", "smw", "augmented", "rank-one", "pcg", *PRECONDITIONERS],)
    param_names = ("method",)

    def setup(self, method):
        random = np.random.default_rng(0)
        self.scalings = 10 ** random.uniform(-0.5, 0.5, (4, 4000 + 5 + 1500))
        self.r = random.standard_normal(1500)
        self.system = with_backend(method)

    def time_4_iterations(self, method):
        for d in self.scalings:
            self.system.factor(d)
            self.system.solve(self.r)


@cache
def definite():
    A = matrix("grid")[0]
    M = sp.csc_array(A @ A.T)
    return M, kernels.Cholesky(M)


@cache
def quasi_definite():
    A, d, r = matrix("grid")
    K = sp.block_array([[sp.eye_array(len(r)), A], [A.T, sp.diags_array(-d)]], format="csc")
    return K, kernels.LDL(K, np.repeat([1, -1], A.shape))


@suite(matrices)
class Definite:
    def setup(self):
        A, _, self.r = matrix("grid")
        self.V = A[:, :8]
        self.M, self.factor = definite()

    def time_2_refactors(self):
        repeated(2, self.factor.refactor, self.M)

    def time_5_updates_of_rank_8(self):
        repeated(5, self.factor.update, self.V)

    def time_2_jit_factors(self):
        repeated(2, kernels.jit.factor, self.factor.state, self.M.data)

    def time_5_pcg_solves(self):
        repeated(5, kernels.pcg, self.M, self.r)


@suite(matrices)
class QuasiDefinite:
    def setup(self):
        self.K, self.factor = quasi_definite()

    def time_2_refactors(self):
        repeated(2, self.factor.refactor, self.K)
