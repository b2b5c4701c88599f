"""Constraint matrices whose factors range from very sparse to nearly dense."""

from functools import cache

import numpy as np
import scipy.sparse as sp

from tools.generate import staircase

from .support import QUICK


def grid_network(*sides):
    """The node-arc matrix of a grid."""
    arcs = []
    for axis in range(len(sides)):
        block = sp.eye_array(1)
        for k, side in enumerate(sides):
            path = sp.eye_array(side, side - 1) - sp.eye_array(side, side - 1, k=-1)
            block = sp.kron(block, path if k == axis else sp.eye_array(side))
        arcs.append(block)
    return sp.hstack(arcs)


def scattered(m, entries=3):
    random = np.random.default_rng(0)
    n = 2 * m
    coords = random.integers(m, size=n * entries), np.arange(n).repeat(entries)
    return sp.coo_array((random.standard_normal(n * entries), coords), shape=(m, n))


def with_dense_columns(A, count):
    return sp.hstack(
        [A, np.random.default_rng(0).standard_normal((A.shape[0], count))], format="csc"
    )


_MATRICES = {
    "ladder": lambda: grid_network(20_000, 2),
    "staircase": lambda: staircase(100_000).lp.A,
    "grid": lambda: grid_network(25, 25, 25),
    "scattered": lambda: scattered(3000),
}
NAMES = ["staircase", "grid"] if QUICK else list(_MATRICES)


@cache
def matrix(name):
    """[A I], a scaling for it, and a right-hand side."""
    A = _MATRICES[name]()
    random = np.random.default_rng(0)
    A = sp.hstack([A, sp.eye_array(A.shape[0])], format="csc")
    return A, 10 ** random.uniform(-1, 1, A.shape[1]), random.standard_normal(A.shape[0])
