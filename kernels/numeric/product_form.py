"""The inverse of a diagonal plus a low-rank term, D + V·Vᵀ, in product form.

This is the Sherman–Morrison–Woodbury correction taken one column at a time and kept factored
(Goldfarb and Scheinberg, 2004). Each column p turns D + p·pᵀ into L̃·D̃·L̃ᵀ, where L̃ has pᵢβⱼ
under its unit diagonal. Only positive numbers are added, so a tiny or zero entry of D, which ruins
the explicit formula, does no harm.
"""

import numpy as np

from dikin.kernels.runtime.array_types import Floats, Floats2D
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.runtime.simd import LANES, load, multiply_add, splat, store

# A zero in D becomes this share of its row's low-rank term, in case the row is dependent.
ZERO_PIVOT = 1e-14


def new_sums(rank: int) -> Floats:
    """The workspace of `factor_product`: a row for each column and one more, in whole vectors."""
    return np.zeros((rank + 1, -(-rank // LANES) * LANES))


@kernel
def factor_product(
    D: Floats, V: Floats2D, P: Floats2D, beta: Floats2D, sums: Floats2D, alpha: Floats
) -> None:
    """Find the factors' p and β from V, given by columns, and turn D into its final inverse.

    `alpha` starts as ones, and `sums` as zeros.
    """
    rank = len(alpha)
    row = sums[rank]
    for j in range(len(D)):
        pivot = D[j]
        for k in range(len(row)):
            row[k] = V[k, j] if k < rank else 0.0
            pivot += ZERO_PIVOT * row[k] * row[k] if D[j] == 0 else 0.0
        for k in range(rank):
            p = P[j, k] = row[k]
            grown = pivot + alpha[k] * p * p
            if p == 0 or grown == 0:
                beta[j, k] = 0.0
                continue
            gain = alpha[k] / grown
            beta[j, k] = gain * p
            alpha[k] = gain * pivot
            pivot = grown
            # Apply this factor's inverse to the later columns. Earlier lanes are no longer needed.
            for c in range((k + 1) // LANES * LANES, rank, LANES):
                entries = multiply_add(splat(-p), load(sums[k], c), load(row, c))
                store(row, c, entries)
                store(sums[k], c, multiply_add(splat(gain * p), entries, load(sums[k], c)))
        D[j] = 1 / pivot if pivot > 0 else 0.0


@kernel(reassociate=True)
def solve_product(inverse: Floats, P: Floats2D, beta: Floats2D, sums: Floats, x: Floats) -> None:
    """x ← (D + V·Vᵀ)⁻¹x. `sums` is workspace, with an entry for each column of V."""
    rank = len(sums)
    for k in range(rank):
        sums[k] = 0.0
    for j in range(len(x)):
        value = x[j]
        for k in range(rank):
            value -= P[j, k] * sums[k]
            sums[k] += beta[j, k] * value
        x[j] = value * inverse[j]
    for k in range(rank):
        sums[k] = 0.0
    for j in range(len(x) - 1, -1, -1):
        value = x[j]
        for k in range(rank - 1, -1, -1):
            value -= beta[j, k] * sums[k]
            sums[k] += P[j, k] * value
        x[j] = value
