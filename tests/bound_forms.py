"""Small standard forms with planted bound rows.

They are scaled and shuffled, so that nothing is ±1 or in order.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import from_scipy
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.reformulation.standardize import AssembledForm

KINDS = ("simple", "generalized", "variable", "mixed")
GENERAL_ROWS = 5


class Planted(NamedTuple):
    form: StandardForm
    A: np.ndarray
    special: np.ndarray  # a flag for each row
    x: np.ndarray  # strictly feasible


def operator(A):
    return SparseOperator(from_scipy(sp.csc_array(A)), A.shape[0], 1)


def planted(kind, seed, *, boxed=0.0):
    """`boxed` is the share of columns that also have an upper bound."""
    random = np.random.default_rng(seed)
    kinds = [KINDS[k % 3] if kind == "mixed" else kind for k in range(6)]
    blocks, slacks = zip(*(_block(name, random) for name in kinds), strict=True)
    M = sp.block_diag([*blocks, np.empty((0, 8))]).toarray()
    H = random.standard_normal((GENERAL_ROWS, M.shape[1])) * ~np.concatenate(
        [*slacks, np.zeros(8, bool)]
    )
    A = np.vstack([H, M])
    m, n = A.shape
    rows = random.permutation(m)
    A = A[rows][:, random.permutation(n)] * random.uniform(0.5, 2, n)
    A *= (random.uniform(0.5, 2, m) * random.choice([-1, 1], m))[:, None]
    x = random.uniform(0.5, 2, n)
    upper = np.where(random.random(n) < boxed, x + random.uniform(0.1, 2, n), np.inf)
    c = A.T @ random.standard_normal(m) + random.uniform(0.5, 2, n)
    return Planted(
        AssembledForm(operator(A), A @ x, c, np.zeros(n), upper, 1.0, 0.0),
        A,
        rows >= GENERAL_ROWS,
        x,
    )


def _block(kind, random):
    """Rows, and a flag for each of their columns that is a slack."""
    size = random.integers(2, 6)
    if kind == "simple":
        return np.ones((1, 2)), np.array([False, True])
    if kind == "generalized":
        slack = [[], [1.0], [-1.0]][random.integers(3)]
        return np.array([[*np.ones(size), *slack]]), np.arange(size + len(slack)) >= size
    return np.hstack([-np.ones((size, 1)), np.eye(size), np.eye(size)]), np.arange(
        2 * size + 1
    ) > size
