"""What an optimiser or a statistician asks of `LDL` and `Cholesky`, beyond a definite solve."""

from functools import cache

import numpy as np
import scipy.sparse as sp

from dikin import kernels
from tools import meshes

from .support import QUICK, repeated, suite

SIDE = 30 if QUICK else 150


def offered(kind, name):
    if not hasattr(kind, name):
        raise NotImplementedError(f"this commit has no {kind.__name__}.{name}")


@cache
def saddle_point(shape):
    """[[H, Aᵀ], [A, 0]], for the control of a diffusion on a square or along a line."""
    state = meshes.laplacian(SIDE, SIDE) if shape == "square" else meshes.laplacian(SIDE**2)
    A = sp.hstack([state, -sp.eye_array(SIDE**2)])
    K = sp.block_array([[sp.eye_array(2 * SIDE**2), A.T], [A, None]], format="csc")
    return K, np.repeat([1, -1], A.shape[::-1])


@cache
def factored(shape, pivoting):
    K, signs = saddle_point(shape)
    return kernels.LDL(K) if pivoting else kernels.LDL(K, signs, 1e-2)


@suite(meshes)
class SaddlePoint:
    params = (["square", "line"], [False, True])
    param_names = ("shape", "pivoting")

    def setup(self, shape, pivoting):
        if pivoting:
            offered(kernels.LDL, "inertia")
        self.K = saddle_point(shape)[0]
        self.b = np.ones(self.K.shape[0])
        self.factor = factored(shape, pivoting)

    def time_5_refactors(self, shape, pivoting):
        repeated(5, self.factor.refactor, self.K)

    def time_10_solves(self, shape, pivoting):
        repeated(10, self.factor.solve, self.b)


@cache
def field():
    return kernels.Cholesky(meshes.field(SIDE))


@suite(meshes)
class Field:
    def setup(self):
        offered(kernels.Cholesky, "inverse_diagonal")
        self.factor = field()
        self.Z = np.ones((SIDE**2, 48))

    def time_inverse_diagonal(self):
        self.factor.inverse_diagonal()

    def time_48_samples(self):
        self.factor.backward(self.Z)
