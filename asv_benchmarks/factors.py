"""The kernels: analysis, factorisation, solves and updates."""

import timeit
from importlib.util import find_spec
from typing import ClassVar

import numpy as np
import scipy.sparse as sp

from dikin.kernels import LDL, PCG, Cholesky, NormalEquations, jit, pcg

from .matrices import NAMES, matrix, with_dense_columns


class Analysis:
    params, param_names = (
        (NAMES, ["minimum-degree", "minimum-fill", "nested-dissection"]),
        ("matrix", "ordering"),
    )
    timeout = 300

    def setup(self, name, ordering):
        self.A = matrix(name)[0]
        self.info = NormalEquations(self.A, "cholesky", ordering).info

    def time_analyse(self, name, ordering):
        NormalEquations(self.A, "cholesky", ordering)

    def track_nonzeros(self, name, ordering):
        return self.info.nonzeros

    track_nonzeros.unit = "entries of L"


class Numeric:
    params, param_names = (NAMES, [1, 2]), ("matrix", "threads")
    timeout = 300

    def setup(self, name, threads):
        A, self.d, self.r = matrix(name)
        self.R, self.system = (
            np.tile(self.r[:, None], 16),
            NormalEquations(A, "cholesky", threads=threads),
        )
        for job in (self.time_factor, self.time_solve_many, self.time_update, self.time_project):
            job(name, threads)  # compiles

    def time_factor(self, name, threads):
        self.system.factor(self.d)

    def time_solve(self, name, threads):
        self.system.solve(self.r, refine=False)

    def time_solve_many(self, name, threads):
        self.system.solve(self.R, refine=False)

    def time_project(self, name, threads):
        self.system.project(self.d)

    def time_update(self, name, threads):
        self.system.update([0], [2 * self.d[0]])
        self.system.update([0], [self.d[0]])


class BesideCholmod:
    """Both factors with their own orderings, on one thread. CHOLMOD is skipped unless scikit-sparse is installed."""

    params, param_names = (NAMES, ["cholesky", "cholmod"]), ("matrix", "method")
    timeout = 300

    def setup(self, name, method):
        if method == "cholmod" and not find_spec("sksparse"):
            raise NotImplementedError
        self.A, self.d, self.r = matrix(name)
        self.system = NormalEquations(self.A, method, threads=1)
        self.time_factor(name, method)  # compiles
        self.time_solve(name, method)

    def time_analyse(self, name, method):
        NormalEquations(self.A, method, threads=1)

    def time_factor(self, name, method):
        self.system.factor(self.d)

    def time_solve(self, name, method):
        self.system.solve(self.r, refine=False)

    def track_nonzeros(self, name, method):
        return self.system.info.nonzeros

    track_nonzeros.unit = "entries of L"

    def track_flop_rate(self, name, method):
        """Inverted, as asv takes every rise for a regression: 20 ms for a GFLOP is 50 GFLOP/s."""
        seconds = min(timeit.repeat(lambda: self.system.factor(self.d), number=1, repeat=10))
        return 1e3 * seconds / (1e-9 * self.system.info.flops)

    track_flop_rate.unit = "ms per GFLOP"


class Backends:
    """One interior-point iteration, on a matrix with a few dense columns."""

    METHODS: ClassVar = {
        name: name for name in ("auto", "cholesky", "smw", "augmented", "rank-one", "pcg")
    } | {name: PCG(name) for name in ("diagonal", "incomplete-cholesky", "sparse-part")}
    params, param_names = (list(METHODS),), ("method",)
    timeout = 300

    def setup(self, method):
        A = with_dense_columns(matrix("staircase")[0][:1500, :4000], 5)
        A, random = sp.hstack([A, sp.eye_array(1500)]), np.random.default_rng(0)
        self.scalings, self.r = (
            10 ** random.uniform(-0.5, 0.5, (2, A.shape[1])),
            random.standard_normal(1500),
        )
        self.system = NormalEquations(A, self.METHODS[method])
        self.time_two_iterations(method)

    def time_two_iterations(self, method):
        for d in self.scalings:
            self.system.factor(d)
            self.system.solve(self.r)


class Symmetric:
    timeout = 300

    def setup(self):
        A, d, self.r = matrix("grid")
        self.M, self.V = sp.csc_array(A @ A.T), A[:, :8]
        self.K = sp.block_array(
            [[sp.eye_array(len(self.r)), A], [A.T, sp.diags_array(-d)]], format="csc"
        )
        self.cholesky, self.ldl = Cholesky(self.M), LDL(self.K, np.repeat([1, -1], A.shape))
        for job in (self.time_cholesky_update, self.time_jit_factor, self.time_pcg):
            job()  # compiles

    def time_cholesky_refactor(self):
        self.cholesky.refactor(self.M)

    def time_cholesky_update(self):
        self.cholesky.update(self.V)

    def time_jit_factor(self):
        jit.factor(self.cholesky.state, self.M.data)

    def time_ldl_refactor(self):
        self.ldl.refactor(self.K)

    def time_pcg(self):
        pcg(self.M, self.r)
