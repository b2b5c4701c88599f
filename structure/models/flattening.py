"""Turning a direction that nearly has Q·d = 0 into one that has it to rounding.

An iterate that runs off along a ray keeps a bounded part, which Q sees. The proximal term stops it
from running so far that this part would be lost in rounding.
"""

import numpy as np
import scipy.sparse as sp

from dikin.kernels.runtime.array_types import Floats

# An entry of Q·d or A·d is taken to stand for zero below this share of its terms.
NEARLY_ZERO = 1e-5
# The correction takes at most this many steps of LSQR.
MOST_STEPS = 300


def flattened(d: Floats, Q: sp.csc_array, A: sp.csc_array) -> Floats | None:
    """Change d by the least relative amounts that make the nearly zero entries of both products 0.

    Small relative changes keep the signs of d. None means that Q·d is not nearly zero.
    """
    # Imported here, as few solves come this far.
    from scipy.sparse.linalg import lsqr

    if (np.abs(Q @ d) > NEARLY_ZERO * (abs(Q) @ np.abs(d))).any():
        return None
    terms = sp.vstack([Q, A], format="csr") @ sp.diags_array(d)
    sums = terms.sum(axis=1)
    sizes = abs(terms).sum(axis=1)
    rows = np.flatnonzero((sizes > 0) & (np.abs(sums) <= NEARLY_ZERO * sizes))
    if len(rows) == 0:
        return None
    shares = sp.diags_array(1 / sizes[rows]) @ terms[rows]
    # Each equation is met once its residual is a rounding error of its terms.
    residual = sums[rows] / sizes[rows]
    enough = np.finfo(float).eps * np.sqrt(len(rows)) / (np.linalg.norm(residual) or 1.0)
    change: Floats = lsqr(shares, residual, atol=0.0, btol=enough, iter_lim=MOST_STEPS)[0]
    return d * (1 - change)
