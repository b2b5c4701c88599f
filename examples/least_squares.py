"""Sparse least squares, through the augmented system.

[[α·I, A], [Aᵀ, 0]]·[r/α; x] = [b; 0] never forms Aᵀ·A, so a dense row of A causes no fill, and the
condition number is not squared. The inertia gives A's rank as well.
"""

import numpy as np
import scipy.sparse as sp

from dikin.kernels import LDL


def least_squares(A, b, alpha=1e-3):
    """An x that minimises ‖A·x − b‖, and the rank of A."""
    m, n = A.shape
    factor = LDL(sp.block_array([[alpha * sp.eye_array(m), A], [A.T, None]]))
    return factor.solve(np.append(b, np.zeros(n)))[m:], factor.inertia.negative


def levelling(points=300, seed=0):
    """Noisy differences between the heights of some points, which leave their mean unknown."""
    random = np.random.default_rng(seed)
    ahead = sp.vstack([sp.eye_array(points - k, points, k=k) for k in (1, 7)])
    behind = sp.vstack([sp.eye_array(points - k, points) for k in (1, 7)])
    A = sp.csc_array(ahead - behind)
    return A, A @ random.normal(size=points).cumsum() + random.normal(0, 0.01, A.shape[0])


if __name__ == "__main__":
    A, b = levelling()
    x, rank = least_squares(A, b)
    print(f"The rank is {rank} of {A.shape[1]}, and the residual {np.linalg.norm(A @ x - b):.3f}.")
