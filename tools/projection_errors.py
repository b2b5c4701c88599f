"""Errors of the block backends' unrefined projections, against a reference in 80 digits."""

import mpmath
import numpy as np
import scipy.sparse as sp

from dikin.kernels.backends.system import System
from dikin.kernels.blocks.choices import BlockChoice
from dikin.kernels.blocks.matrix import from_matrices

FIRST = (3, 8)
SECOND = (5, 10)
SCENARIOS = 6
ORDERS = 12  # of magnitude, over which d is log-uniform


def projection_errors(seeds: int) -> dict[str, list[float]]:
    """‖p − reference‖ / ‖v‖ for each backend and seed."""
    errors: dict[str, list[float]] = {"block-qr": [], "block-cholesky": []}
    for random in map(np.random.default_rng, range(seeds)):
        shapes = FIRST, *[(SECOND[0], FIRST[1])] * SCENARIOS, *[SECOND] * SCENARIOS
        A0, *rest = (sp.csc_array(random.standard_normal(shape)) for shape in shapes)
        T = rest[:SCENARIOS]
        W = rest[SCENARIOS:]
        A = sp.block_array([[A0, None], [sp.vstack(T), sp.block_diag(W)]]).toarray()
        d = 10 ** random.uniform(-ORDERS / 2, ORDERS / 2, A.shape[1])
        v = random.standard_normal(A.shape[1])
        reference = _exact_projection(A, d, v)
        for name, listed in errors.items():
            system = System(BlockChoice(name)._build(from_matrices(A0, T, W, SCENARIOS, 1), "auto"))
            system.factor(d)
            listed.append(
                float(
                    np.linalg.norm(system.project(v, refine=False) - reference) / np.linalg.norm(v)
                )
            )
    return errors


def _exact_projection(A: np.ndarray, d: np.ndarray, v: np.ndarray) -> np.ndarray:
    with mpmath.workdps(80):
        exact = np.vectorize(mpmath.mpf, otypes=[object])
        AD = exact(A) * exact(d)
        M = mpmath.matrix([[mpmath.fdot(a, b) for b in AD] for a in AD])
        y = mpmath.cholesky_solve(M, mpmath.matrix((AD @ exact(v)).tolist()))
        return (exact(v) - np.array(list(y)) @ AD).astype(float)
