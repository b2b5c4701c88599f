"""dikin and its peers behind one interface, for `compare_factors`.

Each function converts the matrix to the form that its solver wants, which is not timed. It returns
a function that starts from scratch, and that in turn returns the calls to refactor and to solve.
"""

import weakref
from functools import partial

import numpy as np
import scipy.sparse as sp

from dikin.kernels import LDL, Cholesky, NormalEquations

PEERS = ("pardiso", "cholmod", "qdldl")

# PARDISO's types of matrix, its phases, and its parameters by their numbers in the manual.
DEFINITE, INDEFINITE = 2, -2
ANALYSE_AND_FACTOR, FACTOR, SOLVE = 12, 22, 33
PARDISO_PARAMETERS = {
    1: 1,  # use the values below
    2: 3,  # threaded nested dissection
    10: 13,  # perturb pivots below 1e-13
    21: 1,  # Bunch–Kaufman pivots
}


def with_short_indices(M):
    M = sp.csc_matrix(M.sorted_indices())
    M.indices = M.indices.astype(np.int32)
    M.indptr = M.indptr.astype(np.int32)
    return M


def dikin(M, threads, pivoting):
    signs = np.where(M.diagonal() < 0, -1, 1)
    kind = LDL if pivoting else Cholesky if signs.min() > 0 else partial(LDL, signs=signs)

    def start():
        factor = kind(M, threads=threads)
        return partial(factor.refactor, M), factor.solve

    return start


def pardiso(M, _threads, pivoting):
    from pypardiso import PyPardisoSolver

    upper = sp.triu(M, format="csr")
    kind = INDEFINITE if pivoting or M.diagonal().min() < 0 else DEFINITE
    unused = np.zeros(M.shape[0])

    def start():
        solver = PyPardisoSolver(mtype=kind)
        for number, value in PARDISO_PARAMETERS.items():
            solver.set_iparm(number, value)

        def run(phase, b=unused):
            solver.set_phase(phase)
            return solver._call_pardiso(upper, b)

        weakref.finalize(run, solver.free_memory, everything=True)
        run(ANALYSE_AND_FACTOR)
        return partial(run, FACTOR), partial(run, SOLVE)

    return start


def cholmod(M, _threads, _pivoting):
    from sksparse.cholmod import cholesky

    def start():
        factor = cholesky(M, use_long=False)
        return partial(factor.cholesky_inplace, M), factor.solve_A

    return start


def qdldl(M, _threads, _pivoting):
    from qdldl import Solver

    upper = sp.triu(M, format="csc")

    def start():
        solver = Solver(upper, upper=True)

        def solve(b):
            return solver.solve(b) if b.ndim == 1 else list(map(solver.solve, b.T))

        return partial(solver.update, upper, upper=True), solve

    return start


def dikin_normal(A, threads):
    def analyse():
        system = NormalEquations(A, "cholesky", threads=threads)
        return system.factor, partial(system.solve, refine=False)

    return analyse


def cholmod_normal(A, _threads):
    from sksparse.cholmod import analyze_AAt

    scaled = A.copy()
    lengths = np.diff(A.indptr)

    def analyse():
        analysis = analyze_AAt(A, use_long=False)

        def factor(d):
            scaled.data[:] = A.data * d.repeat(lengths)
            analysis.cholesky_AAt_inplace(scaled)

        return factor, analysis.solve_A

    return analyse
