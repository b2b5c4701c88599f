"""The orderings on meshes. `factors.Analysis` has them on the matrices of linear programs."""

from functools import cache

import scipy.sparse as sp

from dikin.kernels import NormalEquations
from tools import meshes

from .support import QUICK, suite


def path_with_hubs(n, hubs):
    """A time series with a few budget rows."""
    budgets = sp.vstack([sp.eye_array(hubs)] * (n // hubs))
    return sp.block_array([[meshes.laplacian(n), budgets], [budgets.T, None]])


MESHES = {
    "square": lambda: meshes.laplacian(200, 200),
    "cube": lambda: meshes.laplacian(28, 28, 28),
    "solid": lambda: meshes.solid(11),
    "path with hubs": lambda: path_with_hubs(28_000, 20),
}


@cache
def incidence(name):
    """A column for each edge, so that A·Aᵀ has the mesh's pattern and only analysis is timed."""
    edges = sp.coo_array(sp.tril(MESHES[name](), -1))
    nodes = sp.eye_array(edges.shape[0], format="csc")
    return sp.csc_array(nodes[:, edges.row] + nodes[:, edges.col])


@suite(meshes)
class Meshes:
    params = (["cube"] if QUICK else list(MESHES), ["minimum-fill", "nested-dissection"])
    param_names = ("mesh", "ordering")

    def setup(self, name, ordering):
        self.A = incidence(name)

    def time_analyse(self, name, ordering):
        NormalEquations(self.A, "cholesky", ordering)

    def track_flops(self, name, ordering):
        return NormalEquations(self.A, "cholesky", ordering).info.flops

    track_flops.unit = "flops"
