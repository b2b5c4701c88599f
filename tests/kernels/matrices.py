"""Matrices for the kernel tests."""

import importlib.util
import os

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import settings
from hypothesis import strategies as st

from dikin.kernels import PCG, SMW, Augmented, RankOne
from dikin.kernels.symbolic.common.mirror import mirror

seeds = st.integers(0, 2**32 - 1)
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)

needs_cholmod = pytest.mark.skipif(
    importlib.util.find_spec("sksparse") is None and os.environ.get("CI") != "true",
    reason="needs scikit-sparse",
)
NAMES = [
    "auto",
    "cholesky",
    "smw",
    "pcg",
    "rank-one",
    "augmented",
    pytest.param("cholmod", marks=needs_cholmod),
]
METHODS = [
    *NAMES,
    SMW(dense_from=4),
    Augmented(dense_from=5),
    RankOne(refactor="on-failure"),
    PCG(preconditioner="diagonal"),
    PCG(preconditioner="incomplete-cholesky"),
    PCG(preconditioner="sparse-part"),
    PCG(preconditioner="basis"),
]


def random_matrix(random, m, n, per_column=3.0, dense=0):
    """A dense array with about this many entries in a column, and some full columns."""
    A = random.uniform(0.5, 2, (m, n)) * random.choice([-1, 1], (m, n))
    A[:, dense:] *= random.random((m, max(n - dense, 0))) < per_column / max(m, 1)
    return A


def wide_matrix(seed, m, per_column=3):
    """[B I] with 2m random columns in B."""
    random = np.random.default_rng(seed)
    n = 2 * m
    rows = random.integers(m, size=n * per_column)
    columns = np.arange(n).repeat(per_column)
    B = sp.coo_array((random.standard_normal(len(rows)), (rows, columns)), shape=(m, n))
    return sp.hstack([B, sp.eye_array(m)], format="csc")


def definite_matrix(random, n, per_column=3.0):
    B = random_matrix(random, n, n, per_column)
    return B @ B.T + np.diag(random.uniform(0.1, 1, n))


def laplacian(*sides):
    """The finite-difference Laplacian of a grid."""
    M = sp.csc_array((1, 1))
    for side in sides:
        M = sp.kronsum(M, sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side)))
    return sp.csc_array(M)


def graph_of(M):
    rows, columns = (index.astype(np.int32) for index in sp.coo_array(sp.tril(M)).coords)
    return mirror(M.shape[0], rows, columns, rows)[1]
