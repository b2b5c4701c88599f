"""The warning for a matrix that is read from its lower triangle, and has another upper one."""

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.cautions import caution
from dikin.kernels.runtime.array_types import Floats, Indices, Shorts
from dikin.kernels.runtime.compiler import kernel, unchecked

# The weighted sums of the two triangles may differ by this share before the entries are compared.
SUM_ROUNDING = 1e-13
# Two mirror entries differ if the difference is over this share of their size, or of the geometric
# mean of their diagonal entries. The rounding errors of a product such as A·D·Aᵀ are far smaller.
DIFFERENT = 1e-8
GOLDEN = 0x9E3779B1  # an odd multiplier that scatters consecutive integers
LEAST_WEIGHT = 1 << 14  # and all are below twice this


def check_symmetry(rows: Indices, columns: Indices, data: Floats, order: int, name: str) -> None:
    """Warn if the upper triangle holds something that the lower one does not mirror.

    The entries may be unsorted or repeated.
    """
    if is_surely_symmetric(mirror_weights(rows, columns), data):
        return
    start = f"{name} is read from its lower triangle, but"
    if not data[rows < columns].any():
        return
    if not data[rows > columns].any():
        caution(f"{start} has entries only above the diagonal")
    elif place := _first_difference(sp.csr_array((data, (rows, columns)), shape=(order, order))):
        i, j, below, above = place
        caution(f"{start} {name}[{i}, {j}] is {below} and {name}[{j}, {i}] is {above}")


def mirror_weights(rows: Indices, columns: Indices) -> Shorts:
    """A pseudorandom weight for each entry, which is minus that of its mirror image."""
    weights = np.empty(len(rows), np.int16)
    _weigh(rows, columns, weights)
    return weights


def _first_difference(matrix: sp.csr_array) -> tuple[int, int, float, float] | None:
    rows, columns = sp.tril(matrix - matrix.T, -1).coords
    if len(rows) == 0:
        return None
    below = np.ravel(matrix[rows, columns])
    above = np.ravel(matrix[columns, rows])
    root = np.sqrt(np.abs(matrix.diagonal()))
    size = np.maximum(np.abs(below), root[rows] * root[columns])
    differs = ~(np.abs(below - above) <= DIFFERENT * size)
    k = int(np.argmax(differs))
    return (rows[k], columns[k], below[k], above[k]) if differs[k] else None


@unchecked
@kernel
def _weigh(rows: Indices, columns: Indices, weights: Shorts) -> None:
    for p in range(len(weights)):
        i = rows[p]
        j = columns[p]
        scattered = ((i + j) * GOLDEN ^ min(i, j)) * GOLDEN >> 16
        weights[p] = (LEAST_WEIGHT + (scattered & LEAST_WEIGHT - 1)) * ((i > j) - (i < j))


@unchecked
@kernel(reassociate=True)
def is_surely_symmetric(weights: Shorts, data: Floats) -> bool:
    """Whether the weighted sum of the entries cancels. If so, they are also all finite."""
    total = size = 0.0
    for p in range(len(data)):
        term = weights[p] * data[p]
        total += term
        size += abs(term)
    return abs(total) <= SUM_ROUNDING * size < np.inf
